"""The age-length key, catch curve and simplified method, on the Lake Saiko tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import linregress, t

import stockstan
from stockstan import InputError
from stockstan.inputs.load import read_stock
from stockstan.models.data_limited.catch_curve.data import stock_numbers


@pytest.fixture(scope="module")
def saiko(repo):
    return lambda name: pd.read_csv(repo / "examples/kunimasu" / f"{name}.csv")


@pytest.fixture(scope="module")
def example(repo):
    return stockstan.fit(repo / "configs/kunimasu_simplified_cohort.yaml")


def by_age(*years):
    return pd.DataFrame(years, pd.Index(range(2001, 2001 + len(years)), name="year"))


def test_key_gives_the_published_ages(saiko, example):
    ages = stockstan.apply_age_length_key(saiko("length_frequency"), saiko("age_length_key"))
    assert_allclose(ages, saiko("published/age_composition").set_index("year"), atol=6)
    assert_allclose(ages.sum(axis=1), [1334, 1193, 1733, 606])
    assert_allclose(example.tables["ages_by_length"], saiko("published/age_by_length"), atol=6)


def test_key_gives_the_published_catch_at_age_in_a_table_that_models_read(saiko, example):
    tables = {"catch_at_age": example.tables["catch_at_age"]}
    ours = read_stock({"model": "vpa"}, tables=tables).tables["catch_at_age"]
    printed = saiko("catch_at_age").set_index("year").loc[2015:].to_numpy()
    assert (abs(ours.to_numpy() - printed) < 0.005 * printed.sum(axis=1, keepdims=True)).all()
    unpooled = stockstan.apply_age_length_key(
        saiko("length_frequency"), saiko("age_length_key"), saiko("catch_total")
    )
    assert_allclose(unpooled[5] + unpooled[6], ours[5])


def test_numbers_from_the_published_z(saiko):
    table = saiko("published/table4_simplified")
    years = table.groupby("year").first()
    ours = stock_numbers(years["catch"], years["z"], [4, 5, 6, 7])
    assert_allclose(ours["numbers"], table["numbers"], rtol=0.001)
    assert_allclose(ours["numbers"] * table["kunimasu_share"], table["kunimasu"], rtol=0.012)


def test_numbers_from_the_published_ages(saiko):
    table = saiko("published/table4_simplified")
    ours = stockstan.simplified_cohort(
        saiko("published/age_composition"),
        saiko("catch_total"),
        life_span=6,
        other_life_spans=[4, 5, 7],
    )
    assert_allclose(ours["total_mortality"], table["z"], atol=0.01)
    assert_allclose(ours["numbers"], table["numbers"], rtol=0.01)
    assert_allclose(ours["numbers"] * table["kunimasu_share"], table["kunimasu"], rtol=0.015)


def test_numbers_from_lengths_and_key(saiko, example):
    table, ours = saiko("published/table4_simplified"), example.tables["life_spans"]
    assert_allclose(ours["total_mortality"], table["z"], atol=0.025)
    assert_allclose(ours["numbers"], table["numbers"], rtol=0.025)
    chosen = example.timeseries.query("quantity == 'numbers'")["estimate"]
    assert_allclose(chosen, [95_519, 72_425, 67_841, 47_106], atol=1)


def test_catch_curve_is_least_squares_from_the_peak_without_the_plus_group():
    line = stockstan.catch_curve(by_age([20, 400, 170, 50, 22, 300])).loc[2001]
    expected = linregress([1, 2, 3, 4], np.log([400, 170, 50, 22]))
    assert (line["first_age"], line["last_age"]) == (1, 4)
    assert line["total_mortality"] == pytest.approx(-expected.slope)
    assert line["upper"] == pytest.approx(-expected.slope + t.ppf(0.975, 2) * expected.stderr)


def test_age_with_no_fish_is_left_out_and_named():
    curves = stockstan.catch_curve(by_age([800, 400, 0, 100, 50]), last_age=4)
    assert curves.loc[2001, "total_mortality"] == pytest.approx(np.log(2))
    assert any("age 2 in 2001" in note for note in curves.attrs["notes"])


def test_years_without_an_estimate_are_empty_and_named():
    ages = by_age([800, 200, 50, 9], [100, 90, 81, 9], [0, 0, 5, 1], [0, 0, 0, 0])
    catch = pd.DataFrame({"year": ages.index, "catch": 1000})
    with pytest.warns(RuntimeWarning) as caught:
        table = stockstan.simplified_cohort(ages, catch, life_span=5)
    total = np.log(4)
    assert_allclose(table["numbers"], [1000 * total / (total - 0.5) / 0.75, *[np.nan] * 3])
    said = " ".join(str(warning.message) for warning in caught)
    assert "No estimate for 2003, 2004" in said
    assert "Z does not exceed M in 2002" in said


def test_natural_mortality_stands_for_a_life_span(repo, example):
    overrides = {"simplified_cohort.life_span": None, "biology.natural_mortality": 2.5 / 6}
    other = stockstan.fit(repo / "configs/kunimasu_simplified_cohort.yaml", overrides=overrides)
    assert_allclose(other.timeseries["estimate"], example.timeseries["estimate"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda key: key.query("year != 2016"), "2016, lengths 10 to 15: fish were measured"),
        (lambda key: key.drop(index=1), "2015, lengths 10 to 15: the proportions add up to 0.6"),
    ],
)
def test_key_that_does_not_cover_the_lengths_is_refused(saiko, change, message):
    with pytest.raises(InputError, match=message):
        stockstan.apply_age_length_key(saiko("length_frequency"), change(saiko("age_length_key")))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"simplified_cohort.life_span": 1}, "leaves nothing for fishing"),
        ({"simplified_cohort.life_span": None}, "give either"),
        ({"catch_curve.first_age": 5}, "below the last age"),
        ({"catch_curve.last_age": 1}, "two or more ages"),
        ({"catch_curve.plus_group": 9}, "ages 0 to 6"),
        ({"data.catch_numbers": None}, "needs this table"),
        ({"data.age_length_key": None}, "give age_length_key"),
    ],
)
def test_bad_settings_are_refused(repo, overrides, message):
    with pytest.raises(InputError, match=message):
        stockstan.fit(repo / "configs/kunimasu_simplified_cohort.yaml", overrides=overrides)
