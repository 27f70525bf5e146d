from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from aged_stocks import WEIGHT, estimates, fit, seabream, simulate, stock_of
from numpy.testing import assert_allclose
from said import topics
from scipy.optimize import brentq

from stockstan.advice.abc import NOT_CONVERGED, abc_of, advise
from stockstan.advice.tables import by_year, spread
from stockstan.errors import InputError
from stockstan.models.vpa.model import MODEL
from stockstan.workflows.advice import advise_again

QUICK = {"reference_points.msy": "deterministic", "projection.runs": 200, "projection.betas": []}


def advice_with(assessment=None, **projection):
    settings = {f"projection.{key}": value for key, value in projection.items()}
    return advise_again(assessment or seabream(), QUICK | settings)


@cache
def uncertain():
    """A fit whose runs start from different stocks, as those of a posterior do."""
    truth = simulate()
    index = truth.numbers @ WEIGHT * np.random.default_rng(1).lognormal(0, 0.2, 20)
    vpa = {"bootstrap": 50, "project_bootstrap": True}
    recruitment = {"curve": "beverton_holt", "fixed": {"half_saturation": 150}}
    points = {"stochastic_runs": 100, "stochastic_years": 50}
    config = {"recruitment": recruitment, "reference_points": points, "projection": {"runs": 200}}
    return fit(stock_of(truth, {"cpue": index}, vpa=vpa, **config))


def test_spread_is_the_mean_and_numpys_quantiles():
    runs = np.random.default_rng(1).lognormal(size=137)
    assert_allclose(spread(runs), [runs.mean(), *np.quantile(runs, [0.05, 0.95, 0.5])])


def test_a_fixed_catch_is_taken_while_the_stock_can_give_it():
    found = advice_with(catches=[0, 5000, 9000])
    catch, taken = (by_year(found.projection, q).loc[:, 2026:] for q in ("catch", "p_catch_taken"))
    assert_allclose(catch.loc["catch 5000"], 5000, rtol=1e-6)
    assert (catch.loc["catch 0"] == 0).all()
    assert taken.loc["catch 9000"].iloc[[0, -1]].tolist() == [1, 0]
    assert topics(found.warnings) == ["catch_not_taken"] * 2
    assert [str(said["scenario"]) for said in found.warnings] == [
        "catch 9000",
        "catch 9000, no hatchery",
    ]


def test_the_rule_can_start_in_another_year():
    found = advice_with(first_year=2028)
    catch = by_year(found.projection, "catch")
    assert found.year == 2028
    assert found.abc["estimate"] == catch.loc["beta 1", 2028]
    assert (catch.loc[:, :2027].nunique() == 1).all()


def test_hatchery_fish_stop_with_the_first_year_of_the_rule():
    found = advice_with()
    recruits = by_year(found.projection, "recruits")
    gap = recruits.loc["beta 1"] - recruits.loc["beta 1, no hatchery"]
    assert found.hatchery_recruits == pytest.approx(282, abs=0.5)
    assert_allclose(gap[[2025, 2026]], [0, found.hatchery_recruits], atol=1e-8)


def test_the_seed_decides_the_runs():
    first, other = advice_with(), advise_again(seabream(), QUICK | {"sampler.seed": 2})
    assert first.projection.equals(advice_with().projection)
    assert first.abc != other.abc


def test_the_abc_alone_is_that_of_the_whole_advice():
    found = advise(uncertain())
    assert abc_of(uncertain()) == (found.year, found.abc)


def test_definitions_vary_by_draw_and_numbers_do_not():
    points = advice_with(uncertain(), rule={"ssb_ban": 20}).reference_points
    assert points["ssb_ban"] == {"estimate": 20, "lower": None, "upper": None}
    assert points["ssb_limit"]["lower"] < points["ssb_limit"]["upper"]
    assert_allclose(points["ssb_target"]["estimate"], np.median(uncertain().pooled("ssb_msy")))


