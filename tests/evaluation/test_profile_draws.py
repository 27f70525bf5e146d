import numpy as np
import pytest
from scipy import stats

from stockstan.evaluation.profile_draws import Curves
from stockstan.models.priors import lognormal


@pytest.mark.parametrize(
    "truth", [stats.gamma(3), stats.norm(0.5, 1), stats.loguniform(1, 9), stats.beta(5, 1.25)]
)
def test_the_total_is_the_density_that_the_draws_came_from(truth):
    curves = Curves(truth.rvs(20_000, random_state=1))
    values = curves.grid()
    expected = truth.logpdf(values) + (np.log(values) if truth.support()[0] >= 0 else 0)
    assert np.ptp(curves.log_density(values) - expected) < 0.4
    assert values[3] == pytest.approx(truth.median(), rel=0.05)


def test_a_prior_alone_is_the_whole_density():
    curves = Curves(np.random.default_rng(1).lognormal(np.log(2), 0.5, 20_000))
    values = curves.grid()
    assert np.ptp(curves.log_density(values) - curves.log_prior(lognormal(2, 0.5), values)) < 0.1


def test_a_component_is_the_mean_at_each_value():
    x, noise = np.random.default_rng(1).standard_normal((2, 20_000))
    values = np.array([-2.0, 0, 2])
    found = Curves(x).mean(-((x - 1) ** 2) + 2 * noise, values)
    assert found == pytest.approx([-9, -1, -1], abs=0.15)
