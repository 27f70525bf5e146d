"""The checks that a closed loop must pass, and what it does with an assessment that fails."""

from dataclasses import replace

import numpy as np
import pytest
from closed_loops import (
    PERFECT,
    RULE,
    SELF,
    SIMPLE,
    TYPE_2,
    changed,
    exact,
    paths,
    run,
    scores,
    seabream,
)
from numpy.testing import assert_allclose, assert_array_equal
from said import about, topics
from saved_fits import quick, saved

from stockstan.advice.abc import abc_of, advise
from stockstan.advice.tables import by_year
from stockstan.errors import StockstanError
from stockstan.evaluation.closed_loop.truth import Future
from stockstan.models.vpa import closed_loop as vpa

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("model", "replicates"),
    [
        ("seabream", 80),
        *(pytest.param(name, 400, marks=slow) for name in ("seabream", "sam", "yddm", "mddm")),
    ],
)
def test_truth_gives_the_tables_of_project(model, replicates):
    fit = seabream() if model == "seabream" else changed(saved(model), quick())
    future = {"years": 7, "runs": 4000, "betas": []}
    future = {f"projection.{key}": value for key, value in future.items()}
    if model == "seabream":  # so that the limit is crossed in some of the runs
        future["projection.rule.ssb_limit"] = 13_000
    advice = advise(fit := changed(fit, future))
    result = run(fit, {"perfect": PERFECT}, years=6, replicates=replicates, max_f=10)
    table = result.tables["mse_timeseries"].set_index(["quantity", "year"])

    def projected(quantity, column="estimate"):
        return by_year(advice.projection, quantity, column).loc[advice.scenario.name].iloc[1:]

    for quantity in ("ssb", "catch", "fishing_mortality"):
        sd = (projected(quantity, "upper") - projected(quantity, "lower")) / 3.29
        gap = table.loc[quantity, "estimate"] - projected(quantity)
        assert (gap.abs() <= 4 * sd / np.sqrt(replicates) + 1e-3 * projected(quantity)).all()
    for event in ("p_above_ssb_limit", "p_above_ssb_target"):
        p = projected(event)
        error = np.sqrt((p * (1 - p) + 0.01) / replicates)
        assert ((table.loc[event, "estimate"] - p).abs() <= 3.5 * error).all()
    assert scores(result, "risk").item() == pytest.approx(
        1 - table.loc["p_above_ssb_limit", "estimate"].min()
    )


def test_without_chance_truth_and_project_have_the_same_numbers():
    limited = {"projection.rule.catch_change": {"up": 10}, "projection.known_catches": {2020: 250}}
    fit = changed(exact(sd=1e-9), limited | {"projection.runs": 2, "projection.betas": []})
    advice, result = advise(fit), run(fit, {"perfect": PERFECT}, years=8)
    for quantity in ("ssb", "catch", "fishing_mortality"):
        projected = by_year(advice.projection, quantity).loc["beta 1", 2021:2028]
        assert_allclose(paths(result, quantity, "perfect")[0], projected, rtol=1e-6)
    assert paths(result, "catch", "perfect")[0, 0] == pytest.approx(275)


@pytest.mark.parametrize("interim", ["current_f", "last_advice"])
def test_a_vpa_of_exact_data_is_unbiased_and_behaves_as_last_known(interim):
    both = {"vpa": SELF | {"interim": interim}, "simple": SIMPLE | {"interim": interim}}
    result = run(exact(), both, years=6, runs=10_000)
    assert_allclose(scores(result, "ssb_bias"), 1, atol=1e-4)
    assert not scores(result, "failed_fits").any()
    advice = paths(result, "advice", "simple")
    assert_allclose(paths(result, "advice", "vpa"), advice, rtol=0.005)
    assert np.ptp(advice) > 0.1 * advice.mean()


@pytest.mark.slow
def test_the_first_advice_of_a_refit_is_that_of_project():
    fit = changed(seabream(), {"vpa.project_bootstrap": False})
    result = run(fit, {"vpa": SELF, "simple": SIMPLE}, years=1, runs=10_000)
    for name in ("vpa", "simple"):
        assert_allclose(paths(result, "advice", name), abc_of(fit)[1]["estimate"], rtol=2e-3)


def test_risk_rises_with_the_error_of_the_assessment():
    errors = {str(cv): {"assessment": {"cv": cv, "autocorrelation": 0.5}} for cv in (0, 0.2, 0.6)}
    risk = scores(run(exact(), errors, years=8, replicates=40), "risk")
    assert risk["0"] + 0.05 < risk["0.2"] < risk["0.6"] - 0.05


