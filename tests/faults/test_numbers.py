"""A number far from the stock's own is named, and the numbers of real stocks are not."""

from pathlib import Path

import pandas as pd
import pytest
from said import about, fields_in, topics

import stockstan

REPO = Path(__file__).parents[2]
EXAMPLE = REPO / "examples" / "red_seabream"
VPA, YDDM = "red_seabream_vpa", "red_seabream_yddm"
KG = [0.136, 0.382, 0.742, 1.19, 1.69, 2.23, 3.53]


def check(name=VPA, overrides=None, **tables):
    return stockstan.check(REPO / "configs" / f"{name}.yaml", tables, overrides=overrides)


def spoilt(name, rows, column, factor):
    table = pd.read_csv(EXAMPLE / f"{name}.csv", index_col=0).astype(float)
    table.loc[rows, column] *= factor
    return table.reset_index()


def places(checked):
    cells = map(fields_in, about(checked.messages, "outlier")["cells"]["items"])
    return [(cell["year"], cell.get("age")) for cell in cells]


@pytest.mark.parametrize(
    ("kind", "name", "column", "age"),
    [
        ("catch_at_age", "catch_at_age", "1", 1),
        ("catch_at_age", "catch_at_age", "2", 2),
        ("indices", "index", "setnet", None),
    ],
)
def test_a_slip_in_the_last_year_is_named_and_is_not_green(tmp_path, kind, name, column, age):
    file = tmp_path / "typo.csv"
    spoilt(name, 2024, column, 10).to_csv(file, index=False)
    fit = stockstan.fit(REPO / "configs" / f"{VPA}.yaml", overrides={f"data.{kind}": str(file)})
    assert places(fit) == [(2024, age)]
    assert str(about(fit.messages, "outlier")["source"]).endswith(file.name)
    assert fit.verdict != "green"
    assert check(VPA, {f"data.{kind}": {"file": str(file), "accept": "outlier"}}).ready


@pytest.mark.parametrize(
    ("kind", "name", "column"),
    [("catch", "catch", "catch"), ("mean_weight", "mean_weight", "mean_weight")],
)
def test_the_tables_of_other_models_are_compared_too(kind, name, column):
    assert places(check(YDDM, **{kind: spoilt(name, 2010, column, 0.1)})) == [(2010, None)]


def test_a_change_of_unit_part_way_is_named_where_it_starts():
    index = spoilt("index", slice(2019, None), "setnet", 1000)
    assert (2019, None) in places(check(indices=index))
    assert check(VPA, {"indices.setnet.exclude_years": "2019-2024"}, indices=index).ready


def test_a_strong_year_class_is_no_slip():
    table = pd.read_csv(EXAMPLE / "catch_at_age.csv", index_col=0)
    for age in range(4):
        table.iloc[age - 4, age] *= 10
    assert "outlier" not in topics(check(catch_at_age=table.reset_index()).messages)


@pytest.mark.parametrize("column", ["weight", "natural_mortality", "maturity"])
def test_biology_is_compared_between_ages(column):
    found = about(check(biology=spoilt("biology", "5", column, 0.1)).messages, "age_outlier")
    assert (fields_in(found)["age"], fields_in(found)["next"]) == (4, 5)


@pytest.mark.parametrize(
    ("key", "wrong", "right"),
    [
        ("projection.known_recruits", {2025: 15_000_000}, {2025: 15_000}),
        ("projection.hatchery_recruits", 282_000, 282),
        ("projection.weights", {2026: [136, 382, *KG[2:]]}, {2026: KG}),
        ("projection.known_catches", {2025: 50}, {2025: 5000}),
        ("recruitment.fixed.slope", 1200, 1.2),
        ("projection.catches", [5, 6], [0, 100, 5000, 6000]),
        ("projection.rule.f_target.spr", 87, 60),
        ("recruitment.fixed.sd", 0.63, 0.3),
        ("vpa.plus_group_f_ratio", 0.1, 0.5),
        ("projection.known_f", {2025: 0.04}, {2025: 0.2}),
    ],
)
def test_a_setting_in_another_unit_is_named(key, wrong, right):
    found = [said for said in check(VPA, {key: wrong}).messages if said.severity == "warning"]
    assert found
    assert all(said.topic == "far_from_stock" and said["key"].startswith(key) for said in found)
    assert check(VPA, {key: right}).ready


@pytest.mark.parametrize(
    ("key", "wrong", "right"),
    [("known_catches", 5, 5000), ("known_recruits", 15_000_000, 15_000)],
)
def test_settings_are_compared_without_a_catch_at_age_too(key, wrong, right):
    found = about(check(YDDM, {f"projection.{key}": {2025: wrong}}).messages, "far_from_stock")
    assert found["key"] == f"projection.{key}.2025"
    assert check(YDDM, {f"projection.{key}": {2025: right}}).ready
