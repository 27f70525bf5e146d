"""The numbers that the figures draw, against FRA's tables and calculations by hand."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from aged_stocks import SEABREAM, estimates, seabream
from numpy.testing import assert_allclose
from saved_fits import advised, quick, saved

from stockstan import models
from stockstan.advice.abc import advise_together
from stockstan.advice.projection import Projector, Scenario
from stockstan.advice.simulations import Simulations
from stockstan.biology.delay import Processes, run_year
from stockstan.core.language import in_language
from stockstan.inputs.load import with_overrides
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior, by_age
from stockstan.models.delay.reference import curve_tables
from stockstan.models.results import past_tables
from stockstan.models.sam.results import reported_catch_table
from stockstan.report.figure import f_ages
from stockstan.report.fit import advice as advice_plots
from stockstan.report.fit import history, productivity
from stockstan.report.fit.advice import advice_sections
from stockstan.report.fit.history import timeseries
from stockstan.report.fit.productivity import kobe
from stockstan.report.page import Plot, Table
from stockstan.workflows.advice import advise_again
from stockstan.workflows.files import read_advice, write_advice

MODELS = ["yddm", "mddm", "sam", "vpa"]
BIOLOGY = pd.read_csv(SEABREAM.parent.parent / "examples/red_seabream/biology.csv", index_col=0)
SELECTIVITY = np.array([0.97, 2.02, 1.85, 1.07, 1.1, 1.0, 1.0])
_RULE = {"f_target": {"spr": 8.7}, "ssb_target": 13_100, "ssb_limit": 9000, "ssb_ban": 1400}
ADOPTED = quick({"rule": _RULE | {"beta": 1}, "catches": [3000, 5000]})
ADOPTED["reference_points"]["selectivity"] = SELECTIVITY.tolist()


@cache
def seabream_advice():
    return advise_again(seabream(), ADOPTED)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def seabream_per_recruit(mean_f):
    """Yield at age and SSB, following one recruit for 300 years with Pope's equation."""
    yields, ssb, alive = np.zeros(7), 0.0, 1.0
    for year in range(300):
        age = min(year, 6)
        f, life = mean_f * SELECTIVITY[age] / SELECTIVITY.mean(), BIOLOGY.iloc[age]
        m = life["natural_mortality"]
        yields[age] += alive * np.exp(-m / 2) * (1 - np.exp(-f)) * life["weight"]
        ssb += alive * life["weight"] * life["maturity"]
        alive *= np.exp(-f - m)
    return yields, ssb


def test_recruits_per_spawner_are_wild_recruits_over_the_ssb_of_the_year_before(draw):
    fit = seabream()
    wild = fit.tables["hatchery"].set_index("year")["wild"]
    expected = (wild / fit.series("ssb")["estimate"].shift(1)).dropna()
    drawn = draw(partial(productivity.recruits_per_spawner, fit)).lines[0].get_xydata()
    assert_allclose(drawn, expected.reset_index())


def test_deviations_are_from_fras_adopted_hockey_stick(draw):
    fit = seabream()
    wild = fit.tables["hatchery"].set_index("year")["wild"]
    curve = 1.2 * np.minimum(fit.series("ssb")["estimate"].shift(1), 12579)
    drawn = draw(partial(productivity.recruitment_deviations, fit)).lines[0].get_ydata()
    assert_allclose(drawn, np.log(wild / curve).dropna(), atol=1e-9)


def test_a_posteriors_deviations_are_each_draws_own():
    fit = saved("yddm")
    posterior = Posterior.of(fit)
    ssb, recruits, lag = fit.pooled("ssb"), fit.pooled("recruits"), 1
    assert posterior.design.life.spawning_lag == lag
    own = [
        np.log(recruits[k, lag:] / posterior.curve[k].recruits(ssb[k, :-lag])) + sigma**2 / 2
        for k, sigma in enumerate(fit.pooled("sigma_r"))
    ]
    drawn = productivity.recruitment_by_year(
        replace(fit, tables=past_tables(DelayPopulation.of_draws(posterior).past())), "deviation"
    )
    assert_allclose(drawn.T, np.quantile(own, [0.5, 0.025, 0.975], axis=0), atol=1e-5)


