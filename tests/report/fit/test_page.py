import json
import os
import re
import shutil
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic_fit import YEARS, make_fit, make_stock

from stockstan.core.messages import verbatim
from stockstan.evaluation.findings import examine
from stockstan.models.assessment import Assessment, labelled, point_value, values_of
from stockstan.report.fit import data_fit, history, tables
from stockstan.report.fit.history import split_periods
from stockstan.report.fit.page import write_report

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
PROBE = """<script>onload = () => { document.title = "probe" + JSON.stringify({
  widths: [...document.images].map(image => image.naturalWidth),
  fetched: performance.getEntriesByType("resource").map(entry => entry.name),
  overflows: document.documentElement.scrollWidth > innerWidth}) }</script>"""


@pytest.fixture(scope="module")
def report(awkward_fit, tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib warns of a missing glyph
        return write_report(awkward_fit, tmp_path_factory.mktemp("report"))


def headings(path):
    return re.findall("<h2>(.*)</h2>", path.read_text(encoding="utf-8"))


def test_the_summary_comes_first(report):
    assert headings(report) == [
        *("Summary", "Key figures", "Stock history", "Stock status", "Productivity"),
        *("Age structure", "Checks", "Fit to the data", "Parameters", "Priors", "Sampling"),
        "Assumptions",
        "Provenance",
    ]


def test_figures_are_files_with_our_own_names(report):
    assert {path.stem for path in report.parent.rglob("*.png")} == {
        *(
            "summary",
            "recruitment",
            "timeseries",
            "kobe",
            "productivity",
            "at_age",
            "catch_fit",
            "index_fit",
        ),
        *("index_residuals", "catch_residuals_at_age", "priors", "trace", "pairs", "energy"),
    }


def test_the_page_refers_to_nothing_outside_itself(report):
    html = report.read_text(encoding="utf-8")
    targets = re.findall(r'(?:src|href)="([^"]*)', html)
    assert targets
    assert all(target.startswith(("data:image/png", "#")) for target in targets)
    assert not re.search(r"https?:|url\(|@import|<script|<link", html)
    assert "マアジ &lt;script&gt;" in html


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_page_loads_in_a_browser(report, tmp_path):
    # The page forbids scripts and requests; lift that in a copy, to see what it would do.
    html = re.sub("<meta http-equiv.*>", lambda _: PROBE, report.read_text(encoding="utf-8"))
    copy = tmp_path / "copy.html"
    copy.write_text(html, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1100,800"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root with its sandbox
    done = subprocess.run([CHROMIUM, *flags, copy.as_uri()], capture_output=True, timeout=180)
    if b"sandbox" in done.stderr and not done.stdout:
        pytest.skip("this system does not let Chromium start its sandbox")
    seen = json.loads(re.search("<title>probe(.*)</title>", done.stdout.decode("utf-8"))[1])
    assert seen == {"widths": [1400] * 14, "fetched": [], "overflows": False}


def test_key_figures_carry_their_year_and_unit(awkward_fit):
    row = tables.key_figures(awkward_fit).blocks[0].frame.iloc[2]
    lower, median, upper = np.quantile(awkward_fit.pooled("recruits")[:, -1], (0.025, 0.5, 0.975))
    assert row.to_dict() == {
        "Quantity": "Recruits (thousand fish)",
        "2020": f"{median:,.0f} ({lower:,.0f} to {upper:,.0f})",
        "Forecast for 2021": "",
    }


def test_a_point_estimate_gets_no_intervals_and_no_sampler_checks(tmp_path):
    timeseries = pd.DataFrame({"year": [2019, 2020], "quantity": "ssb", "estimate": [5.0, 6.0]})
    curve = pd.DataFrame({"fishing_mortality": [0, 1], "spr": [100, 20], "estimate": [0, 2]})
    fit = Assessment(
        make_stock(),
        timeseries.assign(lower=np.nan, upper=np.nan),
        parameters={},
        reference_points={"f_spr30": point_value(0.4)},
        tables={"per_recruit": curve.assign(lower=np.nan, upper=np.nan)},
        notes=(verbatim("2018 is missing."),),
    )
    html = write_report(fit, tmp_path).read_text(encoding="utf-8")
    assert all(text in html for text in ("F at 30% SPR", "there is no MSY", "2018 is missing."))
    assert not re.search("interval|R-hat|Kobe", re.sub("base64,[^>]*", "", html))


def test_split_catches_are_marked(draw):
    fit = make_fit()
    table = fit.tables["observations"]
    table = table.assign(split=(table["kind"] == "catch") & table["year"].isin([1991, 1992, 2000]))
    monthly = labelled(
        values_of(np.ones((2, len(YEARS), 12))),
        quantity=["fishing_mortality"],
        year=YEARS,
        month=range(1, 13),
    )
    fit = replace(fit, tables={"observations": table, "monthly": monthly})
    assert split_periods(fit) == [(1991, 1992), (2000, 2000)]
    by_month, seasons = (draw(plot.panels[0]) for plot in history.months(fit).blocks)
    assert [(p.get_x(), p.get_width()) for p in by_month.patches] == [(1991, 2), (2000, 1)]
    np.testing.assert_allclose(seasons.lines[0].get_ydata(), 100 / 12)
    marks = draw(data_fit.data_fits(examine(fit)).blocks[0].panels[0]).lines[-1]
    assert (marks.get_label()[:5], list(marks.get_xdata())) == ("Split", [1991, 1992, 2000])
