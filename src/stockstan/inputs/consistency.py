"""Checks on a stock's tables taken together."""

import pandas as pd

from stockstan.inputs import limits
from stockstan.inputs.cells import fold, heading
from stockstan.inputs.index_checks import check_covariates, check_index_errors
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.inputs.text import listing
from stockstan.inputs.weight_checks import check_catch_weighting, check_index_precision, places

# Unit slips are factors of ten or more. Honest sums of products miss by a few tens of percent.
_SLIP = 5.0
_MISMATCH = 1.25


def check_consistency(stock: Stock) -> list[str]:
    """Raise InputError for what cannot be right, and return notes on what may not be."""
    _refuse_mean_weight_as_index(stock)
    return [
        *_index_notes(stock),
        *check_index_errors(stock),
        *check_index_precision(stock),
        *check_catch_weighting(stock),
        *check_covariates(stock),
        *_catch_at_age_notes(stock),
        *_sum_of_products_notes(stock),
    ]


def _refuse_mean_weight_as_index(stock: Stock) -> None:
    """One file may hold both tables. The hindcast also tells the two apart by this name."""
    if MEAN_WEIGHT not in stock.tables:
        return
    for name in stock.index_names:
        if heading(name) == heading(MEAN_WEIGHT) and fold(name) != "weight":
            raise stock.table_error(
                "indices",
                f"index {name}",
                "this is the mean weight, and would be fitted as an index too. Pick it with "
                f"`columns: {{mean_weight: {name}}}` beside `file` under `data.mean_weight`, or "
                "rename the index.",
            )


def _index_notes(stock: Stock) -> list[str]:
    if "indices" not in stock.tables:
        return []
    table, source = stock.observations(), stock.table_sources.get("indices", "indices")
    count = stock.tables["indices"]["index"].nunique()
    if count > limits.INDICES:
        message = f"are over the limit of {limits.INDICES}."
        raise stock.table_error("indices", f"{count:,} indices", message)
    value, year = table["value"].to_numpy(), table["year"].to_numpy()
    # Only SAM's own files use a negative number for a missing value.
    if (value < 0).any() and not stock.config.spec.state_space:
        row = table[value < 0].iloc[0]
        raise stock.table_error(
            "indices",
            f"index {row['index']}, year {row['year']}",
            f"`{row['value']:g}` is negative. Leave a missing value empty.",
        )
    _check_catchability_months(stock, table)
    faults = {"is zero": value == 0, "is negative": value < 0}
    apart = []
    if span := _catch_years(stock):
        apart = _without_catch_years(stock, table, span)
        outside = (year < span[0]) | (year > span[1])
        faults[f"lies outside the catch years ({span[0]}-{span[1]})"] = outside
    return apart + [
        f"{source}: index {name} {fault} in {listing(rows['year'].unique())}."
        for fault, found in faults.items()
        if found.any()
        for name, rows in table[found].groupby("index", sort=False)
    ]


def _without_catch_years(stock: Stock, table: pd.DataFrame, span: tuple[int, int]) -> list[str]:
    """An index that misses the catch years altogether is probably in another calendar."""
    doubts: list[str] = []
    for name, years in table.groupby("index", sort=False)["year"]:
        if not years.between(span[0], span[1] + 1).any():
            error = stock.table_error(
                "indices",
                f"index {name}",
                f"none of its years ({years.min()}-{years.max()}) is within the catch years "
                f"({span[0]}-{span[1]}). Write the years of both in full, such as 2007 or H19; "
                "or leave the index out with `series`.",
            )
            if (years.max() < 100) != (span[1] < 100):
                raise error
            doubts.append(Doubt(error))
    return doubts


def _check_catchability_months(stock: Stock, observations: pd.DataFrame) -> None:
    for name, months in observations.groupby("index", sort=False)["month"]:
        groups, key = (
            stock.index(str(name)).catchability_months,
            f"indices.{name}.catchability_months",
        )
        if groups is None:
            continue
        if months.isna().any():
            raise stock.config_error(key, "this is for an index with a value a month; remove it")
        for month in () if groups == "each" else months.unique():
            if sum(month in group for group in groups) != 1:
                raise stock.config_error(key, f"month {month} must be in exactly one group")


def _catch_years(stock: Stock) -> tuple[int, int] | None:
    years = [*stock.tables["catch"]["year"]] if "catch" in stock.tables else []
    years += [*stock.tables["catch_at_age"].index] if "catch_at_age" in stock.tables else []
    return (min(years), max(years)) if years else None


def _catch_at_age_notes(stock: Stock) -> list[str]:
    table = stock.tables.get("catch_at_age")
    if table is None:
        return []
    source = stock.table_sources.get("catch_at_age", "catch_at_age")
    faults = {"zero": table == 0, "negative": table < 0, "missing": table.isna()}
    if not stock.config.spec.state_space and stock.config.vpa.plus_group == "changing":
        del faults["missing"]  # they mark the plus group, which the VPA reports
    return [
        f"{source}: the catch is {fault} in {listing(places(found))}."
        for fault, found in faults.items()
        if found.to_numpy().any()
    ]


def _catch_weights(stock: Stock) -> pd.DataFrame | pd.Series | None:
    for kind in ("catch_weight_at_age", "weight_at_age"):
        if kind in stock.tables:
            return stock.tables[kind]
    return stock.tables["biology"].get("weight") if "biology" in stock.tables else None


def _sum_of_products_notes(stock: Stock) -> list[str]:
    """Compare catch at age x weight with the total catch, in the years that have both whole."""
    weights = _catch_weights(stock)
    if weights is None or not {"catch", "catch_at_age"} <= set(stock.tables):
        return []
    numbers, units = stock.tables["catch_at_age"], stock.config.units
    products = (numbers.where(numbers >= 0) * weights)[numbers.columns].sum(axis=1, skipna=False)
    catch = stock.tables["catch"]
    unknown = catch.loc[catch["catch"].isna(), "year"]
    total = catch.groupby("year")["catch"].sum().drop(unknown)
    ratio = (products[products > 0] * units.biomass_factor / total[total > 0]).dropna()
    if ratio.empty:
        return []
    against = f"the total catch in {stock.table_sources.get('catch', 'catch')}"
    usual = float(f"{ratio.median():.3g}")
    if not 1 / _SLIP < usual < _SLIP:
        raise stock.table_error(
            "catch_at_age",
            "units",
            f"catch at age x weight is {usual:g} times {against}. Check `units`, "
            f"which gives numbers in {units.numbers}, weight in {units.weight} and catch in "
            f"{units.catch}.",
        )
    far = ratio[(ratio > _MISMATCH) | (ratio < 1 / _MISMATCH)]
    if far.empty:
        return []
    source = stock.table_sources.get("catch_at_age", "catch_at_age")
    years = listing(f"{year} ({value:.3g} times)" for year, value in far.items())
    return [f"{source}: catch at age x weight is far from {against} in {years}."]