def test_the_catch_by_age_is_the_reported_numbers_times_their_weight():
    fit = seabream()
    expected = fit.stock.tables["catch_at_age"] * BIOLOGY["weight"].to_numpy()
    assert_allclose(history.weight_at_age(fit), expected, rtol=1e-6)
    assert list(history.numbers_at_age(fit)) == [*"123456", "7+"]


@pytest.mark.parametrize("model", ["yddm", "mddm"])
def test_a_delay_models_catch_by_age_adds_up_to_its_saved_catch(model):
    by_age = Posterior.of(saved(model)).history.catch_at_age
    assert_allclose(by_age.sum(axis=2), saved(model).pooled("catch"), rtol=1e-5)


def test_the_yield_by_age_is_that_of_a_cohort_and_adds_up_to_the_curve():
    curve, table = seabream().tables["yield_curve"], seabream().tables["yield_by_age"]
    assert_allclose(table.groupby("fishing_mortality")["estimate"].sum(), curve["estimate"])
    f, ssb = curve.loc[40, ["fishing_mortality", "ssb"]]
    yields, spawners = seabream_per_recruit(f)
    assert_allclose(table.loc[table["fishing_mortality"] == f, "estimate"], yields * ssb / spawners)


@pytest.mark.parametrize("model", ["yddm", "mddm"])
def test_a_delay_models_yield_by_age_is_its_catch_after_long_steady_fishing(model):
    posterior = Posterior.of(saved(model))
    table, middle = curve_tables(posterior)["yield_by_age"], posterior.medians
    yearly_f = table["fishing_mortality"].unique()[8]
    life, opening, f = middle.design.life, middle.opening, yearly_f * middle.season
    for _ in range(400):
        year = run_year(life, opening, f, Processes(middle.curve, np.ones(1)))
        opening = year.closing
    expected = by_age(life, year.states * life.caught_share(f), "biomass")[0]
    assert_allclose(table.loc[table["fishing_mortality"] == yearly_f, "estimate"], expected, 1e-4)


def test_the_reported_catch_is_each_whole_years_sum(draw):
    fit = saved("mddm")
    table = fit.stock.tables["catch"]
    expected = table.groupby("year")["catch"].sum()
    drawn = lines(draw(partial(timeseries, fit, "catch")))["Reported catch"]
    assert_allclose(drawn, expected.reset_index())
    gap = table.assign(catch=table["catch"].mask(table.index == table.index[-1]))
    fit = replace(fit, stock=replace(fit.stock, tables={"catch": gap}))
    assert list(history.reported_catch(fit).index) == list(expected.index[:-1])
    assert history.reported_catch(seabream()).empty  # a VPA's catch is the reported one


def test_a_catch_at_age_with_a_gap_has_no_reported_total():
    fit = seabream()
    past = models.model_for(fit.stock).population(fit, 1, 1, None).history
    numbers = fit.stock.tables["catch_at_age"].copy()
    expected = numbers @ BIOLOGY["weight"].to_numpy()
    numbers.iloc[3, 2] = expected.iloc[3] = np.nan
    assert_allclose(reported_catch_table(past, numbers)["catch"], expected)


@pytest.mark.parametrize(
    ("ages", "text"), [(None, "1-7+"), ("3-6", "3-6"), ("4+", "4-7+"), ([1, "3-4"], "1, 3-4")]
)
def test_f_is_labelled_with_its_ages(draw, ages, text):
    stock = with_overrides(seabream().stock, {"vpa.mean_f_ages": ages})
    fit = replace(seabream(), stock=stock)
    assert f_ages(fit) == text
    title = draw(partial(timeseries, fit, "fishing_mortality")).get_title()
    assert title == f"Mean F, ages {text} (per year)"


def test_an_f_that_is_not_by_age_has_no_ages():
    assert [f_ages(saved(model)) for model in ("yddm", "catch_effort")] == ["", ""]


def test_the_rule_as_catch_is_nothing_at_the_ban_and_in_equilibrium_above_it(draw):
    advice = seabream_advice()
    panel = partial(advice_plots.rule_as_catch, seabream(), advice)
    ssb, catch = lines(draw(panel))["Rule, beta 1"].T
    assert not catch[ssb <= 1400].any()
    for level, share in ((5200, 0.5), (20_000, 1)):
        yields, spawners = seabream_per_recruit(
            share * estimates(advice.reference_points)["f_target"]
        )
        assert np.interp(level, ssb, catch) == pytest.approx(level * yields.sum() / spawners, 2e-3)


