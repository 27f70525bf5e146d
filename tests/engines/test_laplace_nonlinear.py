"""Laplace's method on counts, against dense matrices in NumPy, and on TMB's North Sea cod."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from stockstan.engines.laplace import Latent, maximise
from stockstan.errors import StockstanError

PROGRAM = Path(__file__).parent / "stan" / "counted_states.stan"
TRIAL = Path(__file__).parents[2] / "benchmarks" / "baseline" / "laplace" / "cod.py"
COUNTS = np.array([9, 21, 14, 33, 18, 8, 15, 31, 44, 17, 12, 26, 11, 7, 19, 35, 22, 13, 29, 16])
T = len(COUNTS)


def problem(start=(0.0, 0.0), **changes):
    data = {"T": T, "counts": COUNTS, "hockey": 0, "corner": 0.0, "least": -9.0, "folded": 0}
    bound = np.full(2, 7.0)
    states = np.zeros((T, 1))
    return Latent(PROGRAM, data | changes, np.array(start), -bound, bound, states, 1, ("r", "sd"))


def ricker(u):
    """The curve, with its first and second derivatives."""
    return u - np.exp(u) / 30, 1 - np.exp(u) / 30, -np.exp(u) / 30


def dense(h, curve=ricker):
    """Laplace's objective and the mode, from analytic derivatives."""
    sds = np.r_[1, np.full(T - 1, np.exp(h[1]))]

    def terms(u):
        value, slope, bend = curve(u[:-1])
        errors = (u - np.r_[3, h[0] + value]) / sds
        slopes = (np.eye(T) - np.diag(slope, -1)) / sds[:, None]
        counted = np.exp(u) - COUNTS * u + special.gammaln(COUNTS + 1)
        hessian = slopes.T @ slopes + np.diag(np.exp(u) - np.r_[bend * (errors / sds)[1:], 0])
        loss = errors @ errors / 2 + np.log(sds).sum() + counted.sum()  # the 2 pi cancels
        return loss, slopes.T @ errors + np.exp(u) - COUNTS, hessian

    u = np.array([3.0])
    for count in COUNTS[1:]:  # a tiny SD needs a start on the curve
        u = np.r_[u, h[0] + curve(u[-1])[0] if h[1] < -4 else np.log(count)]
    for _ in range(25):
        loss, gradient, hessian = terms(u)
        u = u - np.linalg.solve(hessian, gradient)
    return loss + np.linalg.slogdet(hessian)[1] / 2, u


def dense_best(curve=ricker):
    options = {"xatol": 1e-6, "fatol": 1e-10}
    return optimize.minimize(
        lambda h: dense(h, curve)[0], [0.5, -1], method="Nelder-Mead", options=options
    )


def dense_covariance(h, curve=ricker):
    def second(a, b):
        return sum(i * j * dense(h + i * a + j * b, curve)[0] for i in (1, -1) for j in (1, -1))

    moves = 1e-4 * np.eye(2)
    return np.linalg.inv([[second(a, b) / 4e-8 for a in moves] for b in moves])


def mismatch(covariance, expected):
    sds = np.sqrt(np.diag(expected))
    return np.abs((covariance - expected) / np.outer(sds, sds)).max()


@pytest.fixture(scope="module")
def best():
    return dense_best()


@pytest.mark.parametrize("start", [(0, 0), (4, -6), (-3, 3)])
def test_it_equals_dense_laplace_from_rough_starts(best, start):
    found = maximise(problem(start))
    assert found.converged
    assert found.objective == pytest.approx(best.fun, abs=1e-7)
    assert found.parameters == pytest.approx(best.x, abs=1e-4)
    assert found.states[:, 0] == pytest.approx(dense(best.x)[1], abs=1e-4)
    assert mismatch(found.covariance, dense_covariance(best.x)) < 0.01


