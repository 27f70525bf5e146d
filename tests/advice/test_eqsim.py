"""The long-run simulation, against plain loops and the moments that define it."""

from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import MATURITY, WEIGHT, YEARS, fit, frame, seabream, stock_of
from ices_stocks import fitted, truth
from numpy.testing import assert_allclose

from stockstan.advice.eqsim import EqSim, PointEstimate, lag_one, resampled_curves, stationary
from stockstan.advice.simulations import Simulations
from stockstan.inputs.load import with_overrides


def estimate_of(assessment, **points):
    overrides = {"reference_points.ices": {"runs": 10} | points}
    assessment = replace(assessment, stock=with_overrides(assessment.stock, overrides))
    return PointEstimate.of(assessment, Simulations(assessment).stocks)


def test_recruits_are_paired_with_the_ssb_of_their_birth():
    pairs, numbers = estimate_of(fitted(0.5)).pairs, truth(0.5).numbers
    assert pairs.index.tolist() == YEARS[1:].tolist()
    assert_allclose(pairs, np.c_[numbers[:-1] @ (WEIGHT * MATURITY), numbers[1:, 0]], rtol=1e-4)


def test_hatchery_fish_are_no_recruits_of_the_spawners():
    wild = seabream().tables["hatchery"].set_index("year")["wild"]
    assert_allclose(estimate_of(seabream()).pairs["recruits"], wild.loc[1987:])


def test_the_last_ten_years_are_the_default():
    estimate = estimate_of(fitted(), biology_years="2003-2004")
    assert YEARS[estimate.selectivity_rows].tolist() == list(range(2010, 2020))
    assert YEARS[estimate.biology_rows].tolist() == [2003, 2004]


def test_each_run_keeps_the_curve_that_fits_its_resample_best():
    estimate = estimate_of(fitted(0.5), runs=30)
    found = resampled_curves(estimate, np.random.default_rng(4))
    picks = np.random.default_rng(4).integers(19, size=(30, 19))
    ssb, recruits = estimate.pairs.to_numpy().T
    assert len(set(found.mixture.chosen)) > 1
    for run, own in enumerate(picks):
        residuals = [np.log(recruits / c[run].recruits(ssb)) for c in found.mixture.curves]
        sds = [np.sqrt(np.mean(each[own] ** 2)) for each in residuals]
        kept = residuals[found.mixture.chosen[run]]
        assert found.sd[run] == pytest.approx(min(sds)) == sds[found.mixture.chosen[run]]
        assert found.autocorrelation[run] == pytest.approx(np.corrcoef(kept[1:], kept[:-1])[0, 1])


def test_years_across_a_gap_are_not_neighbours():
    residuals = np.array([1.0, 2, 3, 4, -9, -8, -7])[:, None]
    assert lag_one(residuals, np.array([1, 2, 3, 4, 8, 9, 10])) == pytest.approx(0.99)


def test_the_errors_start_stationary():
    series = stationary(0.5, 0.8, np.random.default_rng(1).standard_normal((3, 40_000)))
    assert series.std(axis=1) == pytest.approx([0.5] * 3, rel=0.02)
    assert np.corrcoef(series[1], series[2])[0, 1] == pytest.approx(0.8, abs=0.01)


def test_the_errors_of_f_and_of_recruits_have_their_sizes():
    eqsim = EqSim(estimate_of(fitted(0.5), runs=100, f_cv=0.3, f_phi=0.6), np.random.default_rng(1))
    u, e = np.log(eqsim._f_error), eqsim._population.noise / eqsim.curves.sd
    assert np.std(u[1:] - 0.6 * u[:-1]) == pytest.approx(0.3, rel=0.02)
    assert (e.std(), np.abs(e).max(), e.mean()) == pytest.approx((1, 3, 0), abs=0.03)


@pytest.mark.parametrize("youngest", [0, 1, 2])
def test_a_run_follows_the_equations(youngest):
    """With weights and landed shares that vary by year, and fishing before spawning."""
    rng, ages = np.random.default_rng(2), np.arange(5) + youngest
    weight, landed = WEIGHT * rng.uniform(0.8, 1.2, (20, 1)), rng.uniform(0.5, 1, (20, 5))
    given = {
        "catch_at_age": truth(0.5).catch,
        "weight_at_age": weight,
        "landings_weight_at_age": 1.05 * weight,
        "landed_share_at_age": landed,
        "f_before_spawning": np.full((20, 5), 0.3),
    }
    tables = {name: frame(x).set_axis(["year", *ages], axis=1) for name, x in given.items()}
    biology = {"natural_mortality": 0.25, "maturity": MATURITY.tolist()}
    stock = stock_of(
        truth(0.5),
        tables=tables | {"biology": None},
        biology=biology,
        vpa={"catch_equation": "baranov"},
    )
    estimate = estimate_of(fit(stock))
    eqsim = EqSim(estimate, rng)
    pooled, own = eqsim.run(0.3, f_error=True, trigger=900), eqsim._population
    curve = eqsim.curves.mixture.curves[eqsim.curves.mixture.chosen[0]][0]
    past_f = estimate.history.f[0, 10:]
    numbers, ssbs, landings = np.full(5, 300.0), [500.0, 500.0], []
    for year in range(200):
        w, row = weight[10 + own.biology_picks[year, 0]], eqsim._picks[year, 0]
        f = 0.3 * past_f[row] / past_f[row].mean()
        f = f * min(numbers @ (w * MATURITY * np.exp(-0.3 * f)) / 900, 1) * eqsim._f_error[year, 0]
        ssbs.append(numbers @ (w * MATURITY * np.exp(-0.3 * f)))
        numbers[0] = curve.recruits(ssbs[-1 - youngest]) * np.exp(own.noise[year, 0])
        alive = numbers * np.exp(-f - 0.25)
        landings.append(((numbers - alive) * f / (f + 0.25)) @ (1.05 * w * landed[10 + row]))
        numbers = np.array([0, *alive[:-2], alive[-2] + alive[-1]])
    assert_allclose(pooled.ssb[::10], ssbs[-50:], rtol=1e-6)
    assert_allclose(pooled.landings[::10], landings[-50:], rtol=1e-6)
