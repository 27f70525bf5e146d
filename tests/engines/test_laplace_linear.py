"""Laplace's method is exact for a linear Gaussian model, so it must equal Kalman's filter."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from stockstan.engines.laplace import Latent, maximise

PROGRAM = Path(__file__).parent / "stan" / "linear_states.stan"
T = 30
TRUTH = np.array([0.3, 0.6, -0.7, -0.9])
NAMES = ("level", "drive", "process", "observation")


@cache
def observed(lag):
    rng = np.random.default_rng(lag)
    u = rng.normal(size=(T, 2))
    for t in range(lag, T):
        mean = [TRUTH[0] + 0.7 * u[t - 1, 0], 0.5 * u[t - 1, 1] + TRUTH[1] * u[t - lag, 0]]
        u[t] = rng.normal(mean, np.exp(TRUTH[2]))
    return rng.normal(u, np.exp(TRUTH[3]))


def kalman(p, y, lag):
    """Minus the log likelihood. All steps stay in the state, so the filter ends as the smoother."""
    mean, covariance, objective = np.zeros(y.size), np.eye(y.size), 0.0
    for t in range(len(y)):
        now = slice(2 * t, 2 * t + 2)
        if t >= lag:
            move = np.zeros((2, y.size))
            move[0, 2 * t - 2], move[1, 2 * t - 1], move[1, 2 * (t - lag)] = 0.7, 0.5, p[1]
            mean[now], cross = move @ mean + [p[0], 0], move @ covariance
            covariance[now], covariance[:, now] = cross, cross.T
            covariance[now, now] = cross @ move.T + np.exp(2 * p[2]) * np.eye(2)
        error, spread = y[t] - mean[now], covariance[now, now] + np.exp(2 * p[3]) * np.eye(2)
        inverse = np.linalg.inv(spread)
        objective += (error @ inverse @ error + np.log(np.linalg.det(2 * np.pi * spread))) / 2
        gain = covariance[:, now] @ inverse
        mean, covariance = mean + gain @ error, covariance - gain @ covariance[now]
    return objective, mean, covariance


def problem(lag=1, mix=None, base=(0.0, 0.0, 0.0, 0.0), names=NAMES, y=None):
    y, mix = observed(lag) if y is None else y, np.eye(4) if mix is None else mix
    data = {"T": len(y), "H": len(names), "lag": lag, "y": y.T, "base": np.array(base), "mix": mix}
    start = np.zeros(len(names))
    return Latent(PROGRAM, data, start, start - 7, start + 7, np.zeros_like(y), lag, names)


def slopes_of(function, point, step=1e-4):
    moves = step * np.eye(len(point))
    return np.array([function(point + m) - function(point - m) for m in moves]) / (2 * step)


@cache
def exact(lag):
    """The estimates, and the joint covariance of the parameters and the states."""

    def objective(p):
        return kalman(p, observed(lag), lag)[0]

    best = optimize.minimize(objective, TRUTH).x
    covariance = np.linalg.inv(slopes_of(lambda p: slopes_of(objective, p), best))
    moves = np.c_[np.eye(4), slopes_of(lambda p: kalman(p, observed(lag), lag)[1], best)]
    joint = moves.T @ covariance @ moves
    joint[4:, 4:] += kalman(best, observed(lag), lag)[2]
    return best, joint


@pytest.mark.parametrize("lag", [1, 2])
def test_estimates_and_their_errors_equal_kalmans(lag):
    found, (best, joint) = maximise(problem(lag)), exact(lag)
    objective, states, _ = kalman(best, observed(lag), lag)
    assert found.converged and found.positive_definite and not found.kinked
    assert found.flat == found.other_objectives == ()
    assert found.objective == pytest.approx(objective, abs=1e-7)
    assert found.parameters == pytest.approx(best, abs=1e-4)
    assert found.states.ravel() == pytest.approx(states, abs=1e-4)
    sds = np.sqrt(np.diag(joint)[:4])
    assert np.abs((found.covariance - joint[:4, :4]) / np.outer(sds, sds)).max() < 0.01

    slopes = np.random.default_rng(0).normal(size=(3, T, 2))
    yearly = np.einsum("qtk,tktl,qtl->qt", slopes, joint[4:, 4:].reshape(T, 2, T, 2), slopes)
    assert found.yearly_variance(slopes) == pytest.approx(yearly, rel=0.005)


def test_draws_have_the_joint_covariance():
    found, (_, joint) = maximise(problem(2)), exact(2)
    parameters, states = found.draws(20_000, np.random.default_rng(1))
    errors = np.c_[parameters - found.parameters, (states - found.states).reshape(-1, 2 * T)]
    sds = np.sqrt(np.diag(joint))
    assert np.abs((errors.T @ errors / len(errors) - joint) / np.outer(sds, sds)).max() < 0.04


@pytest.mark.parametrize("process", [-0.7, np.log(0.001)])
@pytest.mark.parametrize(("steps", "lag"), [(T, 1), (5, 3)])
def test_with_no_parameters_it_is_the_smoother(process, steps, lag):
    p, y = np.array([0.3, 0.6, process, -0.9]), observed(1)[:steps]
    found = maximise(problem(lag, np.zeros((4, 0)), p, (), y), jitters=1)
    objective, states, covariance = kalman(p, y, lag)
    assert found.converged
    assert found.objective == pytest.approx(objective, abs=1e-5)
    assert found.states.ravel() == pytest.approx(states, abs=1e-7)
    each = np.repeat(np.eye(2)[:, None], steps, axis=1)
    assert found.yearly_variance(each).T.ravel() == pytest.approx(np.diag(covariance), rel=1e-4)
    assert found.draws(2, np.random.default_rng(0))[0].shape == (2, 0)


@pytest.mark.parametrize(("lower", "upper", "side"), [(-7, 0.1, 1), (1, 7, -1), (0.1, 0.1, -1)])
def test_a_bound_holds_a_parameter(lower, upper, side):
    limits = {"lower": np.array([-7, lower, -7, -7]), "upper": np.array([7, upper, 7, 7])}
    found, held = maximise(replace(problem(), **limits)), upper if side == 1 else lower
    best = optimize.minimize(
        lambda p: kalman(np.insert(p, 1, held), observed(1), 1)[0], TRUTH[[0, 2, 3]]
    )
    assert found.converged and list(found.at_bound) == [0, side, 0, 0]
    assert found.objective == pytest.approx(best.fun, abs=1e-6)
    assert found.gradient[1] == 0 and not found.covariance[1].any()
    assert (found.draws(5, np.random.default_rng(0))[0][:, 1] == held).all()


@pytest.mark.parametrize("floor", [-5, -7, -9])
def test_an_sd_that_the_data_put_at_zero_ends_on_its_floor(floor):
    base, y = np.array([0.3, 0.6, 0, -0.9]), np.tile([1.0, 1.2], (T, 1))  # the steady state
    one = problem(1, np.eye(4)[:, [2]], base, ("process",), y)
    found = maximise(replace(one, lower=np.array([floor])))
    assert found.converged and list(found.at_bound) == [-1]
    assert found.objective == pytest.approx(kalman([0.3, 0.6, floor, -0.9], y, 1)[0], abs=1e-4)


@pytest.mark.parametrize(
    ("column", "flat"), [([0, 0, 0, 0], ("spare",)), ([0, 0, 2, 0], ("process", "spare"))]
)
def test_an_unidentified_parameter_is_named(column, flat):
    found = maximise(problem(mix=np.c_[np.eye(4), column], names=(*NAMES, "spare")))
    best, joint = exact(1)
    assert found.flat == flat and not found.converged and not found.positive_definite
    assert found.objective == pytest.approx(kalman(best, observed(1), 1)[0], abs=1e-5)
    assert np.linalg.eigvalsh(found.covariance).min() > 0
    assert np.diag(found.covariance)[:2] == pytest.approx(np.diag(joint)[:2], rel=0.02)


def test_bounds_must_be_finite():
    with pytest.raises(ValueError, match="bounds of drive"):
        maximise(replace(problem(), upper=np.array([1, np.inf, 1, 1])))
