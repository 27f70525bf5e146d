"""Results saved by earlier releases must open whole. Never change the files to suit the code."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockstan
from stockstan.core.formats import number
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.storage import claim, load_assessment
from stockstan.workflows.saving import rewrite_report

HERE = Path(__file__).parent
KINDS = HERE / "release_0.2"
SAVED = sorted([*HERE.glob("format_*/*"), *HERE.glob("release_*/*")])
PARTS = ("advice.json", "retro.json")
pytestmark = pytest.mark.filterwarnings("ignore:Th(is|e) fit has not converged")
each_folder = pytest.mark.parametrize("folder", SAVED, ids=lambda p: f"{p.parent.name}-{p.name}")


def test_every_model_has_a_saved_result():
    assert {folder.name for folder in SAVED} >= set(MODEL_SPECS)


@each_folder
def test_it_names_no_folder_of_the_machine_that_wrote_it(folder):
    for path in filter(Path.is_file, folder.rglob("*")):
        assert not re.search(rb"/(tmp|home|root|work|Users|var)/", path.read_bytes()), path


@each_folder
def test_it_opens_whole(folder):
    fit = stockstan.load(folder)
    summary = json.loads((folder / "summary.json").read_bytes())
    assert (fit.converged, list(fit.warnings)) == (summary["converged"], summary["warnings"])
    # The sampled ones were run too briefly to converge.
    sampled = bool(summary["engine"]) and summary.get("method") != "ml"
    assert fit.verdict == ("red" if sampled else "green")
    for key, table in {
        "parameters": fit.summary(),
        "reference_points": fit.reference_points(),
    }.items():
        expected = {name: value["estimate"] for name, value in summary[key].items()}
        assert table["estimate"].replace(np.nan, None).to_dict() == expected
    assert set(fit.forecast().index) <= set(summary["forecast"])
    written = pd.read_csv(folder / "timeseries.csv")
    pd.testing.assert_frame_equal(fit.timeseries, written, check_dtype=False)
    assert {name: len(table) for name, table in fit.tables.items()} == {
        path.stem: len(pd.read_csv(path)) for path in folder.glob("tables/*.csv")
    }
    assert (fit.posterior is not None) == (folder / "posterior.nc").exists()
    if summary["engine"]:
        biomass = written[written["quantity"] == "biomass"]["estimate"]
        draws = fit.posterior["posterior"]["biomass"]
        estimate = draws.median(["chain", "draw"]) if sampled else draws.isel(chain=0, draw=0)
        np.testing.assert_allclose(estimate, biomass, rtol=1e-5)
    if sampled:
        points = sum(x.shape[-1] for x in fit.posterior["log_likelihood"].data_vars.values())
        assert points == len(fit.tables["observations"])


def test_the_later_kinds_keep_what_makes_them_so():
    assert load_assessment(KINDS / "yddm_general").stock.config.priors["preset"] == "general"
    assert stockstan.load(KINDS / "sam_ml").method == "ml"
    at_age = stockstan.load(KINDS / "vpa_changing_plus_group").tables["at_age"]
    ages = at_age.query("quantity == 'numbers'").groupby("year")["estimate"].count()
    assert ages.tolist() == [4] * 10 + [5] * 20


@pytest.mark.filterwarnings("error::stockstan.errors.ResultsWarning")
def test_saved_advice_and_a_retrospective_are_in_the_report_again(tmp_path, monkeypatch):
    monkeypatch.setattr("stockstan.report.page.render", lambda plots: [b""] * len(plots))
    with claim(shutil.copytree(KINDS / "sam_ml", tmp_path / "copy")) as copy:
        rewrite_report(copy)
    advice, retro = (json.loads((KINDS / "sam_ml" / name).read_bytes()) for name in PARTS)
    report, page = ((copy.path / name).read_text("utf-8") for name in ("report.html", "retro.html"))
    assert number(advice["abc"]["estimate"]) in report
    assert f"{retro['mohn_rho']['recruits']:.3f}" in page
    for name in PARTS:
        assert (copy.path / name).read_bytes() == (KINDS / "sam_ml" / name).read_bytes()


@pytest.mark.filterwarnings("error::stockstan.errors.ResultsWarning")
@pytest.mark.parametrize("kind", ["ices_vpa", "index_rule"])
def test_saved_advice_of_other_rules_is_shown_and_given_again(kind, tmp_path, no_figures):
    folder = HERE / "release_0.3" / kind
    abc = json.loads((folder / "advice.json").read_bytes())["abc"]["estimate"]
    with claim(shutil.copytree(folder, tmp_path / "copy")) as copy:
        rewrite_report(copy)
    assert number(abc) in (copy.path / "report.html").read_text("utf-8")
    assert stockstan.project(stockstan.load(folder)).abc["estimate"] == pytest.approx(abc)
    assert (copy.path / "profile.html").exists() == (folder / "profile.json").exists()


@pytest.mark.slow
@each_folder
def test_its_report_can_be_drawn(folder, tmp_path):
    with claim(shutil.copytree(folder, tmp_path / "copy")) as copy:
        rewrite_report(copy)
    assert "<img" in (copy.path / "report.html").read_text(encoding="utf-8")
