import numpy as np
import pytest

from stockstan.models.priors import Prior, uniform
from stockstan.report.fit import sampling


@pytest.mark.parametrize(
    "prior",
    [
        uniform(2, 7),
        Prior("loguniform", 2, 7, 2, 7),
        Prior("normal", 1, 3, 0.2, 1),
        Prior("lognormal", 0, 0.5, 0.2, 1),
        Prior("beta", 2, 3, 0.2, 1),
    ],
)
def test_the_drawn_prior_is_the_models_own_with_a_mass_of_one(prior):
    x = np.linspace(prior.lower, prior.upper, 2001)[:-1]
    shape = np.exp(prior.log_density(x))
    np.testing.assert_allclose(
        sampling.prior_density(prior, x), shape / np.trapezoid(shape, x), 2e-3
    )
