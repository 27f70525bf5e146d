"""Tables of records, declared column by column; among them those of the data-limited methods."""

import math
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any, Literal

import pandas as pd

from stockstan.core.language import marked
from stockstan.core.messages import listed
from stockstan.inputs import cells
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.at_age import age_columns, at_age
from stockstan.inputs.tables.labels import TableKind
from stockstan.inputs.text import clean_name


@dataclass(frozen=True)
class Column:
    """An `amount` is at least 0 and a `share` from 0 to 1. Both are NaN where empty."""

    name: str
    holds: Literal["year", "age", "amount", "share"] = "amount"
    key: bool = False  # the key columns together tell the rows apart, and sort them
    required: bool = True


def records(
    *columns: Column, indexed: bool = False, gaps: bool = False, keep_others: bool = False
) -> TableKind:
    """A kind of table with these columns.

    `indexed` makes the one key column the index; it may then skip numbers only with `gaps`.
    `keep_others` keeps the undeclared columns, as numbers where they all are and else as text.
    """
    read = partial(_read, columns=columns, indexed=indexed, gaps=gaps, keep_others=keep_others)
    return TableKind(tuple(column.name for column in columns), read)


def _read(
    sheet: Sheet, columns: tuple[Column, ...], indexed: bool, gaps: bool, keep_others: bool
) -> pd.DataFrame:
    found = {column: _locate(sheet, column, keep_others) for column in columns}
    values = {c.name: _values(sheet, c, at) for c, at in found.items() if at is not None}
    keys = [column.name for column in columns if column.key and column.name in values]
    if len(values) == len(keys) < len(columns):
        sheet.require(next(column.name for column in columns if not column.key))
    others = sheet.others(*found.values())
    if keep_others:
        values |= _other_columns(sheet, others)
    else:
        sheet.ignore(others)
    table = pd.DataFrame(values)
    if keys:
        sheet.refuse_duplicates(
            zip(*(values[key] for key in keys), strict=True),
            lambda row: ", ".join(f"{key} {values[key][row]}" for key in keys),
        )
        table = table.sort_values(keys, ignore_index=True)
    if indexed and not gaps:
        labels.refuse_gaps(sheet, values[keys[0]], keys[0])
    return table.set_index(keys) if indexed else table


def _locate(sheet: Sheet, column: Column, keep_others: bool) -> int | None:
    if column.holds == "year" and sheet.find("year") is None and sheet.find("date") is not None:
        return sheet.find("date")
    headings = [] if keep_others else [cells.heading(name) for name in sheet.header]
    mistyped = get_close_matches(column.name, headings, cutoff=0.85)
    return sheet.require(column.name) if column.required or mistyped else sheet.find(column.name)


def _values(sheet: Sheet, column: Column, at: int) -> list[Any]:
    if column.holds == "year":
        return [year for year, _ in labels.periods(sheet)]
    if column.holds == "age":
        return sheet.parse(at, labels.age, labels.AN_AGE)
    return sheet.numbers(at, high=1 if column.holds == "share" else math.inf)


def _other_columns(sheet: Sheet, columns: list[int]) -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {}
    for column in columns:
        name = clean_name(sheet.header[column])
        name = cells.heading(name) if cells.heading(name) in ("month", "date") else name
        if name in values or not name:
            raise sheet.error("each column needs a heading of its own.", column=column)
        distinct = set(sheet.cells(column))
        numeric = all(cells.is_number(cell) or cells.is_missing(cell) for cell in distinct)
        if numeric:
            values[name] = sheet.numbers(column, low=-math.inf)
            continue
        texts = {cell: clean_name(cell) for cell in distinct if not cells.is_missing(cell)}
        values[name] = [texts.get(cell) for cell in sheet.cells(column)]
        spellings = Counter(map(cells.fold, set(texts.values())))
        if twins := sorted(text for text, count in spellings.items() if count > 1):
            template = marked("{name} has {levels} in several letter cases, which count apart.")
            sheet.note("letter_cases", template, name=name, levels=listed(twins))
    return values


_YEAR = Column("year", "year", key=True)
_BIN = (_YEAR, Column("length_min", key=True), Column("length_max", key=True))
_BIN_NAMES = [column.name for column in _BIN]
_AGE = Column("age", "age", key=True)
_LENGTHS = records(*_BIN, Column("count"))
_KEY_OF_SHARES = records(*_BIN, _AGE, Column("proportion", "share"))
_KEY_OF_COUNTS = records(*_BIN, _AGE, Column("count"))
_CATCHES = records(
    *(Column(name, required=False) for name in ("catch", "effort", "cpue")), keep_others=True
)


