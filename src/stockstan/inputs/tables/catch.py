"""Total catch by year, by month, or by year for some years and by month for others."""

import math
import re
from collections import defaultdict

import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.pick import locate
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import fleets, labels
from stockstan.inputs.tables.fleets import Catches, Cell
from stockstan.inputs.tables.kind import TableKind
from stockstan.inputs.text import listing
from stockstan.messages import listed

# Headings of columns whose fleets may go by number.
_FLEET = re.compile("fleet|gear|fishery|country|area|region|sector|vessel|漁法|漁業|県|海域|海区")


def read_catch(sheet: Sheet) -> pd.DataFrame:
    periods = labels.periods(sheet)
    if sheet.options.sum_over:
        catches = _sum_of_rows(sheet, periods)
    else:
        _refuse_repeats(sheet, periods)
        labels.refuse_gaps(sheet, (year for year, _ in periods), "year")
        catches = (_sum_of_columns if sheet.options.summed_columns else _one_fleet)(sheet, periods)
    _check_months(sheet, list(catches), periods)
    missing = [labels.describe(period) for period, catch in catches.items() if math.isnan(catch)]
    if len(missing) == len(catches):
        raise sheet.error("every catch is empty.")
    if missing:
        sheet.note(
            "missing_catch",
            "the catch is missing (not zero) in {periods}.",
            periods=listed(missing),
        )
    order = sorted(catches, key=lambda period: (period[0], period[1] or 0))
    return pd.DataFrame(
        {
            "year": [year for year, _ in order],
            "month": pd.array([month for _, month in order], dtype="Int64"),
            "catch": [catches[period] for period in order],
        }
    )


def _one_fleet(sheet: Sheet, periods: list[labels.Period]) -> dict[labels.Period, float]:
    found = _cells(sheet, periods, sheet.others(*labels.time_columns(sheet)))
    return {period: cell.catch for period, cell in found}


def _sum_of_columns(sheet: Sheet, periods: list[labels.Period]) -> dict[labels.Period, float]:
    columns = fleets.by_columns(sheet, sheet.options.summed_columns)
    unused = sheet.others(*columns.values(), *labels.time_columns(sheet))
    sheet.ignore(unused)
    sums = fleets.total(
        sheet, {(name,): dict(_down(sheet, periods, c)) for name, c in columns.items()}
    )
    fleets.note_other_total(sheet, unused, periods, sums)
    return sums


def _sum_of_rows(sheet: Sheet, periods: list[labels.Period]) -> dict[labels.Period, float]:
    columns = [locate(sheet, heading, "sum_over") for heading in sheet.options.sum_over]
    if timed := set(columns) & set(labels.time_columns(sheet)):
        message = "`sum_over` names the column of the fleets, not of years or months."
        raise sheet.error(message, column=timed.pop())
    names = fleets.row_fleets(sheet, columns)
    sheet.refuse_duplicates(
        zip(names, periods, strict=True),
        lambda row: f"{' '.join(names[row])}, {labels.describe(periods[row])}",
        "Remove or correct the duplicate, or list under `sum_over` a column that tells them apart.",
    )
    labels.refuse_gaps(sheet, (year for year, _ in periods), "year")
    by_fleet: dict[tuple[str, ...], Catches] = defaultdict(dict)
    for period, cell in _cells(sheet, periods, sheet.others(*columns, *labels.time_columns(sheet))):
        by_fleet[names[cell.row]][period] = cell
    return fleets.total(sheet, by_fleet)


def _refuse_repeats(sheet: Sheet, periods: list[labels.Period]) -> None:
    remedy = "Correct one; or for two fleets, name each in a column and add `sum_over: HEADING`."
    if len(set(periods)) < len(periods) and (columns := _fleet_columns(sheet, periods)):
        headings = ", ".join(sheet.header[column] for column in columns)
        value = headings if len(columns) == 1 else f"[{headings}]"
        remedy = f"If each row is a fleet's, add `sum_over: {value}` beside `file` in the config."
    sheet.refuse_duplicates(periods, lambda row: labels.describe(periods[row]), remedy)


def _fleet_columns(sheet: Sheet, periods: list[labels.Period]) -> list[int]:
    """The column of names, or all of them together, that tells a period's rows apart."""
    named = [
        column
        for column in sheet.others(*labels.time_columns(sheet))
        if all(sheet.cells(column))
        and (sheet.holds_text(column) or _FLEET.search(cells.fold(sheet.header[column])))
    ]
    for columns in (*([column] for column in named), named):
        if len(set(zip(periods, *map(sheet.cells, columns), strict=True))) == len(periods):
            return columns
    return []


def _cells(
    sheet: Sheet, periods: list[labels.Period], others: list[int]
) -> list[tuple[labels.Period, Cell]]:
    """The catches in a column for each month, or in the one column of catches."""
    months = labels.month_columns(sheet, others)
    if len(months) == 12 and not any(month for _, month in periods):
        sheet.ignore(c for c in others if c not in months.values())
        labels.refuse_fishing_year_columns(sheet, list(months))
        return [
            found
            for month, column in months.items()
            for found in _down(sheet, [(year, month) for year, _ in periods], column)
        ]
    column = _catch_column(sheet, others)
    sheet.ignore(c for c in others if c != column)
    return _down(sheet, periods, column)


def _down(
    sheet: Sheet, periods: list[labels.Period], column: int
) -> list[tuple[labels.Period, Cell]]:
    catches = sheet.numbers(column)
    return [(period, Cell(catches[row], row, column)) for row, period in enumerate(periods)]


def _catch_column(sheet: Sheet, others: list[int]) -> int:
    if sheet.find("catch") is None and len(others) == 1:
        name = sheet.header[others[0]]
        if any(word in cells.fold(name) for word in ("catch", "landing", "漁獲量")):
            sheet.note_heading(others[0], "catch")
            return others[0]
    return sheet.require("catch", _how_to_sum(sheet, others))


def _how_to_sum(sheet: Sheet, others: list[int]) -> str:
    names = [sheet.header[c] for c in others if not sheet.holds_text(c)]
    parts = [name for name in names if not cells.is_total(name)]
    if len(parts) < 2 or sheet.options.sum_over:
        return ""
    return f" To sum a column a fleet, list them: `columns: {{catch: [{listing(parts)}]}}`."


def _check_months(sheet: Sheet, periods: list[labels.Period], rows: list[labels.Period]) -> None:
    by_year: dict[int, set[int | None]] = defaultdict(set)
    for year, month in periods:
        by_year[year].add(month)
    for year, months in by_year.items():
        if None in months and len(months) > 1:
            raise sheet.error(
                f"year {year} has both months and this row for the whole year. Keep one or the "
                "other.",
                rows.index((year, None)),
            )
        absent = [month for month in range(1, 13) if month not in months]
        if absent and None not in months:
            raise sheet.error(
                f"there is a gap: year {year} lacks month {listing(absent, most=12)}. Add a row "
                "for each, with 0 for a closed season or an empty cell for an unknown catch."
            )


CATCH = TableKind(("year", "month", "date", "catch"), read_catch)
