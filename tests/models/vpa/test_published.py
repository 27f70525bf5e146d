"""The VPA against published assessments, within what their printed inputs allow."""

import numpy as np
import pandas as pd
import plain_vpa
import pytest
from aged_stocks import REPO, at_age, estimates, fit, published, seabream
from numpy.testing import assert_allclose

from stockstan.checks.verdict import judge
from stockstan.inputs.load import read_stock, with_overrides

FRASYR_CASES = [
    *("changing_by_age", "changing_given_selectivity", "changing_untuned", "no_plus_group"),
    *("scale_greatest", "scale_none", "scale_sum", "f_ratio_held", "two_step"),
    *("recruits_given", "recruits_recent_f", "exploitable_biomass", "index_weights"),
    *("ridge_recent_f", "ridge_recent_selectivity", "ridge_without_plus_group"),
]


def table(path):
    return pd.read_csv(path, index_col=0, encoding="utf-8")


def status(quantity):
    return seabream().tables["status"].query("quantity == @quantity")["estimate"]


def test_seabream_numbers_f_and_biomass_at_age():
    assert_allclose(at_age(seabream(), "numbers"), published("numbers_at_age"), rtol=0.004)
    assert_allclose(at_age(seabream(), "biomass"), published("biomass_at_age"), rtol=0.007)
    assert_allclose(at_age(seabream(), "fishing_mortality"), published("f_at_age"), atol=0.006)
    assert_allclose(seabream().series("recruits")["estimate"][2024], 16_776, rtol=0.002)


def test_seabream_terminal_rule_matches_an_independent_implementation():
    expected = [0.2257, 0.4872, 0.4654, 0.2555, 0.2225, 0.1741, 0.1741]
    assert_allclose(at_age(seabream(), "fishing_mortality")[-1], expected, atol=0.0002)
    found = estimates(seabream().parameters)
    fitted = found["catchability[setnet]"], found["sigma_index[setnet]"]
    assert_allclose(fitted, [2.8020e-4, 0.10995], rtol=1e-4)
    assert_allclose(seabream().diagnostics["objective"], 0.21760, rtol=1e-4)
    assert seabream().converged
    assert not seabream().warnings


def test_seabream_totals_spr_and_f_ratios():
    summary, series = published("summary"), seabream().series
    assert_allclose(series("biomass")["estimate"], summary["biomass"], rtol=0.002)
    assert_allclose(series("ssb")["estimate"], summary["ssb"], rtol=0.002)
    assert_allclose(series("catch")["estimate"], summary["catch"], rtol=0.001)
    rates = 100 * series("exploitation_rate")["estimate"]
    assert_allclose(rates, summary["exploitation_pct"], atol=0.6)
    assert_allclose(status("spr"), summary["spr_pct"], atol=0.05)
    assert_allclose(status("f_over_f_target"), summary["f_over_ftarget"], atol=0.01)
    assert_allclose(series("f_ratio")["estimate"], summary["f_over_fmsy"], atol=0.01)


def test_seabream_deterministic_reference_points():
    points = estimates(seabream().reference_points)
    assert_allclose([points["ssb_msy"], points["msy"]], [39_474, 6728], atol=1)
    assert_allclose([points["spr_msy"], points["spr_current"]], [25.65, 11.4], atol=0.05)
    ratios = points["f_current_over_f_msy"], points["f_current_over_f_target"]
    assert_allclose(ratios, [1.70, 0.87], atol=0.01)


def test_seabream_hatchery_split():
    table, summary = seabream().tables["hatchery"].set_index("year"), published("summary")
    assert_allclose(table["hatchery"], summary["recruits_hatchery"], atol=10)
    assert_allclose(table["wild"], summary["recruits_wild"], rtol=0.002)
    survival = published("hatchery").set_index("recruit_year")["survival_to_age1"].dropna()
    assert_allclose(table["survival"].dropna(), survival, atol=0.01)


@pytest.mark.parametrize(
    ("method", "independent"),
    [("two_step", (1.172, 0.0600, 0.757)), ("joint", (1.158, 0.0599, 0.758))],
)
def test_seabream_hockey_stick(method, independent):
    """FRA fitted an earlier assessment, so only a loose match with its values is fair."""
    fixed = {"break_point": 12_993}  # the least SSB, as FRA chose
    settings = {"curve": "hockey_stick", "autocorrelation": method, "years": "1987-2020"}
    stock = with_overrides(seabream().stock, {"recruitment": settings | {"fixed": fixed}})
    found = estimates(fit(stock).parameters)
    slope, sd, rho = found["slope"], found["sigma_r"], found["autocorrelation"]
    assert_allclose([slope, sd, rho], independent, rtol=0.003)
    assert slope == pytest.approx(1.20, rel=0.05)
    assert slope * 12_993 == pytest.approx(15_095, rel=0.02)
    assert (sd, rho) == (pytest.approx(0.063, abs=0.006), pytest.approx(0.733, abs=0.05))