def test_risk_rises_with_a_hyperstable_index():
    """The rule fishes this stock down, and the index hides that from the VPA."""
    trials = {"hyperstable": {"index_power": 0.3}}
    fit = changed(exact(), {"projection.rule.f_target": 0.36})
    result = run(fit, {"vpa": SELF}, years=7, replicates=4, robustness=trials)
    assert scores(result, "risk", truth="hyperstable").item() >= scores(result, "risk").item() + 0.5
    assert scores(result, "ssb_bias", truth="hyperstable").item() > 1.05


def test_no_procedure_sees_the_future(monkeypatch):
    """From 2028 the recruits are others. The VPA's catch at age shows them in that very year."""
    every = {"simple": SIMPLE, "vpa": SELF, "index": TYPE_2}
    before = run(seabream(), every, years=5, catch_cv=0.1)

    def population(future, usual=Future._population):
        stocks = usual(future)
        stocks.noise = stocks.noise + 0.3 * (np.arange(len(stocks.noise)) >= 2028 - 2025)[:, None]
        return stocks

    monkeypatch.setattr(Future, "_population", population)
    after = run(seabream(), every, years=5, catch_cv=0.1)
    for name in every:
        old, new = (paths(result, "advice", name) for result in (before, after))
        assert_array_equal(new[:, :4], old[:, :4])  # to 2029, which has the data of 2027
        assert (new[:, 4] != old[:, 4]).all()


def test_all_procedures_and_trials_meet_the_same_chances():
    twins = {"one": SELF, "other": SELF, "exact": {"assessment": {"cv": 0}}, "perfect": PERFECT}
    trials = {"hyperstable": {"index_power": 0.5}}
    result = run(seabream(), twins, robustness=trials, catch_cv=0.1, implementation_cv=0.2)
    assert_array_equal(paths(result, "catch", "one"), paths(result, "catch", "other"))
    perfect = paths(result, "catch", "perfect")
    assert_array_equal(paths(result, "catch", "exact"), perfect)
    assert_array_equal(paths(result, "catch", "perfect", "hyperstable"), perfect)
    excess = perfect / paths(result, "advice", "perfect")
    assert_allclose(paths(result, "catch", "one") / paths(result, "advice", "one"), excess)
    assert excess.std() > 0.05


@pytest.mark.parametrize("fault", ["failed", "red"])
def test_a_refit_that_cannot_be_used_repeats_the_last_advice_and_is_counted(fault, monkeypatch):
    def refit(stock, run, start, usual=vpa.refit):
        found = usual(stock, run, start)
        if stock.tables["catch_at_age"].index[-1] != 2021:
            return found
        if fault == "failed":
            raise StockstanError("it broke")
        return replace(found, outline=replace(found.outline, converged=False))

    monkeypatch.setattr(vpa, "refit", refit)
    result = run(exact(), {"vpa": SELF}, years=4)
    advice, (counts,) = paths(result, "advice", "vpa"), result.summary["results"]
    assert (np.diff(advice) == 0).tolist() == [[False, True, False]] * 2
    assert (scores(result, "failed_fits").item(), counts[fault], counts["assessments"]) == (2, 2, 8)
    said = about(result.warnings, "failed_fits")
    assert (said[fault], result.summary["replicates"]) == (2, 2)
    assert ("it broke" if fault == "failed" else "Convergence") in str(said)


def test_without_any_usable_fit_the_last_catch_goes_on():
    """A curve that cannot give the catches of the past makes every fit red."""
    impossible = SELF | {
        "set": {"recruitment.fixed.slope": 1.0, "recruitment.fixed.break_point": 99}
    }
    result = run(exact(), {"vpa": impossible})
    assert_allclose(paths(result, "advice", "vpa"), exact().series("catch")["estimate"].iloc[-1])
    assert result.summary["results"][0]["red"] == 6
    assert np.isnan(scores(result, "ssb_bias").item())


def test_an_advice_holds_until_the_next_assessment():
    result = run(exact(), {"simple": SIMPLE | {"interval": 3}}, years=5)
    assert (np.diff(paths(result, "advice", "simple")) == 0).tolist() == [
        [True, True, False, True]
    ] * 2
    assert result.summary["results"][0]["assessments"] == 4


def test_a_catch_that_the_stock_cannot_give_stops_at_the_limit_on_f():
    greedy = PERFECT | {"set": {"projection.rule": RULE | {"f_target": 2.0}}}
    result = run(exact(), {"greedy": greedy}, years=1, max_f=0.8)
    assert_allclose(paths(result, "fishing_mortality", "greedy"), 0.8)
    assert (paths(result, "catch", "greedy") < paths(result, "advice", "greedy")).all()
    assert result.summary["results"][0]["years_at_max_f"] == 2
    assert "short_catch" in topics(result.warnings)
