"""Each model's projection against its own reference points, from its saved starter."""

from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import estimates
from numpy.testing import assert_allclose
from said import about, topics
from saved_fits import advised, first_year, saved

from stockstan import models
from stockstan.advice.simulations import Simulations
from stockstan.advice.tables import by_year, catch_options, kobe_matrix
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.workflows.advice import advise_again

pytestmark = pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "vpa"])


def test_a_noise_free_projection_at_fmsy_settles_at_bmsy(model):
    fit = saved(model)
    draws, years = len(fit.pooled("b_msy")), 400
    population = models.model_for(fit.stock).population(fit, draws, years, None)
    # Without noise SAM has median recruits, which is what this saved MSY rests on.
    f_multiplier = fit.pooled("f_msy") / population.equilibrium(np.ones(draws)).fishing_mortality
    year = population.start().fish(f_multiplier)
    for _ in range(years - 1):
        year = year.next_year().fish(f_multiplier)
    # At the edge of collapse, a hockey stick keeps any SSB that is below its break point.
    stable = population.equilibrium(1.02 * f_multiplier).catch > 0
    assert stable.mean() > 0.5
    for name, found in {"b_msy": year.biomass, "msy": year.catch}.items():
        assert_allclose(found[stable], fit.pooled(name)[stable], rtol=2e-3)
    if model != "sam":
        assert_allclose(population.msy_f_multiplier(), f_multiplier, rtol=2e-3)


def test_with_process_error_the_mean_at_fmsy_is_that_of_the_advice(model):
    projection = {
        "years": 80,
        "runs": 640,
        "betas": [],
        "rule": {"beta": 1, "ssb_limit": 0, "ssb_ban": 0},
    }
    advice = advised(model, projection, runs=200, years=60)
    population = models.model_for(saved(model).stock).population(
        saved(model), advice.draws, 1, None
    )
    at_msy = population.equilibrium(population.msy_f_multiplier())
    for name in ("ssb", "catch"):
        mean = by_year(advice.projection, name).loc["beta 1"].iloc[-40:].mean()
        assert mean == pytest.approx(getattr(at_msy, name).mean(), rel=0.04)
    points = estimates(advice.reference_points)
    assert points["ssb_msy"] == pytest.approx(np.median(at_msy.ssb))
    assert points["u_msy"] == pytest.approx(np.median(at_msy.catch / at_msy.biomass))


def test_the_abc_follows_a_known_interim_catch_or_f(model):
    catch, year = (saved(model).series("catch")["estimate"].iloc[-1], first_year(model))
    none, heavy, closed, given = (
        advised(model, {key: {year: value}})
        for key, value in [
            ("known_catches", 0),
            ("known_catches", catch),
            ("known_f", 0),
            ("known_f", 0.3),
        ]
    )
    taken = heavy.projection.query("year == @year and quantity == 'catch'")
    assert_allclose(taken[["lower", "upper"]], catch, rtol=1e-6)
    assert heavy.abc["estimate"] < 0.9 * none.abc["estimate"]
    assert closed.abc == pytest.approx(none.abc)
    assert_allclose(by_year(given.projection, "fishing_mortality", "median")[year], 0.3)


def test_each_catch_option_meets_its_target(model):
    year, fit = first_year(model) + 1, saved(model)
    catch, ssb = (fit.series(name)["estimate"].iloc[-1] for name in ("catch", "ssb"))
    options = {"f": {"f": 0.2}, "half": {"f_multiplier": 0.5}, "tac": {"catch": catch / 2}}
    options |= {"ssb": {"next_ssb": 0.9 * ssb}, "dream": {"next_ssb": 100 * ssb}}
    advice = advised(model, {"options": options, "known_f": {year - 1: 0.3}})
    table = catch_options(advice.projection, year).set_index("option")
    assert_allclose(table["fishing_mortality"][["f", "half", "dream"]], [0.2, 0.15, 0])
    assert table.loc["tac", "catch"] == pytest.approx(catch / 2)
    assert table.loc["ssb", "next_ssb"] == pytest.approx(0.9 * ssb, rel=1e-4)
    assert (table["landings"] == table["catch"]).all()
    f = by_year(advice.projection, "fishing_mortality").loc[list(options)]
    assert_allclose(f[year + 1], f[year])
    assert about(advice.warnings, "option_out_of_reach")["option"] == "dream"