def test_a_curved_term_with_a_tiny_sd():
    held = {"lower": np.array([-7, -7.0]), "upper": np.array([7, -7.0])}
    found = maximise(replace(problem(), **held))
    best = optimize.minimize_scalar(lambda r: dense([r, -7])[0], bounds=(0.4, 0.9))
    assert found.converged
    assert found.objective == pytest.approx(best.fun, abs=1e-4)
    assert found.parameters[0] == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("start", [(3, 0), (0.5, 0)])
def test_it_survives_points_that_stan_rejects(best, start):
    found = maximise(problem(start, least=best.x[0] - 0.0005))
    assert found.converged
    assert found.objective == pytest.approx(best.fun, abs=1e-7)
    assert mismatch(found.covariance, dense_covariance(best.x)) < 0.01


def test_an_optimum_that_cannot_be_reached_is_not_converged(best):
    assert not maximise(problem((2, 0), least=best.x[0] + 0.05)).converged


def test_nothing_to_evaluate_is_an_error_with_a_remedy():
    with pytest.raises(StockstanError, match=r"(?s)cannot be evaluated.*Check the data"):
        maximise(problem(least=99.0))


def test_jitter_finds_the_better_optimum_and_repeats_itself(best):
    folded = problem((0.3, -1), folded=1)
    assert maximise(folded).objective > best.fun + 1
    found, again = (maximise(folded, 6, np.random.default_rng(3)) for _ in range(2))
    assert found.converged and len(found.other_objectives) == 6
    assert found.objective == pytest.approx(best.fun, abs=1e-6)
    assert min(found.other_objectives) == pytest.approx(best.fun, abs=1e-4)
    assert np.array_equal(found.covariance, again.covariance)


def hockey_stick(corner):
    return lambda u: (np.minimum(u, corner), 1.0 * (u < corner), 0 * u)


def test_a_hockey_stick():
    curve = hockey_stick(3.1)
    found, best = maximise(problem(hockey=1, corner=3.1)), dense_best(curve)
    assert found.converged and not found.kinked
    assert found.objective == pytest.approx(best.fun, abs=1e-6)
    assert mismatch(found.covariance, dense_covariance(best.x, curve)) < 0.01


@pytest.mark.parametrize("corner", [2.3, 2.65, 2.8])
def test_a_mode_on_the_kink_is_flagged_and_near_the_fit_of_a_rounded_corner(corner):
    def rounded(u):
        distance = np.hypot(u - corner, 0.1)
        return (u + corner - distance) / 2, (1 - (u - corner) / distance) / 2, -0.005 / distance**3

    found, best = maximise(problem(hockey=1, corner=corner)), dense_best(rounded)
    sds = np.sqrt(np.diag(dense_covariance(best.x, rounded)))
    assert found.kinked and found.converged
    assert np.abs(found.states - corner).min() < 1e-6
    assert np.abs((found.parameters - best.x) / sds).max() < 0.5
    assert np.sqrt(np.diag(found.covariance)) == pytest.approx(sds, rel=0.2)


def test_north_sea_cod_equals_tmb(external):
    trial = runpy.run_path(str(TRIAL))
    start, ages = trial["start"], trial["AGES"]
    states = trial["states"]
    program, names = TRIAL.with_suffix(".stan"), [str(i) for i in range(len(start))]
    found = maximise(Latent(program, trial["data"], start, start - 5, start + 5, states, 1, names))
    assert found.converged
    assert found.objective == pytest.approx(145.5167, abs=0.001)

    mature, weight = (np.array(trial["lines"](name)[5:], float) for name in ("mo.dat", "sw.dat"))
    spawners = mature * weight * np.exp(found.states[:, :ages])
    slopes = np.c_[spawners / spawners.sum(axis=1, keepdims=True), np.zeros_like(spawners)]
    published = pd.read_csv(external / "north_sea_cod/published/yearly_derived.csv")
    published = published[published["name"] == "logssb"]
    assert np.log(spawners.sum(axis=1)) == pytest.approx(published["estimate"].values, abs=0.001)
    errors = np.sqrt(found.yearly_variance(slopes[None])[0])
    assert errors == pytest.approx(published["se"].values, rel=0.01)
