"""Tables with named columns and a row a record, declared column by column."""

import math
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any, Literal

import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.kind import TableKind
from stockstan.inputs.text import clean_name
from stockstan.messages import listed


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


def _texts(sheet: Sheet, column: int) -> list[str | None]:
    return sheet.parse_optional(
        column, lambda cell: None if cells.is_missing(cell) else clean_name(cell), "text"
    )


def _other_columns(sheet: Sheet, columns: list[int]) -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {}
    for column in columns:
        name = clean_name(sheet.header[column])
        name = cells.heading(name) if cells.heading(name) in ("month", "date") else name
        if name in values or not name:
            raise sheet.error("each column needs a heading of its own.", column=column)
        distinct = set(sheet.cells(column))
        numeric = all(cells.is_number(cell) or cells.is_missing(cell) for cell in distinct)
        values[name] = sheet.numbers(column, low=-math.inf) if numeric else _texts(sheet, column)
        spellings = Counter(cells.fold(text) for text in set(values[name]) if isinstance(text, str))
        if twins := sorted(text for text, count in spellings.items() if count > 1):
            sheet.note(
                "letter_cases",
                "{name} has {levels} in several letter cases, which count apart.",
                name=name,
                levels=listed(twins),
            )
    return values
