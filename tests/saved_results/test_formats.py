"""Results saved by earlier releases must open whole. Never change the files to suit the code."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stockstan
from stockstan import models
from stockstan.storage import claim
from stockstan.workflows.reopening import rewrite_report

SAVED = sorted(Path(__file__).parent.glob("format_*/*"))
pytestmark = pytest.mark.filterwarnings("ignore:Th(is|e) fit has not converged")
each_folder = pytest.mark.parametrize("folder", SAVED, ids=lambda p: f"{p.parent.name}-{p.name}")


def test_every_model_has_a_saved_result():
    assert {folder.name for folder in SAVED} == set(models.PACKAGES)


@each_folder
def test_it_opens_whole(folder):
    fit = stockstan.load(folder)
    summary = json.loads((folder / "summary.json").read_bytes())
    assert (fit.converged, list(fit.warnings)) == (summary["converged"], summary["warnings"])
    # The sampled ones were run too briefly to converge.
    assert fit.verdict == ("red" if summary["engine"] else "green")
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
        median = fit.posterior["posterior"]["biomass"].median(["chain", "draw"])
        np.testing.assert_allclose(median, biomass, rtol=1e-5)
        points = sum(x.shape[-1] for x in fit.posterior["log_likelihood"].data_vars.values())
        assert points == len(fit.tables["observations"])


@pytest.mark.parametrize(
    "folder",
    [path for path in SAVED if path.name in ("yddm", "mddm", "sam", "vpa")],
    ids=lambda p: p.name,
)
def test_it_gives_advice(folder):
    advice = stockstan.project(stockstan.load(folder), overrides={"projection.runs": 100})
    assert advice.abc["estimate"] > 0


@pytest.mark.slow
@each_folder
def test_its_report_can_be_drawn(folder, tmp_path):
    with claim(shutil.copytree(folder, tmp_path / "copy")) as copy:
        rewrite_report(copy)
    assert "<img" in (copy.path / "report.html").read_text(encoding="utf-8")
