"""Indices and their errors: a column an index, a row an observation, or a column an age."""

import math
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import pandas as pd

from stockstan.core.messages import Message, listed, phrase, warning
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.cells import fold
from stockstan.inputs.sheet.columns import counts, describes_another, holds_other_years, summarises
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.at_age import age_columns
from stockstan.inputs.text import clean_name, did_you_mean, listing, located

_TWO_SERIES = "Correct one; or name each row's series in a column `index`; or pick with `range`."

_COLUMNS_AN_INDEX = 4  # its values, its error and two limits

# First among the series, these are as likely to be north, south-east, or parts of a river.
_PLACES = ("n", "se", "lower", "upper")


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
    types = {"index": str, "year": "int64", "month": "Int64", "age": "Int64", "value": float}
    return pd.DataFrame(kept, columns=list(types)).astype(types)


def read_indices(sheet: Sheet, percent: bool = False) -> pd.DataFrame:
    """`percent` lets a cell be written as `20%`."""
    periods = labels.periods(sheet)
    name_column, age_column = _name_column(sheet), sheet.find("age")
    names, ages = _row_names(sheet, name_column), list[int | None]([None] * len(periods))
    if age_column is not None:
        ages = sheet.parse_optional(age_column, labels.age, labels.AN_AGE)
    keys = list(zip(names, periods, ages, strict=True))
    sheet.refuse_duplicates(keys, lambda row: _describe(*keys[row]), _TWO_SERIES)
    observations = []
    for series in _series(sheet, _value_columns(sheet), named=names[0] is not None):
        values = sheet.numbers(series.column, low=-math.inf, percent=percent)
        for (name, (year, month), age), value in zip(keys, values, strict=True):
            month, age = series.month or month, age if series.age is None else series.age
            observations.append(Observation(name or series.name, year, month, age, value))
    _check_series(sheet, observations)
    found = dict.fromkeys(row.name for row in observations)
    kept = chosen(found, sheet.options.series, sheet.grid.source)
    return index_table(row for row in observations if row.name in kept)


def plainly_indices(sheet: Sheet, names: list[str]) -> bool:
    """Whether the table makes it plain that these series, which were read from it, are indices."""
    if _name_column(sheet) is not None or sheet.options.index:
        return True
    headed = [c for c in _value_columns(sheet) if _index_name(sheet.header[c]) in names]
    return len(names) == 1 and not any(counts(sheet, c) for c in headed)


def offered(sheet: Sheet) -> list[str]:
    """The names of the series that `series` picks from."""
    if not sheet.options.series:
        return []
    if (column := _name_column(sheet)) is not None:
        return list(map(_index_name, set(sheet.cells(column))))
    return [_index_name(sheet.header[c]) for c in _value_columns(sheet)]


def plus_groups(sheet: Sheet, table: pd.DataFrame) -> dict[str, int]:
    """The age that is labelled like `3+`, for each index in the sheet's `table` that has one."""
    held = set(zip(table["index"], table["age"].fillna(-1), strict=True))
    names: list[str | None] = [None] * len(sheet.header)
    texts = sheet.header
    if (column := sheet.find("age")) is not None:
        names, texts = _row_names(sheet, _name_column(sheet)), sheet.cells(column)
    pairs = zip(names, texts, strict=True)
    marked = {(name, labels.age(text)) for name, text in pairs if cells.is_plus_group(text)}
    return {name: int(age) for name, age in sorted(held) if {(name, age), (None, age)} & marked}


def read_errors(sheet: Sheet, percent: bool = False) -> pd.DataFrame:
    """Read just like indices, `year,cpue,cpue_se` would give the index as its own error."""
    columns = _value_columns(sheet)
    described = [column for column in columns if _is_uncertainty(sheet, column)]
    if described and len(columns) > 1 and not sheet.options.series:
        heading = sheet.header[described[0]]
        name = "NAME" if sheet.find("value") is None else "value"
        raise sheet.error(
            f"`{heading}` stands beside other columns, so it is not clear which hold the errors. "
            f"Say so beside `file` in the config, as in `columns: {{{name}: {heading}}}`.",
            column=described[0],
        )
    return read_indices(sheet, percent)


def chosen(names: Collection[str], wanted: Collection[str], source: Message | str) -> list[str]:
    """Those of a table's series that its `series` option lists; without one, all."""
    for name in wanted:
        if fold(name) not in map(fold, names):
            message = f"`series` names `{name}`, but the series are {listing(names, most=20)}."
            raise InputError(f"{source}: {message}{did_you_mean(name, names)}")
    return [name for name in names if not wanted or fold(name) in map(fold, wanted)]


def unnamed_warnings(
    source: Message, names: list[str], plain: bool, named: Collection[str]
) -> list[Message]:
    """Of series that are fitted only because they are in the file. See `plainly_indices`."""
    known = set(map(fold, named))
    unnamed = [name for name in names if fold(name) not in known]
    if not unnamed or (plain and unnamed == names):
        return []
    said = warning(
        "unnamed_index",
        "fitted as an index with the default settings, although the config does not name it: "
        "{names}. List the series to use, as in `series: [{first}]` beside `file`, or give each "
        "an entry under `indices`.",
        names=listed(unnamed, most=20),
        first=names[0],
    )
    numbered = len(unnamed) > 1 and all(name.rstrip("+").isdecimal() for name in unnamed)
    hint = phrase("If they are months, head them Jan, Feb and so on; if ages, add `index: NAME`.")
    return [located(source, said, *[hint] * numbered)]


def _value_columns(sheet: Sheet) -> list[int]:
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
    return [*sheet.parse(column, lambda cell: _index_name(cell) or None, "an index's name")]