def test_the_adopted_points_stand_on_the_series_and_where_fra_has_them_on_the_kobe_plot(draw):
    fit, advice = seabream(), seabream_advice()
    series = lines(draw(partial(timeseries, fit, "ssb", advice=advice)))
    names = ("Target SSB", "Limit SSB", "Fishing-ban SSB")
    assert [series[name][0, 1] for name in names] == [13_100, 9000, 1400]
    marks = lines(draw(partial(kobe, fit, advice=advice)))
    assert marks["Target SSB"][0, 0] == pytest.approx(13.1 / 39.3, rel=0.02)
    f = lines(draw(partial(timeseries, fit, "fishing_mortality", advice=advice)))["Target F"][0, 1]
    assert seabream_per_recruit(f)[1] / seabream_per_recruit(0)[1] == pytest.approx(0.087, 1e-4)
    assert marks["Target F"][0, 1] == pytest.approx(f / fit.reference_points["f_msy"]["estimate"])


def test_on_an_axis_of_biomass_a_target_of_ssb_msy_stands_at_one(draw):
    fit = saved("yddm")
    points = {"ssb_target": fit.reference_points["ssb_msy"]}
    advice = replace(seabream_advice(), reference_points=points)
    assert lines(draw(partial(kobe, fit, advice=advice)))["Target SSB"][0, 0] == pytest.approx(1)


def test_sample_runs_are_whole_runs_of_the_projection_and_are_saved(draw, tmp_path):
    fit, advice = seabream(), seabream_advice()
    same = replace(fit, stock=with_overrides(fit.stock, ADOPTED))
    every = np.array([y.harvest.ssb for y in Projector(Simulations(same)).run(Scenario(1.0))]).T
    write_advice(advice, tmp_path)
    ax = draw(partial(advice_plots.fan, fit, read_advice(fit, tmp_path), "ssb"))
    thin = [line.get_ydata() for line in ax.lines if line.get_linewidth() < 0.5]
    assert len(thin) == 10
    assert len({tuple(run) for run in thin[5:]} & {tuple(run) for run in every}) == 5


def test_a_pools_sample_runs_follow_its_weights():
    first = replace(seabream(), stock=with_overrides(seabream().stock, ADOPTED))
    heavier = first.tables["at_age"].assign(
        estimate=lambda t: t["estimate"].mask(t["quantity"] == "numbers", 2 * t["estimate"])
    )
    second = replace(first, tables={**first.tables, "at_age": heavier})
    ssb = np.array(advise_together({"a": first, "b": second}, [4, 1]).sample_runs["beta 1"]["ssb"])
    assert_allclose(ssb[0] / ssb[0, 0], [1, 1, 1, 1, 2])


def test_each_fixed_catch_is_drawn(draw):
    panel = partial(advice_plots.fixed_catch_fan, seabream(), seabream_advice(), "catch")
    drawn = lines(draw(panel))
    assert_allclose(drawn["Catch of 3,000 t"][1:], [[2026, 3000], [2027, 3000]], 1e-5)
    assert_allclose(drawn["Catch of 5,000 t"][1:, 1], 5000, 1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_results_of_the_first_release_draw_what_they_hold(model):
    fit = saved(model)
    sections = [productivity.productivity(fit), history.age_structure(fit)]
    plots = {b.name: b for section in sections for b in section.blocks if isinstance(b, Plot)}
    assert "yield_by_age" not in plots
    assert ("catch_at_age" in plots) == (model in ("sam", "vpa"))
    assert len(plots["recruitment"].panels) == 1
    pairs = fit.tables["stock_recruit"]
    drawn = productivity.recruitment_by_year(fit, "per_spawner")["estimate"]
    assert_allclose(drawn, pairs["recruits"] / pairs["ssb"])


def test_an_options_name_is_never_translated():
    advice = advised("vpa", {"options": {"beta 0.25": {"f": 0.1}, "Catch": {"f": 0.2}}})
    with in_language("ja"):
        blocks = advice_sections(saved("vpa"), advice)[1].blocks
    table = next(block for block in blocks if isinstance(block, Table)).frame
    assert list(table["シナリオ"])[-2:] == ["beta 0.25", "Catch"]
