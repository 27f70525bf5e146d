"""A page has one MSY, which a varying stock can hold, and one future."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import SEABREAM
from saved_fits import saved

import stockstan
from stockstan.advice.abc import advise
from stockstan.advice.status import MSY_POINTS, as_shown, status_summary
from stockstan.core.formats import number
from stockstan.inputs.load import with_overrides
from stockstan.report.figure import on_kobe_axes

QUICK = {"reference_points.stochastic_runs": 200, "reference_points.stochastic_years": 60}
# The equilibrium MSY lies on the break point, where a stock whose recruits vary cannot stay.
CURVE = {"slope": 0.3, "break_point": 50_000, "sd": 0.4, "autocorrelation": 0.5}
VARYING = QUICK | {"recruitment.fixed": CURVE, "projection.rule": None, "projection.runs": 200}


def estimates(fit):
    return {name: value["estimate"] for name, value in fit.reference_points.items()}


def with_settings(fit, settings):
    return replace(fit, stock=with_overrides(fit.stock, QUICK | settings))


@pytest.fixture(scope="module")
def varying():
    return stockstan.fit(SEABREAM, overrides=VARYING)


def test_the_status_is_against_the_msy_of_the_advice(varying):
    own, status = estimates(varying._assessment), varying.status()["estimate"]
    advised = advise(varying._assessment).reference_points
    for name in MSY_POINTS:
        assert status[name] == pytest.approx(advised[name]["estimate"])
    assert status["f_msy"] < 0.9 * own["f_msy"] and status["ssb_msy"] > 1.2 * own["ssb_msy"]
    ssb = varying._assessment.series("ssb")["estimate"].iloc[-1]
    assert status["b_ratio"] == pytest.approx(ssb / status["ssb_msy"])
    assert varying.reference_points().loc["msy", "estimate"] == own["msy"]


def test_the_f_ratio_is_within_two_percent_of_one_solved_at_the_new_spr(varying):
    status = varying.status()["estimate"]
    rule = {"f_target": {"spr": float(status["spr_msy"])}}
    solved = stockstan.fit(SEABREAM, overrides=VARYING | {"projection.rule": rule})
    exact = solved.tables["status"].query("quantity == 'f_over_f_target'")["estimate"].iloc[-1]
    assert status["f_ratio"] == pytest.approx(exact, rel=0.02)


def test_the_first_screen_and_summary_say_which_msy_is_which(varying, tmp_path, no_figures):
    varying.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    ours, own = summary["status"]["msy"]["estimate"], summary["reference_points"]["msy"]["estimate"]
    assert summary["status"]["msy_method"] == "stochastic" and number(ours) != number(own)
    page = re.sub(r"<[^>]+>\s*", "|", (tmp_path / "report.html").read_text(encoding="utf-8"))
    first_screen = page[: page.index("Key figures")]
    assert number(ours) in first_screen and number(own) not in first_screen
    assert re.findall(rf"([^|]+)\|+{number(own)}\|", page) == ["MSY of the fitted equilibrium"]


def test_the_public_kobe_plot_ends_at_the_status(varying):
    from matplotlib.figure import Figure

    ax = stockstan.figures.kobe(varying, ax=Figure().add_subplot())
    last = next(line for line in ax.lines if line.get_label() == "2024").get_xydata()[0]
    assert last == pytest.approx(varying.status()["estimate"][["b_ratio", "f_ratio"]].to_numpy())


@pytest.mark.parametrize("model", ["yddm", "mddm", "sam"])
def test_draws_chances_and_the_target_follow_the_shown_msy(model):
    fit = with_settings(saved(model), {"reference_points.msy": "stochastic"})
    advice = advise(fit)
    shown = as_shown(fit, advice)
    factor = np.median(fit.pooled("b_msy")) / advice.reference_points["b_msy"]["estimate"]
    np.testing.assert_allclose(shown.pooled("b_ratio"), fit.pooled("b_ratio") * factor, 1e-6)
    assert shown.probabilities["b_below_msy"] == np.mean(shown.pooled("b_ratio")[:, -1] < 1)
    assert estimates(shown)["equilibrium_msy"] == estimates(fit)["msy"]
    assert on_kobe_axes(shown, advice)[0]["ssb_target"] == pytest.approx(1)
    assert fit.forecast and not shown.forecast


def test_an_equilibrium_that_holds_stays_the_estimate_from_the_medians():
    fit = with_settings(saved("yddm"), {"reference_points.msy": "deterministic"})
    assert as_shown(fit) is fit
    assert status_summary(fit)["reference_points_basis"] == "equilibrium at the posterior medians"


def test_the_sardine_is_shown_against_fras_msy(external):
    status = stockstan.fit(external / "pacific_sardine/vpa.yaml").status()["estimate"]
    assert [status["msy"], status["ssb_msy"]] == pytest.approx([389, 1187], rel=0.02)
