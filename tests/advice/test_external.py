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
