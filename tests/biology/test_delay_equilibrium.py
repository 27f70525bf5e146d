"""Reference points from the thesis's posterior medians, in Mt, billions and kg."""

from dataclasses import replace

import numpy as np
import pytest

from stockstan.biology.delay import (
    Life,
    Processes,
    curve_of,
    equilibrium_opening,
    f_for_catches,
    f_msy,
    run_year,
    steady_state,
    unfished_biomass,
    unfished_ssb_per_recruit,
)
from stockstan.biology.growth import Growth

MATURITY = np.array([[0, 0.5, 1]])
YEARLY = Life(1, 0.5, Growth(0.086086, 1, 0.023755), MATURITY)
MONTHLY = Life(12, 0.5, Growth(0.006089, 1, 0.003285), MATURITY.repeat(12, axis=0), 3)
PRAWN = Life(12, 2.3, Growth(0.01, 0.85, 0.02), np.ones((12, 2)), 2, recruitment_delay=5)
SELECTIVE = replace(MONTHLY, selectivity=(0.3, 1.0))


@pytest.mark.parametrize(
    ("life", "name", "ssb0", "shape", "r0", "k", "at_msy", "tolerance"),
    [
        (YEARLY, "beverton_holt", 2.943, 0.903, 8.641, 3.436, (0.295, 1.169, 0.379), 0.003),
        (YEARLY, "hockey_stick", 1.937, 0.102, 5.688, 2.262, (0.210, 0.706, 0.465), 0.003),
        # The monthly MSY is for equal F in all months, computed cohort by cohort.
        (MONTHLY, "beverton_holt", 1.585, 0.872, 5.912, 1.742, (0.1918, 0.5355, 0.371), 0.005),
        (MONTHLY, "hockey_stick", 1.321, 0.132, 4.925, 1.451, (0.1807, 0.3753, 0.502), 0.005),
    ],
)
def test_the_published_reference_points(life, name, ssb0, shape, r0, k, at_msy, tolerance):
    curve, even = curve_of(life, name, ssb0, shape), np.full(life.steps, 1 / life.steps)
    best_f = f_msy(life, curve, even)
    best = steady_state(life, curve, even, best_f)
    assert ssb0 / unfished_ssb_per_recruit(life) == pytest.approx(r0, rel=0.003)
    assert unfished_biomass(life, ssb0) == pytest.approx(k, rel=0.003)
    assert (best.catch, best.biomass, best_f) == pytest.approx(at_msy, rel=tolerance)


@pytest.mark.parametrize("life", [YEARLY, MONTHLY, PRAWN, SELECTIVE])
@pytest.mark.parametrize(("name", "shape"), [("beverton_holt", 0.5), ("hockey_stick", 0.6)])
def test_msy_is_the_best_of_a_fine_grid_also_at_the_edge_of_collapse(life, name, shape):
    season = np.random.default_rng(1).dirichlet(np.ones(life.steps))
    curve, grid = curve_of(life, name, 1.0, shape), np.geomspace(0.01, 19, 40_000)
    yields = steady_state(life, curve, season, grid).catch
    assert f_msy(life, curve, season) == pytest.approx(grid[yields.argmax()], rel=1e-3)


@pytest.mark.parametrize("life", [YEARLY, MONTHLY, PRAWN, SELECTIVE])
def test_the_dynamics_settle_at_the_equilibrium(life):
    season, one = np.random.default_rng(1).dirichlet(np.ones(life.steps)), np.ones(1)
    curve = curve_of(life, "beverton_holt", one, 0.7 * one)
    opening = equilibrium_opening(life, one, one, one)
    for _ in range(200):
        year = run_year(life, opening, 0.3 * season[None], Processes(curve, one))
        opening = year.closing
    steady = steady_state(life, curve, season, 0.3 * one)
    found = (year.step_catch.sum(), year.step_biomass.mean(), year.ssb[0], year.recruits[0])
    assert found == pytest.approx([x[0] for x in steady], rel=1e-9)


def test_a_break_point_above_the_unfished_ssb_has_no_yield():
    assert f_msy(YEARLY, curve_of(YEARLY, "hockey_stick", 1.0, 1.5), np.ones(1)) == 0


def test_a_steepness_of_one_is_constant_recruitment():
    recruits = curve_of(YEARLY, "beverton_holt", 2.0, 1.0).recruits([0.01, 2])
    assert recruits == pytest.approx(2 / unfished_ssb_per_recruit(YEARLY))


@pytest.mark.parametrize("life", [MONTHLY, SELECTIVE])
def test_given_monthly_catches_are_taken_exactly(life):
    one, catches = np.ones(1), np.array([0.002, 0, np.nan, *[0.004] * 9])
    curve = curve_of(life, "beverton_holt", 1.5 * one, 0.8 * one)
    opening = equilibrium_opening(life, 5 * one, one, one)
    f = f_for_catches(life, opening, catches, np.full((1, 12), 0.07), Processes(curve, one))
    taken = run_year(life, opening, f, Processes(curve, one)).step_catch[0]
    assert (f[0, 1], f[0, 2]) == (0, 0.07)
    np.testing.assert_allclose(np.delete(taken, 2), np.delete(catches, 2), rtol=1e-8)
