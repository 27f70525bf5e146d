"""Red seabream advice against FRA's tables."""

from functools import cache

import numpy as np
import pytest
from aged_stocks import estimates, published, seabream
from numpy.testing import assert_allclose

from stockstan.advice.tables import by_year
from stockstan.workflows.advice import advise_again

# FRA's interval for the ABC shows that its 2025 recruitment was not random, but it gives neither
# the value nor the rule. 16,535 was back-calculated from its mean catch tables and is NOT a
# published number, so the mean catches below are partly calibrated. The intervals, SSB and
# probabilities are independent checks.
BACK_CALCULATED = {2025: {"value": 16_535, "deviation": float(np.log(16_535 / (1.2 * 12_579)))}}


@cache
def advice(known, fmsy_rule=False):
    settings = {"reference_points.msy": "deterministic"}  # quick, and the rule has its own levels
    if known:
        settings["projection.known_recruits"] = BACK_CALCULATED
    if fmsy_rule:
        settings["projection.rule.f_target"] = {"spr": 25.6}
        settings["projection.rule.ssb_target"] = 39_300
    return advise_again(seabream(), settings)


def scenarios(table, suffix=""):
    return [("current F" if b == "current" else f"beta {float(b):g}") + suffix for b in table.index]


def worst_miss(found, quantity, name, unit=1.0):
    table = published(name)
    suffix = ", no hatchery" if name.endswith("no_hatchery") else ""
    ours = by_year(found.projection, quantity).loc[scenarios(table, suffix)] * unit
    return np.nanmax(np.abs(ours.to_numpy() - table.to_numpy()))  # some cells were unreadable


def rows(found, quantity, year):
    chosen = found.projection.query("quantity == @quantity and year == @year")
    return chosen.set_index("scenario")[["estimate", "lower", "upper"]]


def test_the_abc_as_the_report_describes_the_method():
    found = advice(False)
    assert found.year == 2026
    assert found.abc["estimate"] == pytest.approx(6730, rel=0.005)
    assert rows(found, "catch", 2025)["estimate"]["beta 1"] == pytest.approx(5638, abs=15)
    assert rows(found, "ssb", 2026)["estimate"]["beta 1"] == pytest.approx(15_900, abs=100)
    assert rows(found, "biomass", 2026)["estimate"]["beta 1"] == pytest.approx(24_000, abs=200)
    chances = rows(found, "p_above_ssb_target", 2035)["estimate"]
    assert_allclose(chances[["beta 1", "beta 1, no hatchery"]], [0.86, 0.78], atol=0.05)


def test_the_abc_with_the_back_calculated_recruitment():
    found, table = advice(True), published("projection_2026")
    assert_allclose(list(found.abc.values()), [6730, 6680, 6780], atol=15)
    assert rows(found, "catch", 2025)["estimate"]["beta 1"] == pytest.approx(5638, abs=10)
    assert rows(found, "biomass", 2026)["estimate"]["beta 1"] == pytest.approx(24_000, abs=100)
    assert_allclose(
        rows(found, "catch", 2026).loc[scenarios(table)], table.iloc[:, :3].fillna(0), atol=15
    )
    rates = rows(found, "exploitation_rate", 2026)["estimate"][scenarios(table)]
    assert_allclose(100 * rates, table["exploitation_pct"], atol=0.6)


@pytest.mark.parametrize(("known", "mean", "ends"), [(False, 0.015, 0.025), (True, 0.007, 0.01)])
def test_ssb_in_2035(known, mean, ends):
    table = published("projection_2035")
    ours = rows(advice(known), "ssb", 2035).loc[scenarios(table)].to_numpy() / 1000
    assert_allclose(ours[:, 0], table["ssb_mean_kt"], rtol=mean)
    assert_allclose(ours[:, 1:], table[["ssb_p05_kt", "ssb_p95_kt"]], rtol=ends)


@pytest.mark.parametrize("rule", ["", "fmsy_rule_"])
@pytest.mark.parametrize(("known", "tonnes", "kilotonnes"), [(False, 75, 1.7), (True, 25, 0.8)])
def test_mean_catch_and_ssb_by_beta_and_year(known, tonnes, kilotonnes, rule):
    found = advice(known, True) if rule else advice(known)
    for hatchery in ("", "_no_hatchery"):
        assert worst_miss(found, "catch", f"{rule}mean_catch{hatchery}") < tonnes
        assert worst_miss(found, "ssb", f"{rule}mean_ssb_kt{hatchery}", 1e-3) < kilotonnes


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("prob_above_target", "target"),
        ("prob_above_target_no_hatchery", "target"),
        ("prob_above_limit", "limit"),
        ("fmsy_rule_prob_above_sbmsy", "target"),
        ("fmsy_rule_prob_above_sbmsy_no_hatchery", "target"),
    ],
)
def test_probabilities_with_the_back_calculated_recruitment(name, level):
    found = advice(True, True) if name.startswith("fmsy") else advice(True)
    assert worst_miss(found, f"p_above_ssb_{level}", name, 100) < 3