def test_the_limit_is_the_ssb_that_yields_its_share_of_msy():
    single = advice_with(uncertain(), runs=1)
    stock, points = MODEL.population(uncertain(), 1, 1, None), estimates(single.reference_points)

    def excess(f_multiplier):
        return stock.equilibrium(np.array([f_multiplier])).catch[0] - 0.6 * points["msy"]

    f_multiplier = brentq(excess, stock.msy_f_multiplier()[0], 20)
    assert_allclose(stock.equilibrium(np.array([f_multiplier])).ssb, points["ssb_limit"], rtol=1e-6)


def test_the_risk_of_one_abc_for_all_draws_is_reported():
    found = advice_with(uncertain(), rule={"beta": 1, "ssb_limit": 0, "ssb_ban": 0})
    taken = found.projection.query("year == @found.year and quantity == 'catch'").iloc[-1]
    assert taken["scenario"] == "ABC, then beta 1"
    assert_allclose(taken[["lower", "upper"]].astype(float), found.abc["estimate"], rtol=1e-6)
    # At beta 1 the ABC is too much for just those runs whose own catch at Fmsy is below the mean.
    assert 0.4 < found.risks["f_above_msy"] < 0.7
    assert advice_with(uncertain(), rule={"beta": 0.3}).risks["f_above_msy"] < 0.05
    assert advice_with().risks == {}


def test_stochastic_msy_without_noise_is_the_deterministic_one():
    recruitment = {"curve": "beverton_holt", "fixed": {"half_saturation": 150, "sd": 0}}
    points = {"stochastic_runs": 10, "stochastic_years": 100}
    calm = fit(stock_of(simulate(), recruitment=recruitment, reference_points=points))
    stochastic = advise_again(calm, QUICK | {"reference_points.msy": "stochastic"})
    expected = estimates(advice_with(calm).reference_points)
    assert estimates(stochastic.reference_points) == pytest.approx(expected, rel=0.01)


def test_without_a_curve_the_rule_must_be_given():
    plain = fit(stock_of(simulate()))
    assert "msy" not in plain.reference_points
    with pytest.raises(InputError, match="no stock-recruit curve there is no MSY"):
        advise(plain)
    found = advice_with(plain, rule={"f_target": {"spr": 30}, "ssb_limit": 100, "ssb_ban": 10})
    points = estimates(found.reference_points)
    assert set(points) == {"ssb_limit", "ssb_ban", "f_target", "spr_target"}
    assert_allclose(points["f_target"], plain.reference_points["f_spr30"]["estimate"], rtol=1e-6)
    recruits = by_year(found.projection, "recruits").loc["current F"].mean()
    assert_allclose(recruits, plain.series("recruits")["estimate"][1:].mean(), rtol=0.03)


def test_advice_from_an_unconverged_fit_says_so():
    found = advice_with(replace(seabream(), converged=False))
    assert (found.converged, found.warnings[0]) == (False, NOT_CONVERGED)


@pytest.mark.parametrize(
    ("projection", "message"),
    [
        ({"years": 1}, "projection.years: the rule's first year, 2026"),
        ({"first_year": 2024}, "projection.first_year"),
        ({"known_recruits": {2024: 1e4}}, "not a year of the projection"),
        ({"known_recruits": {2025: 100}}, "includes the 281.9 hatchery"),
        ({"rule": {"ssb_limit": 10, "ssb_ban": 20}}, "must not be above"),
        ({"rule": {"ssb_ban": 20_000}}, "ssb_ban: it is above `ssb_limit`"),
        ({"rule": {"f_target": {"spr": 0.3}}}, "this is a percentage"),
        ({"runs": 100_000, "years": 200}, "over the limit"),
    ],
)
def test_impossible_settings_are_refused(projection, message):
    with pytest.raises(InputError, match=message):
        advice_with(**projection)


def test_an_spr_that_no_f_reaches_is_refused():
    only_the_oldest = {"reference_points.selectivity": [0] * 6 + [1]}
    with pytest.raises(InputError, match="no F brings SPR down"):
        advise_again(seabream(), QUICK | only_the_oldest | {"projection.rule.f_target": {"spr": 1}})
