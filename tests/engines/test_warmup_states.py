"""The preconditioner, against normal posteriors whose covariance is known."""

import numpy as np
import pytest

from stockstan.engines.warmup.stages import Scale
from stockstan.engines.warmup.states import ConditionalStates


def normal(size):
    """A precision and its inverse, with correlated coordinates of very different scales."""
    rng = np.random.default_rng(1)
    root = (np.eye(size) + rng.normal(0, 0.15, (size, size))) * np.geomspace(0.1, 10, size)
    return root.T @ root, np.linalg.inv(root.T @ root)


@pytest.mark.parametrize("parameters", [0, 1, 4])
def test_a_preconditioner_turns_independent_coordinates_into_the_posterior(parameters):
    precision, covariance = normal(12)
    states = ConditionalStates.at(lambda x: -precision @ x, np.ones(12), parameters)
    preconditioner = states.preconditioner(np.linalg.cholesky(covariance[:parameters, :parameters]))
    moves = preconditioner.applied(np.diag(preconditioner.spread))
    np.testing.assert_allclose(moves @ precision @ moves.T, np.eye(12), atol=1e-4)
    np.testing.assert_allclose(
        preconditioner.undone(moves), np.diag(preconditioner.spread), atol=1e-9
    )


def test_the_scale_of_the_parameters_is_marginal_and_not_that_given_the_states():
    precision, covariance = normal(12)
    draws = np.random.default_rng(2).multivariate_normal(np.zeros(12), covariance, 5000)
    states = ConditionalStates.at(lambda x: -precision @ x, np.zeros(12), 3)
    first = Scale(np.diag(np.diag(precision)[:3] ** -0.5), np.empty(0))
    root = states.learned(first, draws, -draws @ precision).dense
    np.testing.assert_allclose(root @ root.T, covariance[:3, :3], rtol=0.02)


@pytest.mark.parametrize("gradient", [lambda x: x, lambda x: x * np.nan])
def test_a_density_that_does_not_curve_down_is_refused(gradient):
    with pytest.raises(np.linalg.LinAlgError):
        ConditionalStates.at(gradient, np.ones(5), 2)
