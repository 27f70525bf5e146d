"""Posteriors against the plain Stan programs', and against a known truth."""

import numpy as np
import pandas as pd
import pytest
from said import topics

import stockstan

# Medians of benchmarks/baseline/yddm_plain.stan at the default settings, in kt.
YEARLY = {
    "beverton_holt": {"ssb0": 3175, "steepness": 0.918, "sigma_r": 0.309, "sigma_c": 0.173}
    | {"sigma_f": 0.070, "initial_f": 1.42, "biomass": 306},
    "hockey_stick": {"ssb0": 2170, "break_point": 69, "sigma_r": 0.313, "sigma_c": 0.179}
    | {"sigma_f": 0.052, "initial_f": 1.58, "biomass": 284},
}


def medians(fit, names):
    posterior = fit.posterior["posterior"]
    last = posterior.to_dataset().isel(year=-1)
    return {name: float(last[name].median()) for name in names}


def assert_matches(fit, expected):
    assert fit.converged
    for name, value in medians(fit, expected).items():
        loose = name in ("sigma_f", "break_point")
        assert value == pytest.approx(expected[name], rel=0.15 if loose else 0.05), name


def divergent_share(fit):
    return float(fit.posterior["sample_stats"]["diverging"].mean())


@pytest.mark.parametrize("curve", YEARLY)
@pytest.mark.parametrize("quick", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_jack_mackerel_has_the_plain_programs_posterior(external, curve, quick):
    config = external / "jack_mackerel/yddm.yaml"
    fit = stockstan.fit(config, overrides={"recruitment.curve": curve}, quick=quick, progress=False)
    assert_matches(fit, YEARLY[curve])
    assert "catchability_prior" in topics(fit.messages)
    assert fit.verdict == "yellow"
    assert quick or divergent_share(fit) < 0.001


@pytest.mark.slow
def test_jack_mackerel_in_other_units_gives_the_same_answer(external):
    folder = external / "jack_mackerel"
    catch = pd.read_csv(folder / "catch.csv").eval("catch = 1000 * catch")
    indices = pd.read_csv(folder / "indices.csv").eval("n0 = 37 * n0")
    overrides = {
        "units": {"catch": "t", "weight": "kg", "numbers": "fish"},
        "biology.growth.von_bertalanffy.a": 0.0117e-3,
        "priors.ssb0": {"uniform": [1e5, 1e7]},
    }
    tables = {"catch": catch, "indices": indices}
    fit = stockstan.fit(folder / "yddm.yaml", tables, overrides=overrides, progress=False)
    assert_matches(fit, YEARLY["beverton_holt"] | {"ssb0": 3_175_000, "biomass": 306_000})


@pytest.mark.slow
def test_red_seabream_mixes_well_and_has_the_size_of_the_vpa(repo):
    fit = stockstan.fit(repo / "configs/red_seabream_yddm.yaml", progress=False)
    assert fit.verdict != "red"
    assert divergent_share(fit) < 0.005
    assert fit.diagnostics["min_ess_bulk"] > 400
    published = pd.read_csv(repo / "examples/red_seabream/published/summary.csv")["biomass"]
    ratio = fit.timeseries.query("quantity == 'biomass'").iloc[-1, 2:] / published.iloc[-1]
    assert ratio["lower"] < 1 < ratio["upper"]
    assert 1 / 1.5 < ratio["estimate"] < 1.5


@pytest.mark.slow
def test_red_seabream_has_the_vpas_msy_if_its_recruits_do_not_rise_either(repo):
    """FRA's hockey stick is level from about the present SSB, as a steepness of 1 is."""
    config, level = repo / "configs/red_seabream_yddm.yaml", {"priors.steepness": {"fixed": 1}}
    fit = stockstan.fit(config, overrides=level, quick=True, progress=False)
    assert fit.reference_points().loc["msy", "estimate"] == pytest.approx(6700, rel=0.15)


def status(fit):
    last = fit.timeseries.groupby("quantity").last()
    return last.loc["b_ratio"], last.loc["f_ratio"]


def test_namibian_hake_agrees_with_a_schaefer_model(external):
    """SPiCT has MSY 275 kt, B/Bmsy 1.41 and F/Fmsy 0.54."""
    fit = stockstan.fit(external / "namibian_hake/yddm.yaml", quick=True, progress=False)
    b, f = status(fit)
    assert fit.verdict != "red"
    assert fit.reference_points().loc["msy", "estimate"] == pytest.approx(275, rel=0.15)
    assert f["estimate"] < 1 < b["estimate"]
    assert b["lower"] < 1.41 < b["upper"]
    assert f["lower"] < 0.54 < f["upper"]


def test_atlantic_bigeye_starts_unfished_and_ends_overfished(external):
    """ICCAT's age-structured models have B/Bmsy 0.59 and F/Fmsy 1.63."""
    fit = stockstan.fit(external / "atlantic_bigeye/yddm.yaml", quick=True, progress=False)
    b, f = status(fit)
    assert fit.verdict != "red"
    assert fit.summary().loc["initial_depletion", "lower"] > 0.9
    assert b["estimate"] < 1 < f["estimate"]
    assert b["lower"] < 0.59 < b["upper"]
    assert f["lower"] < 1.63 < f["upper"]


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["beverton_holt", "hockey_stick"])
def test_the_monthly_intervals_cover_the_simulated_truth(repo, curve):
    folder = repo / "benchmarks/monthly_stock"
    fit = stockstan.fit(
        folder / "mddm.yaml", overrides={"recruitment.curve": curve}, progress=False
    )
    truth = pd.read_csv(folder / "truth.csv")["biomass"].to_numpy()
    biomass = fit.timeseries.query("quantity == 'biomass'")
    assert fit.converged
    assert divergent_share(fit) < 0.001
    assert np.mean((biomass["lower"] < truth) & (truth < biomass["upper"])) > 0.9
