import json

import pandas as pd
import pytest
import yaml
from closed_loops import EXAMPLE, PERFECT, QUICK_MSY, SELF, SIMPLE, changed, exact
from typer.testing import CliRunner

import stockstan
from stockstan import storage
from stockstan.cli.app import build_app
from stockstan.workflows import saving

pytestmark = pytest.mark.usefixtures("in_process")
STATISTICS = ["risk", "p_above_target", "mean_catch", "catch_variation", "ssb_bias", "failed_fits"]


def mse(*arguments):
    return CliRunner().invoke(build_app(), ["mse", *map(str, arguments)], catch_exceptions=False)


def test_the_example_writes_its_table_and_a_page_that_opens_with_the_answer(tmp_path, no_figures):
    small = ["--replicates", 2, "--set", "mse.years=2", "--set", "vpa.bootstrap=20"]
    small += ["--set", f"reference_points={QUICK_MSY}"]
    done = mse(EXAMPLE, *small, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "mse.csv")
    assert done.exit_code == 0
    assert list(table) == ["truth", "procedure", "statistic", "estimate", "lower", "upper"]
    assert {name: list(table[name].unique()) for name in table.columns[:3]} == {
        "truth": ["base", "hyperstable", "unreported"],
        "procedure": ["perfect", "simple", "shortcut", "vpa", "index"],
        "statistic": STATISTICS,
    }
    known = table.dropna()
    assert len(known) == len(table) - 3  # an index rule estimates no SSB
    assert ((known["lower"] <= known["estimate"]) & (known["estimate"] <= known["upper"])).all()
    assert "[2/2] replicates, 0:00:00 left" in done.output
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("the risk limit of 5%") < page.index("<table")
    assert "kept from an earlier run" in mse(EXAMPLE, *small, "--out", tmp_path).output


def test_saved_fits_are_pooled_under_a_file_of_procedures_in_japanese(tmp_path, monkeypatch):
    name = "=<b>慎重 $x$"
    for folder, fit in {"a": exact(), "b": exact(sd=0.1)}.items():
        (tmp_path / folder).mkdir()
        storage.save_assessment(fit, tmp_path / folder)
    greedy = SIMPLE | {"set": {"projection.rule.beta": 4}}
    procedures = {name: PERFECT | {"set": {"projection.rule.beta": 0.2}}, "greedy": greedy}
    section = {"mse": {"years": 3, "replicates": 3, "procedures": procedures}}
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(section, sort_keys=False), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    done = mse("a", "b", "--procedures", "rules.yaml", "--weights", "3,1", "--language", "ja")
    out = tmp_path / "results" / "rules_mse"
    summary, page = (
        json.loads((out / "mse.json").read_bytes()),
        (out / "report.html").read_text("utf-8"),
    )
    assert (done.exit_code, summary["truth_weights"]) == (0, {"a": 0.75, "b": 0.25})
    assert [one["meets_limit"] for one in summary["results"]] == [True, False]
    assert f"These meet the risk limit of 5%: {name}." in done.output
    assert "以下になる管理方式：=&lt;b&gt;慎重 $x$。" in page
    assert pd.read_csv(out / "mse.csv")["procedure"][0] == f"'{name}"
    assert {path.name for path in (out / "figures").iterdir()} == {
        "mse_risk.png",
        "mse_paths_1.png",
    }


def test_bad_input_stops_before_any_work_and_leaves_no_folder(tmp_path, in_process):
    done = mse(EXAMPLE, "--set", "mse.procedures.vpa.interval=0", "--out", tmp_path / "out")
    assert (done.exit_code, in_process.tasks_run, (tmp_path / "out").exists()) == (2, 0, False)
    assert "mse.procedures.vpa.interval" in done.output


@pytest.mark.slow
def test_the_folder_of_a_fit_is_not_written_over(tmp_path, no_figures):
    with storage.claim(tmp_path) as folder:
        saving.save(exact(), folder)
    done = mse(tmp_path, "--set", "mse.procedures.p={assessment: truth}", "--out", tmp_path)
    assert (done.exit_code, "it holds a fit" in done.output) == (2, True)


def test_python_takes_a_fit_and_refuses_a_setting_that_needs_a_new_one():
    section = {"mse": {"years": 2, "replicates": 2, "procedures": {"vpa": SELF}}}
    fit = changed(exact(), section)
    result = stockstan.mse(fit, overrides={"projection.rule.ssb_limit": 60}, progress=False)
    assert (result.summary()["ssb_limit"], "risk limit" in repr(result)) == (60, True)
    assert "Meets limit" in result._repr_html_()
    with pytest.raises(stockstan.InputError, match=r"vpa\.ridge: a finished fit cannot change"):
        stockstan.mse(fit, overrides={"vpa.ridge": 0.5})
