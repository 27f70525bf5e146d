"""The tables of the methods for stocks with little data."""

import math

import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.at_age import age_columns, at_age
from stockstan.inputs.tables.kind import TableKind
from stockstan.inputs.tables.records import Column, records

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
    return pd.concat(
        [pd.DataFrame(times), _CATCHES.read(sheet.with_columns(sheet.others(year, month)))], axis=1
    )


KINDS = {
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
