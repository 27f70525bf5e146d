"""An index rule as the advice, and beside the ABC of a fit whose size comes from its priors."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import load_workbook
from said import about, topics
from typer.testing import CliRunner

import stockstan
from stockstan.advice.index_rule import beside
from stockstan.api.fit import Fit
from stockstan.cli.app import build_app
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.report.fit.advice import advice_headline
from stockstan.storage import load_assessment

TABLE = pd.DataFrame({"year": range(2020, 2025), "catch": 100, "survey": [2, 1, 3, 4, 5]})
PRIORS = {"from": "priors", "prior_share": 0.9}


@pytest.fixture(scope="module")
def delay(repo):
    fit = load_assessment(repo / "tests/saved_results/release_0.2/yddm_general")
    return replace(fit, scale=PRIORS)


def with_indices(fit, **ends):
    """Indices that start and end so many years before the last catch."""
    last = fit.stock.tables["catch"]["year"].max()
    rows = [
        (name, last - back, pd.NA, pd.NA, 20.0 + back)
        for name, (first, final) in ends.items()
        for back in range(first, final - 1, -1)
    ]
    whole = fit.stock.tables["indices"]
    table = pd.DataFrame(rows, columns=whole.columns).astype(whole.dtypes)
    config = fit.stock.config.model_copy(update={"indices": {}})
    stock = replace(fit.stock, config=config, tables={**fit.stock.tables, "indices": table})
    return replace(fit, stock=stock)


def test_the_starter_runs_from_init_to_advice_and_reopens(tmp_path, no_figures):
    def run(*words):
        result = CliRunner().invoke(build_app(), list(map(str, words)))
        assert result.exit_code == 0, result.output
        return result.output.strip().splitlines()[-1]

    config, out = tmp_path / "config.yaml", tmp_path / "out"
    run("init", "index_rule", tmp_path)
    assert run("check", config).startswith("OK")
    answer = run("fit", config, "--out", out)
    assert run("project", out) == answer
    saved = json.loads((out / "advice.json").read_bytes())
    assert f"2026: {saved['abc']['estimate']:,.0f} t" in answer
    assert saved["index_rule"] == stockstan.load(out).diagnostics["index_rule"]
    assert stockstan.project(out / "inputs/config.yaml").abc == saved["abc"]
    run("report", out, "--language", "ja")


def test_the_rb_rule_advises_on_two_years():
    advice = stockstan.apply_index_rule(TABLE, "ices_rb", last_advice=120)
    assert advice.table().to_dict("list") == {2026: [135], 2027: [135]}
    assert "135 t" in advice._repr_html_()


@pytest.mark.parametrize("key", ["projection.rule.beta", "index_rule.beta"])
def test_a_finished_rule_refuses_a_setting_that_it_would_not_follow(key):
    fit = stockstan.apply_index_rule(TABLE, "fra_type_2").fit
    with pytest.raises(InputError, match=key):
        stockstan.project(fit, overrides={key: 0.5})


@pytest.mark.filterwarnings("ignore:The fit has not converged")
def test_only_a_size_from_the_priors_gets_the_rule_beside_its_abc(delay, tmp_path, no_figures):
    few = {"projection.runs": 20, "projection.betas": [], "projection.years": 3}
    advice = stockstan.project(Fit(delay), overrides=few | {"index_rule.rule": "ices_rb"})
    alone = stockstan.project(Fit(replace(delay, scale=PRIORS | {"from": "data"})), overrides=few)
    assert (alone.index_rule, alone.abc) == (None, advice.abc)
    tables = {kind: delay.stock.tables[kind] for kind in ("catch", "indices")}
    keys = {"rule": "ices_rb", "index": advice.index_rule["index"]}
    own = stockstan.project({"model": "index_rule", "index_rule": keys}, tables).abc
    advice.save(tmp_path)
    assert json.loads((tmp_path / "advice.json").read_bytes())["index_rule"]["abc"] == own
    shown = f"gives {own['estimate']:,.0f} "
    assert shown in advice_headline(delay, advice._advice)
    assert shown in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Index rule" in load_workbook(tmp_path / "report.xlsx").sheetnames


def test_the_longest_index_that_is_up_to_date_and_usable_is_taken(delay):
    record, said = beside(with_indices(delay, old=(20, 3), short=(5, 0), long=(9, 0)))
    assert (record["index"], topics(said)) == ("long", ["index_chosen"])
    record, said = beside(with_indices(delay, old=(20, 3), new=(2, 0)))
    assert (record["index"], about(said, "old_index").severity) == ("old", "note")


def test_an_index_whose_catchability_changes_is_a_last_resort(delay):
    def choice(**ends):
        fit = with_indices(delay, **ends)
        return beside(replace(fit, stock=with_overrides(fit.stock, {"indices.a.power": 0.5})))

    assert choice(a=(9, 0), b=(5, 0))[0]["index"] == "b"
    assert topics(choice(a=(9, 0))[1]) == ["index_as_it_is"]


def test_a_rule_that_cannot_be_applied_says_why_and_stops_nothing(delay):
    named = replace(delay, stock=with_overrides(delay.stock, {"index_rule.index": "none such"}))
    for fit, cause in ((with_indices(delay, a=(2, 0)), "too short"), (named, "none such")):
        record, said = beside(fit)
        assert record is None
        assert cause in str(about(said, "no_index_rule"))
