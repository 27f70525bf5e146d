"""Checks on a stock's tables taken together."""

from collections.abc import Iterator

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import limits
from stockstan.inputs.cells import fold, heading
from stockstan.inputs.index_checks import check_covariates, check_index_errors, yearly_notes
from stockstan.inputs.places import located
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.inputs.weight_checks import cell_notes, check_catch_weighting, check_index_precision
from stockstan.messages import Message, listed, note, phrase, warning

# Unit slips are factors of ten or more. Honest sums of products miss by a few tens of percent.
_SLIP = 5.0
_MISMATCH = 1.25


def check_consistency(stock: Stock) -> list[Message]:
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


def _index_notes(stock: Stock) -> list[Message]:
    if "indices" not in stock.tables:
        return []
    table = stock.observations()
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
    notes = [
        *yearly_notes("zero_index", table[value == 0]),
        *yearly_notes("negative_index", table[value < 0]),
    ]
    if span := _catch_years(stock):
        outside = table[(year < span[0]) | (year > span[1])]
        notes += _without_catch_years(stock, table, span)
        notes += yearly_notes("index_outside_catch", outside, first=span[0], last=span[1])
    return [located(stock.source_of("indices"), said) for said in notes]


def _without_catch_years(
    stock: Stock, table: pd.DataFrame, span: tuple[int, int]
) -> Iterator[Message]:
    """An index that misses the catch years altogether is probably in another calendar."""
    for name, years in table.groupby("index", sort=False)["year"]:
        if not years.between(span[0], span[1] + 1).any():
            said = warning(
                "no_catch_years",
                "index {name}: none of its years ({start}-{end}) is within the catch years "
                "({first}-{last}). Write the years of both in full, such as 2007 or H19; or leave "
                "the index out with `series`.",
                name=name,
                start=years.min(),
                end=years.max(),
                first=span[0],
                last=span[1],
            )
            if (years.max() < 100) != (span[1] < 100):
                raise InputError(located(stock.source_of("indices"), said))
            yield said


def _check_catchability_months(stock: Stock, observations: pd.DataFrame) -> None:
    for name, months in observations.groupby("index", sort=False)["month"]:
        groups = stock.index(str(name)).catchability_months
        key = f"indices.{name}.catchability_months"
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


def _catch_at_age_notes(stock: Stock) -> list[Message]:
    table = stock.tables.get("catch_at_age")
    if table is None:
        return []
    faults = {"zero_catch_at_age": table == 0, "negative_catch_at_age": table < 0}
    # In the VPA they may mark a changing plus group, which it reports itself.
    if stock.config.spec.state_space or stock.config.vpa.plus_group != "changing":
        faults["missing_catch_at_age"] = table.isna()
    return cell_notes(stock.source_of("catch_at_age"), faults)


def _catch_weights(stock: Stock) -> pd.DataFrame | pd.Series | None:
    for kind in ("catch_weight_at_age", "weight_at_age"):
        if kind in stock.tables:
            return stock.tables[kind]
    return stock.tables["biology"].get("weight") if "biology" in stock.tables else None


def _sum_of_products_notes(stock: Stock) -> list[Message]:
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
    usual, against = float(f"{ratio.median():.3g}"), stock.source_of("catch")
    if not 1 / _SLIP < usual < _SLIP:
        raise stock.table_error(
            "catch_at_age",
            "units",
            f"catch at age x weight is {usual:g} times the total catch in {against}. Check "
            f"`units`, which gives numbers in {units.numbers}, weight in {units.weight} and catch "
            f"in {units.catch}.",
        )
    far = ratio[(ratio > _MISMATCH) | (ratio < 1 / _MISMATCH)]
    years = [phrase("{year} ({ratio:.3g} times)", year=y, ratio=r) for y, r in far.items()]
    said = note(
        "sum_of_products",
        "catch at age x weight is far from the total catch in {against} in {years}.",
        against=against,
        years=listed(years),
    )
    return [located(stock.source_of("catch_at_age"), said)] if years else []
