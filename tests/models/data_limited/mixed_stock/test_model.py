"""The Lake Saiko VPA, its split by species, and the comparison of the two methods."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from said import about

import stockstan
from stockstan import InputError


@pytest.fixture(scope="module")
def saiko(repo):
    return lambda name: pd.read_csv(repo / "examples/kunimasu" / f"{name}.csv", index_col="year")


@pytest.fixture(scope="module")
def fit(repo):
    def run(overrides=None, **tables):
        config = repo / "configs/kunimasu_mixed_stock.yaml"
        return stockstan.fit(config, tables, overrides=overrides)

    return run


@pytest.fixture(scope="module")
def as_published(fit):
    return fit({"vpa.oldest_f": 1.091})


def at_age(fit, quantity):
    rows = fit.tables["at_age"].query("quantity == @quantity")
    return rows.pivot(index="year", columns="age", values="estimate")


def totals(fit, method):
    return fit.tables["species_split"].query("method == @method").set_index("year")


def test_vpa_example_gives_the_published_f_and_numbers(repo, saiko):
    vpa = stockstan.fit(repo / "configs/kunimasu_vpa.yaml")
    printed = saiko("published/table6_numbers_at_age").drop(columns="total").fillna(0)
    numbers = at_age(vpa, "numbers").fillna(0)
    assert_allclose(at_age(vpa, "fishing_mortality"), saiko("published/table5_f_at_age"), atol=1e-3)
    assert_allclose(numbers.iloc[:, 1:], printed.iloc[:, 1:], rtol=0.002)
    assert_allclose(numbers["0"], printed["0"], rtol=0.005)


def test_split_by_age(saiko, as_published):
    printed = saiko("published/table8_kunimasu_at_age")
    mixed_total = saiko("published/table9_comparison")["mixed_vpa"]
    assert_allclose(totals(as_published, "vpa")["mixed"], mixed_total, rtol=2e-4)
    assert_allclose(totals(as_published, "vpa")["species"], printed.pop("total"), rtol=0.007)
    cells = as_published.tables["species_at_age"].set_index("year").fillna(0)
    rounding = 0.0005 * at_age(as_published, "numbers").fillna(0) + 2
    assert ((cells - printed).abs() <= rounding).all(axis=None)


def test_overall_split_for_every_life_span(saiko, as_published):
    printed = saiko("published/table4_simplified")["kunimasu"]
    assert_allclose(as_published.tables["life_spans"]["species"], printed, rtol=0.025)
    assert totals(as_published, "simplified").loc[2012, "species"] == pytest.approx(110_130 * 0.071)


def test_vpa_borrows_its_terminal_f_from_the_simplified_method(fit, saiko):
    chained = fit()
    fishing = at_age(chained, "fishing_mortality")
    assert fishing.loc[2018, "5+"] == pytest.approx(1.5128 - 2.5 / 6, abs=1e-4)
    assert_allclose(fishing, saiko("published/table5_f_at_age"), atol=0.01)
    mixed_total = saiko("published/table9_comparison")["mixed_vpa"]
    assert_allclose(totals(chained, "vpa")["mixed"], mixed_total, rtol=0.001)
    lines = chained.tables["method_comparison"].set_index("stock")
    assert_allclose(lines["adjusted_r2"], [-0.15, 0.86], atol=0.02)
    assert list(lines["years"]) == [7, 7]


@pytest.mark.parametrize(
    ("stock", "slope", "r2", "p", "p_tolerance"),
    [("mixed", 0.2918, -0.15, 0.66, 0.005), ("kunimasu", 1.3073, 0.86, 0.002, 0.0005)],
)
def test_published_regressions(saiko, stock, slope, r2, p, p_tolerance):
    table = saiko("published/table9_comparison")
    line = stockstan.compare_methods(table[f"{stock}_vpa"], table[f"{stock}_simplified"][::-1])
    assert line["slope"] == pytest.approx(slope, abs=1e-4)
    assert line["adjusted_r2"] == pytest.approx(r2, abs=0.005)
    assert line["p_value"] == pytest.approx(p, abs=p_tolerance)


def test_regression_needs_years():
    with pytest.raises(InputError, match="indexed by year"):
        stockstan.compare_methods(pd.Series([1, 2, 4]), pd.Series([1, 2, 3]))
    first = pd.Series([1, 2, 4], [2001, 2002, 2003])
    with pytest.raises(InputError, match="share 2 years"):
        stockstan.compare_methods(first, first.rename(lambda year: year + 1))


def test_split_function_joins_by_year_and_age(saiko):
    numbers = saiko("published/table6_numbers_at_age")
    by_age = stockstan.split_by_species(numbers, saiko("kunimasu_share_at_age").iloc[::-1, ::-1])
    printed = saiko("published/table8_kunimasu_at_age")["total"]
    assert_allclose(by_age.sum(axis=1), printed, rtol=0.007)
    overall = stockstan.split_by_species(saiko("earlier_estimates"), saiko("kunimasu_share")[1:])
    assert_allclose(overall["numbers"], [np.nan, 47_792 * 0.14, 61_710 * 0.074])
    with pytest.raises(InputError, match="same ages"):
        stockstan.split_by_species(saiko("earlier_estimates"), saiko("kunimasu_share_at_age"))


def test_overall_share_splits_a_vpa_without_shares_by_age(fit, saiko):
    vpa = totals(fit({"data.species_share_at_age": None}), "vpa")
    assert_allclose(vpa["species"], vpa["mixed"] * saiko("kunimasu_share")["share"])


def test_year_without_a_share_is_empty_not_zero(fit, saiko):
    found = fit(species_share_at_age=saiko("kunimasu_share_at_age").drop(2014))
    assert np.isnan(totals(found, "vpa").loc[2014, "species"])
    assert about(found.messages, "no_share")["years"]["items"] == (2014,)


def test_bad_tables_are_refused(fit, saiko):
    shares = saiko("kunimasu_share_at_age")
    with pytest.raises(InputError, match="needs the same"):
        fit(species_share_at_age=shares.iloc[:, 1:])
    with pytest.raises(InputError, match="2013: a share is empty"):
        fit(species_share_at_age=shares.replace(0.625, np.nan))
    with pytest.raises(InputError, match="2015: the simplified method estimates this year too"):
        fit(earlier_estimates=pd.DataFrame({"year": [2014, 2015], "numbers": 1000}))
    with pytest.raises(InputError, match="the split by age needs it"):
        fit({"data.catch_at_age": None})
