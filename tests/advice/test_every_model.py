"""Each model's projection against its own reference points, from its saved starter."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from aged_stocks import REPO
from numpy.testing import assert_allclose

from stockstan import models, storage
from stockstan.advice.tables import by_year
from stockstan.inputs.load import with_overrides
from stockstan.results.advice import advise_again

pytestmark = pytest.mark.parametrize("model", ["yddm", "mddm", "sam", "vpa"])


@cache
def saved(model):
    fit = storage.load_assessment(REPO / "tests" / "saved_results" / "format_1" / model)
    if model == "vpa":
        fit = replace(fit, stock=with_overrides(fit.stock, {"vpa.project_bootstrap": True}))
    return fit


def test_a_noise_free_projection_at_fmsy_settles_at_bmsy(model):
    fit = saved(model)
    draws, years = len(fit.pooled("b_msy")), 400
    population = models.model_for(fit.stock).population(fit, draws, years, None)
    effort = population.msy_effort()
    year = population.start().fish(effort)
    for _ in range(years - 1):
        year = year.next_year().fish(effort)
    # At the edge of collapse, a hockey stick keeps any SSB that is below its break point.
    stable = population.equilibrium(1.02 * effort).catch > 0
    assert stable.mean() > 0.5
    for name, found in {"b_msy": year.biomass, "msy": year.catch}.items():
        assert_allclose(found[stable], fit.pooled(name)[stable], rtol=2e-3)
    assert_allclose(year.fishing_mortality, fit.pooled("f_msy"), rtol=2e-3)


def test_the_same_advice_runs(model):
    fit = saved(model)
    catch = float(f"{0.3 * fit.series('catch')['estimate'].iloc[-1]:.2g}")
    projection = {"years": 6, "betas": [1, 0], "catches": [catch], "runs": 400}
    projection["rule"] = {"f_target": {"spr": 40}, "beta": 0.5}
    known = fit.series("recruits")["estimate"].mean()
    first = models.model_for(fit.stock).population(fit, 1, 1, None).start().year
    projection["known_recruits"] = {first + 1: known}
    advice = advise_again(fit, {"projection": projection, "reference_points.msy": "deterministic"})
    points = {name: value["estimate"] for name, value in advice.reference_points.items()}
    assert points["spr_target"] == pytest.approx(40)
    assert 0 < points["ssb_ban"] < points["ssb_limit"] < points["ssb_target"]
    assert points["msy"] == pytest.approx(np.median(fit.pooled("msy")), rel=1e-3)
    mean = {name: by_year(advice.projection, name) for name in ("catch", "ssb", "recruits")}
    assert advice.abc["estimate"] == mean["catch"].loc["beta 0.5", first + 1] > 0
    assert mean["catch"].loc["beta 0", first + 1] == 0
    assert mean["catch"].loc[f"catch {catch:.12g}", first + 1] == pytest.approx(catch, rel=1e-4)
    assert_allclose(mean["recruits"][first + 1], known)
    assert mean["ssb"].loc[["beta 1", "beta 0.5", "beta 0"], first + 5].is_monotonic_increasing


def test_only_a_fit_without_a_curve_is_said_to_have_none(model):
    fit = saved(model)
    stock = fit.stock
    if model in ("yddm", "mddm"):  # their default is the starter's Beverton-Holt
        stock = with_overrides(stock, {"recruitment.curve": None})
    projection = {"years": 2, "betas": [], "runs": 10}
    settings = {"projection": projection, "reference_points.msy": "deterministic"}
    advice = advise_again(replace(fit, stock=stock), settings)
    assert "msy" in advice.reference_points
    assert "Without a stock-recruit curve" not in " ".join(advice.notes)
