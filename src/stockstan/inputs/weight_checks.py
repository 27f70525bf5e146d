"""Checks on the tables that weight single observations in SAM, which may have gaps."""

import numpy as np
import pandas as pd

from stockstan.inputs.index_checks import (
    LARGEST_ERROR,
    check_names,
    fitted_rows,
    gap_notes,
    refuse_copies,
    refuse_first,
    yearly_notes,
)
from stockstan.inputs.stock import CATCH_EXTRAS, Stock, matched
from stockstan.inputs.text import listing

_NOT_A_PRECISION = "is not above 0, as a precision must be. Leave it empty for no weight."


def check_index_precision(stock: Stock) -> list[str]:
    kind = "index_precision"
    if kind not in stock.tables:
        return []
    if "indices" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "these are the weights of `data.indices`; give it")
    table, rows = stock.tables[kind], fitted_rows(stock)
    check_names(stock, kind)
    refuse_first(stock, kind, table[table["value"] <= 0], _NOT_A_PRECISION)
    used = rows.assign(value=matched(rows, table), observed=rows["value"]).dropna(subset="value")
    refuse_copies(stock, kind, used)
    faults = {
        "has a precision but no value": table[np.isnan(matched(table, stock.tables["indices"]))],
        "has an error too, which is used instead,": used[~np.isnan(stock.index_extra("se", used))],
    }
    notes = [*gap_notes(rows, table, "precision"), *yearly_notes(faults)]
    return [f"{stock.table_sources.get(kind, kind)}: {note}" for note in notes]


def check_catch_weighting(stock: Stock) -> list[str]:
    return [
        f"{stock.table_sources.get(kind, kind)}: {note}"
        for kind in CATCH_EXTRAS
        if kind in stock.tables
        for note in _catch_notes(stock, kind)
    ]


def _catch_notes(stock: Stock, kind: str) -> list[str]:
    if "catch_at_age" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "this describes `data.catch_at_age`; give it")
    table, catch = stock.tables[kind], stock.tables["catch_at_age"]
    _check_catch_values(stock, kind)
    given, caught = table.reindex_like(catch).notna(), catch > 0
    faults = {
        "has no value here, so it is not weighted by this table,": caught & ~given,
        "is missing or zero, so its value here is not used,": table.notna()
        & ~caught.reindex(table.index, columns=table.columns, fill_value=False),
    }
    if kind == "catch_precision" and "catch_se" in stock.tables:
        has_error = stock.tables["catch_se"].reindex_like(catch).notna()
        faults["has an error too, which is used instead,"] = given & has_error
    return [
        f"the catch {fault} in {listing(places(found))}."
        for fault, found in faults.items()
        if found.to_numpy().any()
    ]


def _check_catch_values(stock: Stock, kind: str) -> None:
    table, ages = stock.tables[kind], stock.tables["catch_at_age"].columns
    if others := [age for age in table.columns if age not in ages]:
        message = f"the catch at age has only the ages {ages[0]} to {ages[-1]}+."
        raise stock.table_error(kind, f"age {others[0]}", message)
    faulty, message = table <= 0, _NOT_A_PRECISION
    if kind == "catch_se":
        faulty = table > LARGEST_ERROR
        message = "is too large for an SD on the log scale. Divide an SE by its catch."
    for row, column in np.argwhere(faulty.to_numpy())[:1]:
        place = f"year {table.index[row]}, age {table.columns[column]}"
        raise stock.table_error(kind, place, f"`{table.iloc[row, column]:g}` {message}")


def places(found: pd.DataFrame) -> list[str]:
    """The years and ages at which a table of flags is true."""
    return [
        f"{year} (every age)" if row.all() else f"{year} (age {listing(found.columns[row])})"
        for year, row in zip(found.index, found.to_numpy(bool), strict=True)
        if row.any()
    ]
