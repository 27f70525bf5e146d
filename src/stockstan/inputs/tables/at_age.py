"""Tables with a value for each year and age."""

import math
from functools import partial

import pandas as pd

from stockstan.core.formats import shorten
from stockstan.inputs import cells
from stockstan.inputs.sheet.columns import counts, summarises
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.labels import TableKind

_LABELS = ("year", "age")


def at_age(low: float = 0, high: float = math.inf, whole: tuple[str, ...] = _LABELS) -> TableKind:
    """A table of years by ages, with values from `low` to `high`, and no gaps in those `whole`."""
    return TableKind(_LABELS, partial(_read, low=low, high=high, whole=whole))


def by_year_and_age(years: list[int], columns: dict[int, list[float]]) -> pd.DataFrame:
    table = pd.DataFrame(columns, index=pd.Index(years, name="year"), dtype=float)
    return table.rename_axis(columns="age").sort_index().sort_index(axis=1)


def age_columns(sheet: Sheet, candidates: list[int]) -> dict[int, int]:
    """The column of each age. Totals and columns of text are left out."""
    found: dict[int, int] = {}
    spare = []
    aged = [column for column in candidates if labels.age(sheet.header[column]) is not None]
    for column in candidates:
        name = sheet.header[column]
        age = labels.age(name)
        if age is None and (cells.is_total(name) or sheet.holds_text(column)):
            spare.append(column)
        elif age is None and _is_no_age(sheet, column, aged):
            spare.append(column)
            sheet.explained.add(sheet.column_ids[column])
        elif age is None:
            message = f"`{shorten(name)}` is not {labels.AN_AGE}. Correct or remove it."
            raise sheet.error(message, column=column)
        elif found.setdefault(age, column) != column:
            remedy = "Correct one; or add up two fleets; or pick one of two tables with `range`."
            raise sheet.error(f"age {age} appears twice. {remedy}", column=column)
    if not found:
        raise sheet.error("found no ages. Head the columns, or label the rows, 0, 1, 2, ...")
    for age, column in found.items():
        if age < max(found) and cells.is_plus_group(sheet.header[column]):
            message = f"`{sheet.header[column]}` is a plus group, but older ages follow it."
            raise sheet.error(f"{message} Remove it or them.", column=column)
    sheet.ignore(spare)
    return found


def _is_no_age(sheet: Sheet, column: int, aged: list[int]) -> bool:
    """Whether a column is plainly something else: the whole catch, row numbers or a summary."""
    name = sheet.header[column]
    whole = cells.heading(name) in ("catch", "effort") or cells.is_bare_total(name)
    return whole or counts(sheet, column) or summarises(sheet, column, aged)


def _read(sheet: Sheet, low: float, high: float, whole: tuple[str, ...]) -> pd.DataFrame:
    age = sheet.find("age")
    if age is None:
        columns = age_columns(sheet, sheet.others(*labels.time_columns(sheet)))
        values = {age: sheet.numbers(column, low, high) for age, column in columns.items()}
        table = by_year_and_age(labels.years(sheet), values)
    else:
        table = _from_long_form(sheet, age, low, high)
    if "year" in whole:
        labels.refuse_gaps(sheet, table.index, "year")
    if "age" in whole:
        labels.refuse_gaps(sheet, table.columns, "age")
    return table


def _from_long_form(sheet: Sheet, age_column: int, low: float, high: float) -> pd.DataFrame:
    """A row for each year and age, and one column of values."""
    years = [year for year, _ in labels.periods(sheet)]
    ages = sheet.parse(age_column, labels.age, labels.AN_AGE)
    keys = list(zip(years, ages, strict=True))
    sheet.refuse_duplicates(keys, lambda row: f"year {years[row]}, age {ages[row]}")
    column = sheet.value_column(sheet.others(age_column, *labels.time_columns(sheet)))
    values = dict(zip(keys, sheet.numbers(column, low, high), strict=True))
    all_years = sorted(set(years))
    columns = {age: [values.get((year, age), math.nan) for year in all_years] for age in set(ages)}
    return by_year_and_age(all_years, columns)
