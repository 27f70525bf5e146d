"""Total catch by year, by month, or by year for some years and by month for others."""

import math
from collections import defaultdict

import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.kind import TableKind
from stockstan.inputs.text import listing


def read_catch(sheet: Sheet) -> pd.DataFrame:
    periods = labels.periods(sheet)
    sheet.refuse_duplicates(periods, lambda row: labels.describe(periods[row]))
    labels.refuse_gaps(sheet, (year for year, _ in periods), "year")
    others = sheet.others(*labels.time_columns(sheet))
    months = labels.month_columns(sheet, others)
    if len(months) == 12 and not any(month for _, month in periods):
        sheet.ignore(c for c in others if c not in months.values())
        catches = _months_across(sheet, [year for year, _ in periods], months)
    else:
        column = _catch_column(sheet, others)
        sheet.ignore(c for c in others if c != column)
        catches = dict(zip(periods, sheet.numbers(column), strict=True))
    _check_months(sheet, list(catches))
    missing = [labels.describe(period) for period, catch in catches.items() if math.isnan(catch)]
    if len(missing) == len(catches):
        raise sheet.error("every catch is empty.")
    if missing:
        sheet.note(f"the catch is missing (not zero) in {listing(missing)}.")
    order = sorted(catches, key=lambda period: (period[0], period[1] or 0))
    return pd.DataFrame(
        {
            "year": [year for year, _ in order],
            "month": pd.array([month for _, month in order], dtype="Int64"),
            "catch": [catches[period] for period in order],
        }
    )


def _catch_column(sheet: Sheet, others: list[int]) -> int:
    if sheet.find("catch") is None and len(others) == 1:
        name = sheet.header[others[0]]
        if any(word in cells.fold(name) for word in ("catch", "landing", "漁獲量")):
            sheet.note(f"`{name}` is read as the catch.")
            return others[0]
    return sheet.require("catch")


def _months_across(
    sheet: Sheet, years: list[int], columns: dict[int, int]
) -> dict[labels.Period, float]:
    labels.refuse_fishing_year_columns(sheet, list(columns))
    return {
        (year, month): catch
        for month, column in columns.items()
        for year, catch in zip(years, sheet.numbers(column), strict=True)
    }


def _check_months(sheet: Sheet, periods: list[labels.Period]) -> None:
    by_year: dict[int, set[int | None]] = defaultdict(set)
    for year, month in periods:
        by_year[year].add(month)
    for year, months in by_year.items():
        if None in months and len(months) > 1:
            raise sheet.error(
                f"year {year} has both months and this row for the whole year. Keep one or the "
                "other.",
                periods.index((year, None)),
            )
        absent = [month for month in range(1, 13) if month not in months]
        if absent and None not in months:
            raise sheet.error(
                f"there is a gap: year {year} lacks month {listing(absent, most=12)}. Add a row "
                "for each, with 0 for a closed season or an empty cell for an unknown catch."
            )


CATCH = TableKind(("year", "month", "date", "catch"), read_catch)
