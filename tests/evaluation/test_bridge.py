from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from refitting import refit
from said import about, topics

from stockstan.advice.abc import advise
from stockstan.errors import InputError
from stockstan.evaluation import bridge
from stockstan.evaluation.peels import peel
from stockstan.evaluation.plan import Source
from stockstan.evaluation.result import SERIES
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.workflows.bridge import run_bridge
from stockstan.workflows.evaluation import Session

FEW_RUNS = {"projection.runs": 200, "reference_points.msy": "deterministic"}
LAST_YEAR = {"vpa.selectivity_years": 5, "projection.rule.beta": 0.8}


@pytest.fixture(scope="module")
def new(seabream_stock):
    return with_overrides(seabream_stock, FEW_RUNS)


@pytest.fixture(scope="module")
def old(new):
    return with_overrides(with_catch(peel(new, 1), 0.9, slice(2023, 2023)), LAST_YEAR)


def with_catch(stock, factor, years=slice(None)):
    catch = stock.tables["catch_at_age"].astype(float)
    catch.loc[years] *= factor
    return replace(stock, tables={**stock.tables, "catch_at_age": catch})


def run(old, new):
    return run_bridge(Source("old", old), Source("new", new), Session())


def names(steps):
    return [str(step.label) for step in steps]


def test_each_step_is_the_fit_and_advice_of_its_own_stock(old, new, in_process):
    table = run(old, new).tables["bridge"]
    by_hand = {
        "old": old,
        "revised catch": with_overrides(peel(new, 1), LAST_YEAR),
        "new data to 2024": with_overrides(new, LAST_YEAR),
        "vpa.selectivity_years": with_overrides(new, {"projection.rule.beta": 0.8}),
        "projection.rule.beta": new,
        "new": new,
    }
    assert list(table["step"].unique()) == list(by_hand)
    assert in_process.tasks_run == 4  # a change of the advice needs no fit
    for step, stock in by_hand.items():
        fit, rows = refit(stock).fit, table[table["step"] == step].set_index(["quantity", "year"])
        for quantity in SERIES:
            expected = fit.series(quantity)["estimate"].to_dict()
            assert rows.loc[quantity, "estimate"].to_dict() == pytest.approx(expected, rel=1e-12)
        advice = advise(fit)
        assert rows.loc[("abc", advice.year), "estimate"] == pytest.approx(advice.abc["estimate"])


def test_the_steps_multiply_to_the_whole_revision(old, new, in_process):
    tables = run(old, new).tables
    for _, rows in tables["bridge_steps"].groupby("quantity"):
        first, *_, last = rows["estimate"]
        *between, whole = 1 + rows["change"].iloc[1:]
        assert [np.prod(between), whole] == pytest.approx([last / first] * 2)
    revised = tables["bridge_revisions"].set_index(["quantity", "year"]).loc["ssb"]
    before, after = (refit(x).fit.series("ssb")["estimate"][2023] for x in (old, new))
    assert revised.index[-1] == 2023
    assert revised.loc[2023].tolist() == pytest.approx([before, after, after / before - 1])


def test_settings_that_need_each_other_are_one_step(new):
    given = {"vpa.terminal_f": "fixed_selectivity", "vpa.selectivity": [0.5, 1]}
    steps, said = bridge.steps(with_overrides(new, {**given, "vpa.ridge": 0.1}), new)
    assert names(steps) == ["old", "vpa.ridge", "vpa.selectivity", "vpa.terminal_f", "new"]
    assert said == []
    rule = {"projection.rule.ssb_ban": 10_000, "projection.rule.ssb_limit": 11_000}
    steps, said = bridge.steps(new, with_overrides(new, rule))
    assert names(steps)[1:-1] == ["projection.rule.ssb_limit", "projection.rule.ssb_ban"]
    steps, said = bridge.steps(new, with_overrides(new, {"recruitment": {"curve": "ricker"}}))
    assert names(steps)[1:-1] == ["recruitment.fixed", "recruitment.curve"]
    ricker = {"curve": "ricker", "fixed": {"slope": 2, "peak_ssb": 15_000, "sd": 0.1}}
    steps, said = bridge.steps(new, with_overrides(new, {"recruitment": ricker}))
    assert names(steps)[1:-1] == ["recruitment.curve, recruitment.fixed"]
    assert topics(said) == ["joined_step"]