def _length_frequency(sheet: Sheet) -> pd.DataFrame:
    _check_bins(sheet)
    return _empty_as_zero(sheet, _LENGTHS.read(sheet), "count")


def _age_length_key(sheet: Sheet) -> pd.DataFrame:
    """A row a bin and age, or a row a bin and a column an age; of proportions or of aged fish."""
    _check_bins(sheet)
    if sheet.find("age") is None:
        table = _from_age_columns(sheet)
    elif sheet.find("proportion") is None and sheet.find("count") is not None:
        table = _empty_as_zero(sheet, _KEY_OF_COUNTS.read(sheet), "count")
    else:
        return _empty_as_zero(sheet, _KEY_OF_SHARES.read(sheet), "proportion")
    values = table.pop("count")
    if (values % 1 == 0).all():
        values = values / values.groupby([table[name] for name in _BIN_NAMES]).transform("sum")
    return table.assign(proportion=values)[values > 0].reset_index(drop=True)


def _from_age_columns(sheet: Sheet) -> pd.DataFrame:
    edges = [sheet.require(name) for name in _BIN_NAMES[1:]]
    columns = age_columns(sheet, sheet.others(*labels.time_columns(sheet), *edges))
    years = [year for year, _ in labels.periods(sheet)]
    bins = list(zip(years, *map(sheet.numbers, edges), strict=True))
    sheet.refuse_duplicates(bins, lambda row: "year {}, lengths {:g} to {:g}".format(*bins[row]))
    rows = [
        (*length_bin, age, value)
        for age, column in columns.items()
        for length_bin, value in zip(bins, sheet.numbers(column), strict=True)
        if not math.isnan(value)
    ]
    return pd.DataFrame(sorted(rows), columns=[*_BIN_NAMES, "age", "count"])


def _check_bins(sheet: Sheet) -> None:
    shortest, longest = (sheet.numbers(sheet.require(name)) for name in _BIN_NAMES[1:])
    for row, (low, high) in enumerate(zip(shortest, longest, strict=True)):
        if not low < high:
            raise sheet.error("a bin needs a length_min, and a length_max above it.", row)


def _empty_as_zero(sheet: Sheet, table: pd.DataFrame, column: str) -> pd.DataFrame:
    if table[column].isna().any():
        sheet.note("empty_as_zero", "an empty {column} is read as 0.", column=column)
    return table.fillna({column: 0.0})


def _logbook(sheet: Sheet) -> pd.DataFrame:
    """A year column is taken as it stands, since it may be a fishing year beside a date."""
    year, month, date = (sheet.find(name) for name in ("year", "month", "date"))
    times: dict[str, list] = {}
    if date is not None and (year is None or month is None):
        periods = labels.periods(sheet.with_columns([date]))
        times = {"year": [y for y, _ in periods], "month": [m or math.nan for _, m in periods]}
    if year is not None or date is None:
        times["year"] = sheet.parse(sheet.require("year"), cells.year, "a year")
    if month is not None:
        months = sheet.parse_optional(month, cells.month, "a month (1 to 12)")
        times["month"] = [m or math.nan for m in months]
    if sheet.find("cpue") is None:
        sheet.require("catch")
    catches = _CATCHES.read(sheet.with_columns(sheet.others(year, month)))
    return pd.concat([pd.DataFrame(times), catches], axis=1)


DATA_LIMITED_KINDS = {
    "catch_effort": records(
        _YEAR,
        Column("effort"),
        Column("catch"),
        Column("recruit_loss", required=False),
        Column("surface_catch", required=False),
        indexed=True,
    ),
    "catch_numbers": records(_YEAR, Column("catch"), indexed=True, gaps=True),
    "length_frequency": TableKind(_LENGTHS.headings, _length_frequency),
    "age_length_key": TableKind(_KEY_OF_SHARES.headings, _age_length_key),
    "age_composition": at_age(whole=("age",)),
    "species_share": records(_YEAR, Column("share", "share"), indexed=True, gaps=True),
    "species_share_at_age": at_age(high=1, whole=("age",)),
    "earlier_estimates": records(_YEAR, Column("numbers"), indexed=True, gaps=True),
    "logbook": TableKind(("year", "date", *_CATCHES.headings), _logbook),
}
