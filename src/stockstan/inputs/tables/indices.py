"""Abundance indices: a column an index, a row an observation, or a column an age."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from stockstan.inputs import cells, roles
from stockstan.inputs.series import chosen
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.at_age import age_columns
from stockstan.inputs.tables.index_columns import check_count, index_columns, index_name
from stockstan.inputs.tables.kind import TableKind
from stockstan.inputs.text import clean_name
from stockstan.messages import listed

_TWO_SERIES = "Correct one; or name each row's series in a column `index`; or pick with `range`."


class Observation(NamedTuple):
    name: str
    year: int
    month: int | None
    age: int | None
    value: float


class _Series(NamedTuple):
    """A column of values, and what its heading says of them."""

    column: int
    name: str = "value"
    month: int | None = None
    age: int | None = None


def index_table(observations: Iterable[Observation]) -> pd.DataFrame:
    """The observations that have a value: indices in the order they came, each sorted by time."""
    kept = [row for row in observations if not math.isnan(row.value)]
    rank = {name: n for n, name in enumerate(dict.fromkeys(row.name for row in kept))}
    kept.sort(key=lambda row: (rank[row.name], row.year, row.month or 0, row.age or 0))
    return pd.DataFrame(
        {
            "index": pd.Series([row.name for row in kept], dtype=str),
            "year": pd.Series([row.year for row in kept], dtype="int64"),
            "month": pd.array([row.month for row in kept], dtype="Int64"),
            "age": pd.array([row.age for row in kept], dtype="Int64"),
            "value": pd.Series([row.value for row in kept], dtype=float),
        }
    )


def read_indices(sheet: Sheet, percent: bool = False) -> pd.DataFrame:
    """`percent` lets a cell be written as `20%`."""
    periods = labels.periods(sheet)
    name_column, age_column = _name_column(sheet), sheet.find("age")
    names, ages = _row_names(sheet, name_column), _row_ages(sheet, age_column)
    keys = list(zip(names, periods, ages, strict=True))
    sheet.refuse_duplicates(keys, lambda row: _describe(*keys[row]), _TWO_SERIES)
    found = _series(sheet, value_columns(sheet), named=names[0] is not None)
    observations = [
        Observation(
            name or series.name,
            year,
            series.month or month,
            age if series.age is None else series.age,
            value,
        )
        for series in found
        for (name, (year, month), age), value in zip(
            keys, sheet.numbers(series.column, low=-math.inf, percent=percent), strict=True
        )
    ]
    _check_series(sheet, observations)
    kept = chosen(
        dict.fromkeys(row.name for row in observations), sheet.options.series, sheet.grid.source
    )
    return index_table(row for row in observations if row.name in kept)


def plainly_indices(sheet: Sheet, names: list[str]) -> bool:
    """Whether the table makes it plain that these series, which were read from it, are indices."""
    if _name_column(sheet) is not None or sheet.options.index:
        return True
    headed = [c for c in value_columns(sheet) if index_name(sheet.header[c]) in names]
    return len(names) == 1 and not any(roles.counts(sheet, c) for c in headed)


def value_columns(sheet: Sheet) -> list[int]:
    """The columns that do not label the rows."""
    return sheet.others(_name_column(sheet), sheet.find("age"), *labels.time_columns(sheet))


def _describe(name: str | None, period: labels.Period, age: int | None) -> str:
    parts = (name and f"index {name}", labels.describe(period), age is not None and f"age {age}")
    return ", ".join(str(part) for part in parts if part)


def _name_column(sheet: Sheet) -> int | None:
    """The column of names, if any. In `year,index` or `year,survey` the word heads a series."""
    headed = [c for c, name in enumerate(sheet.header) if cells.heading(name) == "index"]
    for column in headed:
        texts = [cell for cell in sheet.cells(column) if not cells.is_missing(cell)]
        if sheet.find("value") is not None or (texts and not any(map(cells.is_number, texts))):
            return column
    return None


def _row_names(sheet: Sheet, column: int | None) -> list[str | None]:
    if column is None:
        return [sheet.options.index and clean_name(sheet.options.index)] * len(sheet.rows)
    if sheet.options.index:
        raise sheet.error("the table names its own indices. Remove `index` from the config.")
    return [*sheet.parse(column, lambda cell: index_name(cell) or None, "an index's name")]


def _row_ages(sheet: Sheet, column: int | None) -> list[int | None]:
    if column is None:
        return [None] * len(sheet.rows)
    return sheet.parse_optional(column, labels.age, labels.AN_AGE)


def plus_groups(sheet: Sheet, table: pd.DataFrame) -> dict[str, int]:
    """The age that is labelled like `3+`, for each index in the sheet's `table` that has one."""
    held = set(zip(table["index"], table["age"].fillna(-1), strict=True))
    names: list[str | None] = [None] * len(sheet.header)
    texts = sheet.header
    if (column := sheet.find("age")) is not None:
        names, texts = _row_names(sheet, _name_column(sheet)), sheet.cells(column)
    marked = {
        (n, labels.age(t)) for n, t in zip(names, texts, strict=True) if cells.is_plus_group(t)
    }
    return {name: int(age) for name, age in sorted(held) if {(name, age), (None, age)} & marked}


def _series(sheet: Sheet, others: list[int], named: bool) -> list[_Series]:
    """A column a month, an index or an age; or one column of values."""
    worded = [c for c in others if not cells.is_number(sheet.header[c])]  # 1, 2, 3 are names
    months = labels.month_columns(sheet, worded)
    if len(months) > 1 and len(months) >= len(others) - 1 and sheet.find("month") is None:
        labels.refuse_fishing_year_columns(sheet, list(months))
        sheet.ignore(c for c in others if c not in months.values())
        return [_Series(column, month=month) for month, column in months.items()]
    if not named:
        return [_Series(column, name) for name, column in index_columns(sheet, others).items()]
    headed_by_age = any(labels.age(sheet.header[c]) is not None for c in others)
    if headed_by_age and sheet.find("value") is None and sheet.find("age") is None:
        return [_Series(column, age=age) for age, column in age_columns(sheet, others).items()]
    return [_Series(sheet.value_column(others))]


def _check_series(sheet: Sheet, observations: list[Observation]) -> None:
    shapes: dict[str, set[tuple[bool, bool]]] = {row.name: set() for row in observations}
    for row in observations:
        if not math.isnan(row.value):
            shapes[row.name].add((row.month is None, row.age is None))
    check_count(sheet, len(shapes))
    empty = [name for name, found in shapes.items() if not found]
    if len(empty) == len(shapes):
        raise sheet.error("the table has no index values.")
    if empty:
        sheet.note(
            "empty_indices", "not used, since they have no values: {names}.", names=listed(empty)
        )
    for name, found in shapes.items():
        if len(found) > 1:
            raise sheet.error(
                f"index `{name}` has a month or an age in some rows and none in others. "
                "Fill them in, or give the two series different names."
            )


INDICES = TableKind(("year", "month", "date", "index", "age", "value"), read_indices)