def test_the_chance_of_reaching_sbmsy_under_the_adopted_rule():
    settings = {"projection.known_recruits": BACK_CALCULATED, "projection.rule.ssb_target": 39_300}
    found = advise_again(seabream(), settings | {"reference_points.msy": "deterministic"})
    assert worst_miss(found, "p_above_ssb_target", "prob_above_sbmsy", 100) < 3


def derived_points(**settings):
    projection = {"rule": {"ssb_target": {"percent_of_msy": 84}}, "runs": 1, "betas": []}
    found = advise_again(seabream(), {"projection": projection, "reference_points": settings})
    return estimates(found.reference_points)


def test_stochastic_reference_points():
    selectivity = seabream().stock.config.reference_points.selectivity
    points = derived_points(selectivity=selectivity)
    assert points["ssb_msy"] == pytest.approx(39_300, rel=0.01)
    assert points["msy"] == pytest.approx(6700, abs=60)
    assert points["f_msy"] / np.mean(selectivity) == pytest.approx(0.14, abs=0.005)
    assert points["spr_msy"] == pytest.approx(25.6, abs=0.15)
    assert points["ssb_target"] == pytest.approx(13_100, rel=0.015)
    assert points["ssb_limit"] == pytest.approx(9000, abs=150)
    assert points["ssb_ban"] == pytest.approx(1400, abs=100)


def test_f_over_current_f_by_beta():
    table = published("projection_2026")
    ours = by_year(advice(False).projection, "f_over_current_f").loc[scenarios(table), 2026]
    assert_allclose(ours, table["f_over_fcurrent"], atol=0.015)


@pytest.mark.parametrize("msy", ["deterministic", "stochastic"])
def test_the_yield_of_ages_1_to_6_peaks_above_the_adopted_target(msy):
    """The report describes its 13,100 t so, but its own parameters put that peak at 16,200 t."""
    rule = {key: {"yield_of_ages": "1-6"} for key in ("f_target", "ssb_target")}
    settings = {
        "projection": {"rule": rule | {"ssb_limit": 0, "ssb_ban": 0}, "runs": 1, "betas": []}
    }
    settings |= {"reference_points.msy": msy, "reference_points.stochastic_runs": 300}
    points = estimates(advise_again(seabream(), settings).reference_points)
    selectivity = np.array(seabream().stock.config.reference_points.selectivity)
    biology = seabream().stock.tables["biology"]
    m, weight = biology["natural_mortality"].to_numpy(), biology["weight"].to_numpy()
    f = np.arange(0.2, 0.29, 1e-4)[:, None] * selectivity
    alive = np.exp(f + m - np.cumsum(f + m, axis=1))
    best = (alive * np.exp(-m / 2) * -np.expm1(-f) * weight)[:, :6].sum(axis=1).argmax()
    assert points["f_target"] == pytest.approx(f[best].mean(), rel=0.01)
    assert points["ssb_target"] == pytest.approx(16_200, rel=0.015)


@pytest.mark.parametrize(("percent", "lowest", "highest"), [(50, 1.0, 1.1), (95, 0.9, 0.99)])
def test_the_largest_beta_lies_between_those_of_the_published_table(percent, lowest, highest):
    """The published chances for 2035 are 86% at beta 1, and 100% at 0.9."""
    settings = {"reference_points.msy": "deterministic", "projection.runs": 500}
    settings["projection.beta_goal"] = {"year": 2035, "percent": percent}
    found = advise_again(seabream(), settings | {"projection.betas": []}).beta_goal
    assert lowest <= found["beta"] <= highest
    both = [found["beta"], round(found["beta"] + 0.01, 2)]
    rows = advise_again(seabream(), settings | {"projection.betas": both}).projection
    meets, misses = by_year(rows, "p_above_ssb_target").loc[[f"beta {b:g}" for b in both], 2035]
    assert found["probability"] == meets >= percent / 100 > misses


def test_deterministic_levels_lie_on_the_hockey_sticks_rising_limb():
    selectivity = seabream().stock.config.reference_points.selectivity
    points = derived_points(selectivity=selectivity, msy="deterministic")
    assert_allclose([points["ssb_limit"], points["ssb_ban"]], [8948, 1491], atol=1)
    target = advice(False).reference_points["f_target"]["estimate"]
    assert target / np.mean(selectivity) == pytest.approx(0.28271, abs=1e-5)