def _series(sheet: Sheet, others: list[int], named: bool) -> list[_Series]:
    """A column a month, an index or an age; or one column of values."""
    worded = [c for c in others if not cells.is_number(sheet.header[c])]  # 1, 2, 3 are names
    months = labels.month_columns(sheet, worded)
    if len(months) > 1 and len(months) >= len(others) - 1 and sheet.find("month") is None:
        labels.refuse_fishing_year_columns(sheet, list(months))
        sheet.ignore(c for c in others if c not in months.values())
        return [_Series(column, month=month) for month, column in months.items()]
    if not named:
        return [_Series(column, name) for name, column in _index_columns(sheet, others).items()]
    headed_by_age = any(labels.age(sheet.header[c]) is not None for c in others)
    if headed_by_age and sheet.find("value") is None and sheet.find("age") is None:
        return [_Series(column, age=age) for age, column in age_columns(sheet, others).items()]
    return [_Series(sheet.value_column(others))]


def _check_series(sheet: Sheet, observations: list[Observation]) -> None:
    shapes: dict[str, set[tuple[bool, bool]]] = {row.name: set() for row in observations}
    for row in observations:
        if not math.isnan(row.value):
            shapes[row.name].add((row.month is None, row.age is None))
    _check_count(sheet, len(shapes))
    empty = [name for name, found in shapes.items() if not found]
    if len(empty) == len(shapes):
        raise sheet.error("the table has no index values.")
    if empty:
        names = listed(empty)
        sheet.note("empty_indices", "not used, since they have no values: {names}.", names=names)
    for name, found in shapes.items():
        if len(found) > 1:
            raise sheet.error(
                f"index `{name}` has a month or an age in some rows and none in others. "
                "Fill them in, or give the two series different names."
            )


def _index_columns(sheet: Sheet, others: list[int]) -> dict[str, int]:
    """The column of each index, by name."""
    if wanted := set(map(fold, sheet.options.series)):
        kept = [c for c in others if fold(_index_name(sheet.header[c])) in wanted] or others
    else:
        if len(others) > _COLUMNS_AN_INDEX * limits.INDICES:
            _check_count(sheet, len(others))
        kept = _plain_series(sheet, others)
        _check_all_are_indices(sheet, kept)
    found: dict[str, int] = {}
    for column in _without_summaries(sheet, kept):
        name = _index_name(sheet.header[column])
        if not name:
            raise sheet.error("this index has no name. Give it one.", column=column)
        if found.setdefault(name, column) != column:
            message = f"index `{name}` appears twice. Rename one, or pick a table with `range`."
            raise sheet.error(message, column=column)
    sheet.ignore(c for c in others if c not in found.values())
    return found


def _without_summaries(sheet: Sheet, columns: list[int]) -> list[int]:
    """Nor columns of text. A column headed as a mean is no summary unless its numbers show it."""
    if len(columns) == 1:
        return columns
    columns = [c for c in columns if _is_named(sheet, c) or not sheet.holds_text(c)]
    headed = [c for c in columns if cells.is_total(sheet.header[c]) and not _is_named(sheet, c)]
    rest = [c for c in columns if c not in headed]
    for column in headed if not all(_is_named(sheet, c) for c in rest) else ():
        if not summarises(sheet, column, rest):
            raise sheet.error(
                f"`{sheet.header[column]}` is not the sum or the mean of the other columns, so it "
                "is not clear which are indices. List them beside `file` in the config, as in "
                f'`series: ["{sheet.header[column]}"]`.',
                column=column,
            )
    return rest or columns


def _is_named(sheet: Sheet, column: int) -> bool:
    return fold(_index_name(sheet.header[column])) in sheet.named


def _plain_series(sheet: Sheet, columns: list[int]) -> list[int]:
    """Without the columns that are hidden, count, or describe another; unless none is left."""
    free = [c for c in columns if not _is_named(sheet, c)]
    hidden = {c for c in free if sheet.is_hidden(column=c)}
    spare = hidden | {c for c in free if counts(sheet, c)}
    spare |= {c for c in free if holds_other_years(sheet, c)}
    rest = [c for c in columns if c not in spare]
    first = [c for c in rest[:1] if cells.heading(sheet.header[c]) in _PLACES]
    spare |= {c for c in rest if c not in first and _is_uncertainty(sheet, c)}
    kept = [c for c in columns if c not in spare]
    if all(map(sheet.holds_text, kept)):
        return columns
    sheet.explained.update(sheet.column_ids[c] for c in hidden)
    return kept


def _is_uncertainty(sheet: Sheet, column: int) -> bool:
    """A column such as `cv` or `survey_se` describes an index, and must not be fitted as one."""
    return not _is_named(sheet, column) and describes_another(sheet, column)


def _check_all_are_indices(sheet: Sheet, others: list[int]) -> None:
    if (value := sheet.find("value")) is not None and len(others) > 1:
        raise sheet.error(
            f"`{sheet.header[value]}` stands beside other columns, and none names the index. Add "
            f"an `index` column, or `columns: {{NAME: {sheet.header[value]}}}` in the config."
        )
    for column in others if len(others) > 1 and not sheet.options.columns else []:
        if cells.heading(sheet.header[column]) in ("catch", "effort"):
            raise sheet.error(
                f"`{sheet.header[column]}` would be fitted as an index. List the indices under "
                "`series` in the config, or make one with "
                "`columns: {cpue: {catch: HEADING, effort: HEADING}}`.",
                column=column,
            )
    _check_count(sheet, len(others))


def _index_name(cell: str) -> str:
    """Programs that hold the name 3 as a number may save it as 3.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", clean_name(cell))


def _check_count(sheet: Sheet, count: int) -> None:
    if count > limits.INDICES:
        raise sheet.error(f"{count:,} indices are over the limit of {limits.INDICES}.")