def test_another_model_is_one_step(repo, new):
    sam = read_stock(repo / "configs" / "red_seabream_sam.yaml")
    steps, _ = bridge.steps(peel(new, 1), sam)
    assert names(steps)[:3] == ["old", "new data to 2024", "model sam"]
    assert [step.fit_of for step in steps[1:3]] == [None, bridge.NEW]


def test_other_units_are_converted_and_never_mixed(new, in_process):
    plain = with_overrides(new, {"recruitment.fixed": None, "projection.rule": None})
    other = with_overrides(plain, {"units.catch": "kt", "units.numbers": "million"})
    evaluation = run(with_catch(other, 1e-3), plain)
    assert list(evaluation.tables["bridge"]["step"].unique()) == ["old", "all changes", "new"]
    assert evaluation.tables["bridge_steps"]["change"].abs().max() < 1e-3
    assert "other_units" in topics(evaluation.warnings)


def test_the_same_assessment_twice_has_no_step(new):
    steps, said = bridge.steps(new, with_overrides(new, {"name": "Another title"}))
    assert (names(steps), topics(said)) == (["old", "new"], ["no_change"])


def test_two_different_stocks_are_refused(repo, old, new):
    catch = new.tables["catch_at_age"]
    others = [
        read_stock(repo / "configs" / "simulated_yddm_bh.yaml"),
        with_overrides(with_catch(new, 10), {"name": "A larger stock"}),
        # As large and of the same name, but with another history.
        replace(new, tables={"catch_at_age": catch.iloc[::-1].set_axis(catch.index)}),
        replace(new, tables={"catch_at_age": catch.set_axis(catch.index + 40)}),
    ]
    for other in others:
        with pytest.raises(InputError, match="different stocks"):
            bridge.check_pair(old, other)


def test_one_stock_is_known_through_revisions_and_models(repo, old, new):
    assert bridge.check_pair(old, with_catch(new, 1.4)) == []
    assert bridge.check_pair(old, read_stock(repo / "configs" / "red_seabream_yddm.yaml")) == []
    said = about(bridge.check_pair(new, with_catch(new, 3)), "other_catches")
    assert said["ratio"] == pytest.approx(3)
    with pytest.raises(InputError, match="earlier assessment first"):
        bridge.check_pair(new, old)


def test_a_failed_step_is_named_and_the_next_is_measured_from_the_one_before(
    old, new, in_process, monkeypatch
):
    def fit(stock, run, real=bridge.models.fit):
        if stock.config.vpa.selectivity_years == 5 and 2024 in stock.tables["catch_at_age"].index:
            raise MemoryError
        return real(stock, run)

    monkeypatch.setattr(bridge.models, "fit", fit)
    evaluation = run(old, new)
    ssb = evaluation.tables["bridge_steps"].query("quantity == 'ssb'").set_index("step")
    assert not evaluation.complete
    assert "failed_refit" in topics(evaluation.warnings)
    assert "new data to 2024" not in ssb.index
    pd.testing.assert_series_equal(
        ssb["change"].iloc[:-1], ssb["estimate"].pct_change().iloc[:-1], check_names=False
    )


@pytest.mark.parametrize("cut", [{"data.years": "1986-2023"}, {"data.peel": 1}], ids=str)
def test_one_config_cut_by_a_year_is_one_step_from_the_whole(repo, cut):
    path, dated = repo / "configs" / "red_seabream_vpa.yaml", {"recruitment.years": "1990-2024"}
    whole = read_stock(path, overrides=dated | {"projection.known_catches": {2025: 5000}})
    steps, said = bridge.steps(with_overrides(whole, cut), whole)
    assert (names(steps), said) == (["old", "new data to 2024", "new"], [])
