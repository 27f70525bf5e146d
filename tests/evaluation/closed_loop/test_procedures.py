import ices_stocks
import numpy as np
import pytest
from closed_loops import (
    PERFECT,
    SELF,
    SIMPLE,
    TYPE_2,
    changed,
    exact,
    paths,
    run,
    scores,
    seabream,
    truths_of,
)
from numpy.testing import assert_allclose
from saved_fits import quick, saved

from stockstan.advice.abc import abc_of
from stockstan.evaluation.closed_loop.procedures import Perfect
from stockstan.inputs.config.model_keys import IndexRule
from stockstan.inputs.config.mse_keys import Shortcut
from stockstan.models.data_limited.index_rule import rules

RB = {"assessment": {"model": "index_rule", "index_rule": {"rule": "ices_rb"}}}


def test_the_shortcuts_errors_have_its_cv_and_autocorrelation():
    truths = truths_of(exact(), years=100)
    shortcut = Perfect(exact().stock, Shortcut(cv=0.5, autocorrelation=0.6))
    logs = np.log([shortcut._factors(truths[number]) for number in range(200)])
    assert logs.mean() == pytest.approx(0, abs=0.02)
    assert logs.std() == pytest.approx(np.sqrt(np.log(1.25)), rel=0.02)
    assert logs[:, 0].std() == pytest.approx(logs.std(), rel=0.15)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.02
    )


def test_the_shortcut_applies_the_rule_to_a_stock_that_is_too_large_or_small():
    fit = changed(exact(), {"projection.rule.ssb_limit": 0, "projection.rule.ssb_ban": 0})
    result = run(fit, {"perfect": PERFECT, "cut": {"assessment": {"cv": 0.3}}}, years=1)
    factors = paths(result, "advice", "cut") / paths(result, "advice", "perfect")
    assert scores(result, "ssb_bias")["cut"] == pytest.approx(np.median(factors))
    assert np.ptp(factors) > 0.05


def test_a_procedure_may_set_its_own_rule_but_is_judged_by_the_truths():
    careful = {"set": {"projection.rule.beta": 0.5, "projection.rule.ssb_limit": 60}}
    result = run(exact(), {"perfect": PERFECT | careful, "vpa": SELF | careful}, years=1)
    assert_allclose(paths(result, "fishing_mortality", "perfect"), 0.225)
    assert_allclose(paths(result, "fishing_mortality", "vpa"), 0.225, rtol=0.15)
    assert result.summary["ssb_limit"] == 450


def test_a_limit_on_the_change_starts_from_the_last_advice():
    fit = changed(exact(), {"projection.rule.catch_change": {"up": 2, "down": 2}})
    result = run(fit, {"simple": SIMPLE, "vpa": SELF}, years=4)
    for name in ("simple", "vpa"):
        advice = paths(result, "advice", name)
        assert_allclose(advice[:, 1:] / advice[:, :-1], 1.02, rtol=1e-6)


def test_the_type_2_rule_gets_the_real_and_the_simulated_years():
    """The exact index is a hundredth of the biomass, which needs no table to work out again."""
    fit = exact(sd=1e-9)
    result, future = run(fit, {"index": TYPE_2}, years=2), fit.forecast
    catch, biomass = (fit.series(name)["estimate"].to_numpy() for name in ("catch", "biomass"))
    keys, years = IndexRule(rule="fra_type_2"), np.arange(2000, 2021)
    first = rules.fra_type_2(keys, years[:-1], catch, biomass).abc
    interim = truths_of(fit)[0].real.interim()[0].catch
    both = np.append(catch, interim), np.append(biomass, future["biomass"]["estimate"])
    expected = [first, rules.fra_type_2(keys, years, *both).abc]
    assert_allclose(paths(result, "advice", "index")[0], expected, rtol=1e-4)
    assert np.isnan(scores(result, "ssb_bias").item())


def test_the_rb_rule_holds_two_years_and_keeps_its_trigger_and_last_advice(monkeypatch):
    calls, usual = [], rules.ices_rb
    monkeypatch.setattr(rules, "ices_rb", lambda *given: calls.append(given) or usual(*given))
    advice = paths(run(seabream(), {"rb": RB}, years=5), "advice", "rb")[-1]
    first, second, third = calls[-3:]
    assert (np.diff(advice) == 0).tolist() == [True, False, True, False]
    assert [first[-1], second[-1], third[-1]] == [None, advice[0], advice[2]]
    assert second[0].trigger == third[0].trigger == usual(*first).trigger


def test_under_icess_rule_each_procedure_advises_as_project_does():
    points = {"blim": 300, "btrigger": 900, "f_msy": 0.3}
    future = {"rule": "ices", "years": 3, "runs": 20, "recruits": {"resample": 2019}}
    fit = changed(ices_stocks.fitted(), {"reference_points.ices": points, "projection": future})
    result = run(fit, {"perfect": PERFECT, "simple": SIMPLE, "vpa": SELF}, years=3)
    for name in result.summary["procedures"]:
        assert_allclose(paths(result, "advice", name)[:, 0], abc_of(fit)[1]["estimate"], rtol=1e-5)
    ssb, f = (paths(result, name, "perfect") for name in ("ssb", "fishing_mortality"))
    assert_allclose(f, 0.3 * np.minimum(ssb / 900, 1), rtol=1e-5)
    assert (result.summary["ssb_limit"], result.summary["ssb_target"]) == (300, 900)


@pytest.mark.parametrize("model", ["sam", "yddm", "mddm"])
def test_last_known_projects_what_came_true(model):
    """Without chance, and with the right guess at the year before, it is as good as `truth`."""
    truth = truths_of(changed(saved(model), quick()))[0]
    stocks = truth.draw.population(1, 5, None)
    first = stocks.start().fish(np.array([0.5]))
    second = first.next_year().fish(np.array([1.5]))
    known = truth.draw.population(3, 5, None).after([first, second], 0.0, None)
    assert_allclose(known.fish(np.ones(3)).catch, second.next_year().fish(np.ones(1)).catch[0])
    earlier = saved(model).pooled("fishing_mortality")[
        truth.number, truth.start - 1 - saved(model).timeseries["year"].min()
    ]
    recent = (earlier + first.fishing_mortality + second.fishing_mortality) / 3
    assert_allclose(known.mean_f(known.current_f), recent[0], rtol=1e-5)


@pytest.mark.slow
def test_sam_by_maximum_likelihood_assesses_a_vpas_truth():
    sam = {"assessment": {"model": "sam", "sampler": {"method": "ml"}}}
    result = run(seabream(), {"sam": sam}, years=2, catch_cv=0.1)
    assert scores(result, "failed_fits").item() == 0
    assert scores(result, "ssb_bias").item() == pytest.approx(1, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sam", "yddm", "mddm"])
def test_a_model_by_mcmc_assesses_its_own_truth(model):
    result = run(changed(saved(model), quick()), {"own": SELF}, years=2)
    assert scores(result, "failed_fits").item() == 0
    # The truth is a draw of the posterior, so an estimate is about its SD away.
    spread = np.log(saved(model).pooled("ssb")[:, -1]).std()
    assert np.log(scores(result, "ssb_bias").item()) == pytest.approx(0, abs=3 * spread)
    assert np.ptp(paths(result, "advice", "own")[:, 1]) > 0