def test_the_kobe_matrix_counts_each_run_against_its_own_msy(model):
    fit, year = saved(model), first_year(model) + 1
    catch = float(np.median(fit.pooled("msy")))
    matrix = kobe_matrix(advised(model, {"catches": [0, catch]}).projection)
    assert matrix["year"].tolist() == [year, year + 1] * 2
    assert (matrix["p_f_below_msy"][:2] == 1).all()
    # Catch rises with F, so F is below Fmsy in just the runs where Fmsy would take more.
    stock = with_overrides(fit.stock, {"projection": {"years": 3, "runs": 200}})
    population = Simulations(replace(fit, stock=stock)).population
    f_multiplier = population.msy_f_multiplier()
    at_fmsy = population.start().fish(None).next_year().fish(f_multiplier)
    above, below = (
        at_fmsy.biomass > population.equilibrium(f_multiplier).biomass,
        at_fmsy.catch > catch,
    )
    expected = [above.mean(), below.mean(), (above & below).mean()]
    assert matrix.iloc[2]["p_f_below_msy"] == pytest.approx(expected[1])
    if model != "mddm":  # whose biomass is a mean over the months, and so depends on the F
        assert_allclose(matrix.iloc[2, 3:].astype(float), expected)


def test_a_stock_that_a_catch_has_wiped_out_is_not_said_to_be_lightly_fished(model):
    catch = 100 * float(saved(model).pooled("msy").max())
    advice = advised(model, {"catches": [catch], "years": 12, "runs": 4})
    assert (kobe_matrix(advice.projection)["p_f_below_msy"] == 0).all()


def test_the_yield_of_all_ages_is_greatest_at_fmsy_and_that_of_the_young_above_it(model):
    def points(ages):
        rule = {key: {"yield_of_ages": ages} for key in ("f_target", "ssb_target")}
        return estimates(advised(model, {"rule": rule, "runs": 8}).reference_points)

    every, young = points("1+"), points("1-4")
    assert every["f_target"] == pytest.approx(every["f_msy"], rel=0.01)
    assert every["ssb_target"] == pytest.approx(every["ssb_msy"], rel=0.01)
    assert young["f_target"] > young["f_msy"]
    assert young["ssb_target"] < young["ssb_msy"]
    with pytest.raises(InputError, match="yield_of_ages: choose from the ages 1"):
        points("0-3")


def test_recruits_can_be_drawn_from_chosen_years(model):
    year = first_year(model) - 5
    advice = advised(
        model, {"recruits": {"resample": year}, "runs": len(saved(model).pooled("msy"))}
    )
    expected = saved(model).pooled("recruits")[:, -5].mean()
    assert_allclose(by_year(advice.projection, "recruits").iloc[:, 1:], expected, rtol=1e-5)


def test_the_same_advice_runs(model):
    fit = saved(model)
    catch = float(f"{0.3 * fit.series('catch')['estimate'].iloc[-1]:.2g}")
    projection = {"years": 6, "betas": [1, 0], "catches": [catch], "runs": 400}
    projection["rule"] = {"f_target": {"spr": 40}, "beta": 0.5}
    known = fit.series("recruits")["estimate"].mean()
    first = models.model_for(fit.stock).population(fit, 1, 1, None).start().year
    projection["known_recruits"] = {first + 1: known}
    advice = advise_again(fit, {"projection": projection, "reference_points.msy": "deterministic"})
    points = {name: value["estimate"] for name, value in advice.reference_points.items()}
    assert points["spr_target"] == pytest.approx(40)
    assert 0 < points["ssb_ban"] < points["ssb_limit"] < points["ssb_target"]
    if model != "sam":  # whose saved MSY is of median recruits
        assert points["msy"] == pytest.approx(np.median(fit.pooled("msy")), rel=1e-3)
    mean = {name: by_year(advice.projection, name) for name in ("catch", "ssb", "recruits")}
    assert advice.abc["estimate"] == mean["catch"].loc["beta 0.5", first + 1] > 0
    assert mean["catch"].loc["beta 0", first + 1] == 0
    assert mean["catch"].loc[f"catch {catch:.12g}", first + 1] == pytest.approx(catch, rel=1e-4)
    assert_allclose(mean["recruits"][first + 1], known)
    assert mean["ssb"].loc[["beta 1", "beta 0.5", "beta 0"], first + 5].is_monotonic_increasing


def test_only_a_fit_without_a_curve_is_said_to_have_none(model):
    fit = saved(model)
    stock = fit.stock
    if model in ("yddm", "mddm"):  # their default is the starter's Beverton-Holt
        stock = with_overrides(stock, {"recruitment.curve": None})
    projection = {"years": 2, "betas": [], "runs": 10}
    settings = {"projection": projection, "reference_points.msy": "deterministic"}
    advice = advise_again(replace(fit, stock=stock), settings)
    assert "msy" in advice.reference_points
    assert "no_curve" not in topics(advice.notes)
