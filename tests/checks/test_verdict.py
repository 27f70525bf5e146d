"""One verdict, wherever a fit is shown."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from aged_stocks import SEABREAM
from refitting import InProcess
from synthetic_fit import make_fit
from typer.testing import CliRunner

import stockstan
from stockstan import models, storage
from stockstan.checks.verdict import judge
from stockstan.cli.app import build_app
from stockstan.core.messages import warning
from stockstan.evaluation.jobs import Job, run_job
from stockstan.evaluation.result import Refit

# A curve that gives a fifth of the recruits that the stock has had.
BARREN = {"recruitment.fixed.slope": 0.24}
QUICK = {"projection.runs": 100, "reference_points.msy": "deterministic"}


@pytest.fixture(autouse=True)
def no_figures_or_workers(monkeypatch):
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))
    monkeypatch.setattr("stockstan.workflows.evaluation.workers_for", lambda *_: InProcess())


@pytest.fixture(scope="module")
def red():
    with pytest.warns(RuntimeWarning, match="red verdict.*Catch and MSY"):
        return stockstan.fit(SEABREAM, overrides=BARREN | QUICK)


def with_diagnostics(**changes):
    fit = make_fit()
    return replace(fit, diagnostics={**fit.diagnostics, **changes})


def run(*words):
    return CliRunner().invoke(build_app(), [str(word) for word in words])


def text_of(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "colour", "red", "yellow"),
    [
        ({"divergences": 2, "max_tree_depth_hits": 300}, "green", [], []),  # of 400 draws
        ({"divergences": 3}, "yellow", [], ["Divergences"]),
        ({"min_ess_bulk": 350}, "yellow", [], ["Sample size"]),
        ({"divergences": 21, "min_ess_bulk": 350}, "red", ["Divergences"], ["Sample size"]),
    ],
)
def test_the_samplers_troubles_are_graded(changes, colour, red, yellow):
    verdict = judge(with_diagnostics(**changes))
    assert (verdict.colour, verdict.red, verdict.yellow) == (colour, red, yellow)
    assert [str(reason["name"]) for reason in verdict.reasons] == (red or yellow)


def test_a_warning_is_yellow_and_no_convergence_is_red():
    assert judge(replace(make_fit(), warnings=(warning("other", "Look."),))).yellow == ["Warnings"]
    assert judge(replace(make_fit(), converged=False, diagnostics={})).red == ["Convergence"]


def test_a_sampled_fit_has_the_same_checks_after_saving(tmp_path):
    fit = with_diagnostics(divergences=3)
    storage.save_assessment(fit, tmp_path)
    assert judge(storage.load_assessment(tmp_path)) == judge(fit)


def test_a_refit_keeps_its_verdict_when_it_loses_its_tables(monkeypatch):
    fit = make_fit()
    rows = fit.tables["observations"].assign(observed=1.0)
    monkeypatch.setattr(models, "fit", lambda *_: replace(fit, tables={"observations": rows}))
    slim = run_job(Job("peel", fit.stock), cores=1)
    assert not slim.tables
    assert Refit.of("peel", slim).verdict == "red"


def test_the_shipped_vpa_is_green():
    assert repr(stockstan.fit(SEABREAM)).endswith("converged, 0 warnings, verdict green>")


def test_a_red_fit_is_red_in_its_files_and_on_the_console(red, tmp_path):
    assert red.converged
    assert repr(red).endswith("verdict RED>")
    summary = json.loads(text_of(red.save(tmp_path) / "summary.json"))
    assert (summary["verdict"], summary["verdict_reasons"]) == ("red", list(red.verdict_reasons))
    assert '"box fail"><p>Red. The answer is not' in text_of(tmp_path / "report.html")
    with pytest.warns(RuntimeWarning, match="red verdict"):
        assert stockstan.load(tmp_path).verdict_reasons == red.verdict_reasons
    result = run("report", tmp_path)
    assert result.exit_code == 3
    assert "Fail: Catch and MSY" in result.output
    assert "Verdict: Red." in result.output


def test_advice_from_a_red_fit_is_marked(red, tmp_path):
    with pytest.warns(RuntimeWarning, match="must not be used.*Catch and MSY"):
        advice = stockstan.project(red)
    assert (advice.verdict, advice.converged) == ("red", True)
    assert "RED VERDICT" in repr(advice)
    result = run("project", red.save(tmp_path))
    assert result.exit_code == 3
    assert "RED VERDICT: do not use this advice." in result.output
    saved = json.loads(text_of(tmp_path / "advice.json"))
    assert saved.pop("verdict") == "red"
    assert "red verdict" in saved["warnings"][0]

    with storage.claim(tmp_path) as folder, folder.writing("old advice") as staging:
        (staging / "advice.json").write_text(json.dumps(saved))  # as earlier releases wrote it
    assert run("report", tmp_path).exit_code == 3
    assert '"box fail"><p>RED VERDICT' in text_of(tmp_path / "report.html")


def test_a_comparison_and_a_batch_show_the_red_fit(red, tmp_path):
    folder = red.save(tmp_path / "barren")
    for command in ("compare", "batch"):
        out = tmp_path / command
        result = run(command, SEABREAM, folder, "--out", out, "--peels", 0)
        assert result.exit_code == (3 if command == "batch" else 0), result.output
        assert list(pd.read_csv(out / f"{command}.csv")["verdict"]) == ["green", "red"]
        assert "red verdict" in result.output
        assert '<span class="tag fail">' in text_of(out / "report.html")


def test_a_red_scenario_is_marked_and_warns():
    with pytest.warns(RuntimeWarning, match="barren converged, but with a red verdict"):
        evaluation = stockstan.sensitivity(
            SEABREAM, overrides=QUICK | {"sensitivity": {"barren": BARREN}}, progress=False
        )
    summary = evaluation.summary()
    assert summary["base"]["verdict"] == "green"
    assert summary["scenarios"]["barren"]["verdict"] == "red"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stock", "year", "priors"),
    [
        ("atlantic_bigeye", 1950, {}),
        ("atlantic_bigeye", 1950, {"sigma_c": {"fixed": 0.1}}),
        ("namibian_hake", 1965, {}),
        ("namibian_hake", 1965, {"sigma_c": {"fixed": 0.1}}),
    ],
)
def test_a_developing_fishery_under_the_thesis_priors_is_red(external, stock, year, priors):
    overrides = {"priors": {"preset": "thesis", **priors}}
    with pytest.warns(RuntimeWarning, match=f"red verdict.*{year}.*preset: general"):
        fit = stockstan.fit(
            external / stock / "yddm.yaml", overrides=overrides, quick=True, progress=False
        )
    assert (fit.converged, fit.verdict) == (True, "red")
