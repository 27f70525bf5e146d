"""Checks on the tables that weight single observations in SAM, which may have gaps."""

import numpy as np
import pandas as pd

from stockstan.inputs import index_checks
from stockstan.inputs.index_checks import LARGEST_ERROR, yearly_notes
from stockstan.inputs.places import located
from stockstan.inputs.stock import CATCH_EXTRAS, Stock
from stockstan.language import marked
from stockstan.messages import Message, listed, phrase

_NOT_A_PRECISION = "is not above 0, as a precision must be. Leave it empty for no weight."
_BY_CELL = {
    "zero_catch_at_age": marked("the catch is zero in {cells}."),
    "negative_catch_at_age": marked("the catch is negative in {cells}."),
    "missing_catch_at_age": marked("the catch is missing in {cells}."),
    "unweighted_catch": marked(
        "the catch has no value here, so it is not weighted by this table, in {cells}."
    ),
    "unused_weight": marked(
        "the catch is missing or zero, so its value here is not used, in {cells}."
    ),
    "catch_error_replaces_precision": marked(
        "the catch has an error too, which is used instead, in {cells}."
    ),
}


def check_index_precision(stock: Stock) -> list[Message]:
    kind = "index_precision"
    if kind not in stock.tables:
        return []
    if "indices" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "these are the weights of `data.indices`; give it")
    table = stock.tables[kind]
    index_checks.check_names(stock, kind)
    index_checks.refuse_first(stock, kind, table[table["value"] <= 0], _NOT_A_PRECISION)
    used = index_checks.values_used(stock, kind)
    notes = [
        *yearly_notes("missing_precision", index_checks.rows_left_out(stock, table)),
        *yearly_notes("unused_precision", index_checks.rows_without_index(stock, table)),
        *yearly_notes("error_replaces_precision", used[~np.isnan(stock.index_extra("se", used))]),
    ]
    return [located(stock.source_of(kind), said) for said in notes]


def check_catch_weighting(stock: Stock) -> list[Message]:
    kinds = [kind for kind in CATCH_EXTRAS if kind in stock.tables]
    return [said for kind in kinds for said in _catch_notes(stock, kind)]


def _catch_notes(stock: Stock, kind: str) -> list[Message]:
    if "catch_at_age" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "this describes `data.catch_at_age`; give it")
    table, catch = stock.tables[kind], stock.tables["catch_at_age"]
    _check_catch_values(stock, kind)
    given, caught = table.reindex_like(catch).notna(), catch > 0
    caught_here = caught.reindex(table.index, columns=table.columns, fill_value=False)
    faults = {"unweighted_catch": caught & ~given, "unused_weight": table.notna() & ~caught_here}
    if kind == "catch_precision" and "catch_se" in stock.tables:
        has_error = stock.tables["catch_se"].reindex_like(catch).notna()
        faults["catch_error_replaces_precision"] = given & has_error
    return cell_notes(stock.source_of(kind), faults)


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


def cell_notes(source: Message, faults: dict[str, pd.DataFrame]) -> list[Message]:
    """For each topic, a note of the years and ages at which its table of flags is true."""
    return [
        located(source, phrase(_BY_CELL[topic], cells=listed(_cells(found))).as_("note", topic))
        for topic, found in faults.items()
        if found.to_numpy().any()
    ]


def _cells(found: pd.DataFrame) -> list[Message]:
    return [
        phrase("{year} (every age)", year=year)
        if row.all()
        else phrase("{year} (age {ages})", year=year, ages=listed(found.columns[row]))
        for year, row in zip(found.index, found.to_numpy(bool), strict=True)
        if row.any()
    ]
