"""Other people's forecasts, from their own data and settings."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stockstan


def test_the_saithe_forecast_of_the_stockassessment_package(external):
    folder = external / "north_sea_saithe"
    advice = stockstan.project(folder / "sam.yaml", overrides={"sampler.method": "ml"})
    keys = ["scenario", "year", "quantity"]
    theirs = pd.read_csv(folder / "published" / "forecast.csv").set_index(keys)
    ours = advice.projection.set_index(keys).loc[theirs.index]
    assert_allclose(ours["median"], theirs["median"], rtol=0.03)
    assert_allclose(ours[["lower", "upper"]], theirs[["lower", "upper"]], rtol=0.04)
    table, medians = advice.catch_options().set_index("option"), theirs["median"].unstack([1, 2])
    for column in ("catch", "landings", "fishing_mortality", "ssb"):
        assert_allclose(table[column], medians[2019, column][table.index], rtol=0.03)
    assert_allclose(table["next_ssb"], medians[2020, "ssb"][table.index], rtol=0.03)
    assert advice.abc["estimate"] is None


def test_fras_sardine_advice(external):
    folder = external / "pacific_sardine"
    advice = stockstan.project(folder / "vpa.yaml")

    def published(name):
        return pd.read_csv(folder / "published" / f"{name}.csv", index_col=0)

    stated = published("advice")["value"]
    assert advice.year == 2025
    assert advice.abc["estimate"] == pytest.approx(stated["abc_2025_kt"], abs=2)
    for quantity, name in {"catch": "mean_catch_kt", "ssb": "mean_ssb_kt"}.items():
        table = published(name)
        assert_allclose(advice.table(quantity).loc[table.index], table, rtol=0.01)
    table = published("percent_above_target")
    assert_allclose(100 * advice.table("p_above_ssb_target").loc[table.index], table, atol=2)
    recruits = published("mean_recruits").iloc[:, 0]
    assert_allclose(advice.table("recruits").loc["beta 0.85", recruits.index], recruits, rtol=0.015)
    row = advice.projection.query("scenario == 'beta 0.85' and year == 2031 and quantity == 'ssb'")
    ends = stated[["ssb_2031_5th_percentile_kt", "ssb_2031_95th_percentile_kt"]]
    assert_allclose(row[["lower", "upper"]].iloc[0], ends, rtol=0.015)
    points = advice.reference_points()["estimate"]
    assert_allclose(points[["msy", "ssb_msy"]], stated[["msy_kt", "ssb_target_kt"]], rtol=0.015)


def test_saithes_reference_points_are_those_of_the_msy_package(external):
    config = external / "north_sea_saithe" / "ices_reference_points.yaml"
    advice = stockstan.project(config, method="ml")
    points = advice.reference_points()["estimate"]
    assert points["bpa"] == pytest.approx(148_685, abs=1)
    for theirs in ([1, 30, 69], [2, 33, 65]):  # at two seeds, as below
        assert_allclose([100 * x for x in advice.ices["curves"].values()], theirs, atol=10)
    tolerances = {
        "f_msy": 0.015,
        "f_msy_lower": 0.015,
        "f_msy_upper": 0.015,
        "f_p05": 0.02,
        "f_lim": 0.025,
    }
    for theirs in ([0.279, 0.177, 0.424, 0.603, 0.741], [0.281, 0.180, 0.434, 0.601, 0.736]):
        assert (abs(points[list(tolerances)] - theirs) < list(tolerances.values())).all()
    assert_allclose(points["landings_at_f_msy"], [147_860, 147_810], rtol=0.02)
    assert_allclose(points["ssb_p05"], [306_300, 300_300], rtol=0.05)

    def with_points(**keys):
        overrides = {f"reference_points.ices.{key}": value for key, value in keys.items()}
        return stockstan.project(advice.fit, overrides=overrides).reference_points()["estimate"]

    assert with_points(blim="break_point", f_msy=0.3)["blim"] == pytest.approx(112_660, rel=0.005)
    capped = with_points(blim=350_000)
    assert capped["f_msy"] == capped["f_p05"] == pytest.approx(0.2705, abs=0.0095)