def test_kunimasu_untuned_with_its_own_plus_group():
    stock = read_stock(REPO / "configs" / "kunimasu_vpa.yaml")
    folder = REPO / "examples" / "kunimasu" / "published"
    f, numbers = (
        pd.read_csv(folder / name, index_col=0, encoding="utf-8").to_numpy()[:, :6]
        for name in ("table5_f_at_age.csv", "table6_numbers_at_age.csv")
    )
    found = fit(stock)
    assert_allclose(at_age(found, "fishing_mortality"), f, atol=0.001)
    assert_allclose(at_age(found, "numbers")[:, 1:], numbers[:, 1:], rtol=0.002)  # NaN in 2012 too
    assert_allclose(at_age(found, "numbers")[:, 0], numbers[:, 0], rtol=0.005)
    assert set(found.timeseries["quantity"]) == {"recruits", "fishing_mortality"}
    solved = fit(with_overrides(stock, {"vpa.oldest_f": None}))
    assert_allclose(at_age(solved, "fishing_mortality")[-1, -2:], 0.7724, atol=1e-4)
    assert_allclose(at_age(solved, "numbers")[-1, 1:].sum(), 97_753, rtol=1e-4)


def test_jack_mackerel_is_near_fras_assessment(external):
    folder = external / "jack_mackerel"
    found = fit(read_stock(folder / "vpa.yaml"))
    f, numbers = (table(folder / f"published/{name}.csv").T for name in ("faa", "naa"))
    assert_allclose(at_age(found, "numbers"), numbers, rtol=0.05)
    assert_allclose(at_age(found, "fishing_mortality")[-1], f.loc["2015"], rtol=0.1)
    biomass = table(folder / "published/summary.csv")["biomass_kt"]
    assert_allclose(found.series("biomass")["estimate"][2015], biomass[2015], rtol=0.02)


@pytest.mark.parametrize("curve", ["beverton_holt", "hockey_stick"])
def test_jack_mackerel_matches_a_plain_calculation(external, curve):
    folder = external / "jack_mackerel"
    found = fit(read_stock(folder / "vpa.yaml", overrides={"recruitment.curve": curve}))
    numbers, f = plain_vpa.jack_mackerel(folder)
    assert_allclose(at_age(found, "numbers"), numbers, rtol=1e-4)
    assert_allclose(at_age(found, "fishing_mortality"), f, rtol=1e-4)
    points, ahead = estimates(found.reference_points), estimates(found.forecast)
    assert 0 < points["msy"] < points["b_msy"] < points["k"]
    assert_allclose(found.tables["yield_curve"]["estimate"].max(), points["msy"], rtol=0.002)
    assert np.isfinite([found.series(name)["estimate"] for name in ("b_ratio", "f_ratio")]).all()
    assert found.forecast["year"] == 2016
    assert 0 < ahead["ssb"] < ahead["biomass"]


@pytest.mark.parametrize("case", FRASYR_CASES)
def test_frasyr_on_its_test_stock(external, case):
    folder = external / "frasyr_cases"
    found = fit(read_stock(folder / f"{case}.yaml"))
    assert found.converged
    assert_allclose(at_age(found, "numbers"), table(folder / f"expected/{case}.csv").T, rtol=3e-5)
    if case != "changing_untuned":
        objective = table(folder / "expected/objectives.csv")["objective"][case]
        assert_allclose(found.diagnostics["objective"], objective, atol=1e-4)


@pytest.mark.parametrize("case", ["vpa", "three_years", "ridge"])
def test_chub_mackerel_against_frasyr(external, case):
    folder = external / "chub_mackerel_vpa"
    found = fit(read_stock(folder / f"{case}.yaml"))
    assert_allclose(at_age(found, "numbers"), table(folder / f"expected/{case}.csv").T, rtol=3e-5)
    assert "fail" not in {check.tone for check in judge(found).checks}


def test_chub_mackerel_f_powers_and_curve(external):
    folder = external / "chub_mackerel_vpa"
    curve = {"curve": "hockey_stick", "loss": "absolute", "autocorrelation": "two_step"}
    found = fit(read_stock(folder / "vpa.yaml", overrides={"recruitment": curve}))
    f, values = table(folder / "published/faa.csv").T, estimates(found.parameters)
    assert_allclose(at_age(found, "fishing_mortality")[-5:], f, rtol=1e-4)
    powers = table(folder / "published/powers.csv")["power"]
    assert_allclose([values[f"power[{index}]"] for index in powers.index], powers, rtol=1e-4)
    fitted = [values[name] for name in ("slope", "sigma_r", "autocorrelation")]
    assert_allclose(fitted, [7.090, 0.860, 0.413], atol=0.001)
    assert_allclose(values["break_point"], 1875, atol=0.5)


def test_pacific_sardine_from_fras_workbook(external):
    folder = external / "pacific_sardine"
    found = fit(read_stock(folder / "vpa.yaml", overrides={"projection": None}))
    f, numbers = (table(folder / f"published/{name}.csv").T for name in ("faa", "naa"))
    assert_allclose(at_age(found, "fishing_mortality")[-1], f.loc["2023"], atol=0.01)
    assert_allclose(at_age(found, "numbers")[-7:], numbers.loc["2017":], rtol=0.005)
    ssb, theirs = found.series("ssb")["estimate"], table(folder / "published/summary.csv")["ssb_kt"]
    assert_allclose(ssb, theirs, rtol=0.04)
    assert_allclose(ssb.loc[2010:], theirs.loc[2010:], rtol=0.005)
    assert "fail" not in {check.tone for check in judge(found).checks}
