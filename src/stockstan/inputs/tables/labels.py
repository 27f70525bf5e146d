"""What a kind of table is, and the years, months and ages that label its rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase
from stockstan.inputs import cells, limits
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.text import listing, place

Period = tuple[int, int | None]  # a year, and a month unless it is the whole year

_CALENDAR = "Give calendar years, or number the months from the start of the fishing year."
_ORDERS = {
    "day first": marked("dates are read with the day first, which gives one date a month."),
    "month first": marked("dates are read with the month first, which gives one date a month."),
}
AN_AGE = f"an age such as 3 or 7+ (the limit is {limits.OLDEST_AGE})"


@dataclass(frozen=True)
class TableKind:
    """`read` must also accept the table it returns, since that is how a stock is saved.

    A table's years go in a column or an index named `year`, where a peel finds them.
    """

    headings: tuple[str, ...]  # any of these marks the row of headings
    read: Callable[[Sheet], pd.DataFrame]


def time_columns(sheet: Sheet) -> list[int]:
    found = (sheet.find(name) for name in ("year", "month", "date"))
    return [column for column in found if column is not None]


def periods(sheet: Sheet) -> list[Period]:
    """Each row's year and month, from those columns or from dates."""
    year, month, date = (sheet.find(name) for name in ("year", "month", "date"))
    dated = [c for c in (month, date, year) if c is not None and _holds_dates(sheet, c)]
    if dated and (month is None or month in dated):
        read = _from_dates(sheet, dated[0], year)
    elif month is not None:
        in_month = sheet.parse_optional(month, cells.month, "a month (1 to 12) or a full date")
        read = list(zip(_years(sheet, fill_down=any(in_month)), in_month, strict=True))
        _refuse_fishing_years(sheet, read)
        if any(in_month) and year is not None and "年度" in sheet.header[year]:
            template = marked("month 1 is read as the first month of each 年度, whatever its name.")
            sheet.note("fishing_year", template)
    elif date is not None and year is None:
        read = [(y, None) for y in sheet.parse(date, cells.year, "a date such as 2020-04-01")]
    else:
        read = [(y, None) for y in _years(sheet, fill_down=False)]
    first, last = min(y for y, _ in read), max(y for y, _ in read)
    if last - first >= limits.YEARS:
        raise sheet.error(
            f"the years run from {first} to {last}, over the limit of {limits.YEARS:,} years. "
            "Check for a mistyped year."
        )
    return read


def years(sheet: Sheet) -> list[int]:
    """Each row's year, in a table that has one row a year."""
    read = [year for year, _ in periods(sheet)]
    sheet.refuse_duplicates(read, lambda row: f"year {read[row]}")
    return read


def describe(period: Period) -> Message:
    year, month = period
    if month:
        return phrase("year {year}, month {month}", year=year, month=month)
    return place("year", year)


def age(cell: str) -> int | None:
    read = cells.age(cell)
    return read if read is not None and read <= limits.OLDEST_AGE else None


def refuse_gaps(sheet: Sheet, numbers: Iterable[int], what: str) -> None:
    present = set(numbers)
    if absent := [n for n in range(min(present), max(present)) if n not in present]:
        raise sheet.error(
            f"there is a gap: {what} {listing(absent)} is missing. Add it, with empty cells if "
            "its values are unknown and 0 if they were zero."
        )


def month_columns(sheet: Sheet, candidates: list[int]) -> dict[int, int]:
    """The column of each month, among columns that may be headed by one."""
    found: dict[int, int] = {}
    for column in candidates:
        month = cells.month(sheet.header[column])
        if month and found.setdefault(month, column) != column:
            raise sheet.error(f"month {month} appears twice. Remove the duplicate.", column=column)
    return found


def refuse_fishing_year_columns(sheet: Sheet, months: list[int]) -> None:
    if _wraps(months):
        raise sheet.error(f"the months run from {months[0]} to {months[-1]}. {_CALENDAR}")


def _wraps(months: list[int]) -> bool:
    """Whether months run in order over New Year. Sorting would move the last a year back."""
    turn = months.index(1) if 1 in months else 0
    in_order = months[turn:] + months[:turn] == sorted(months)
    return turn > 0 and months[turn - 1] == 12 and len(months) > 2 and in_order


def _holds_dates(sheet: Sheet, column: int) -> bool:
    """`2011/12` is a season among other seasons, and December among other dates."""
    texts = set(sheet.cells(column))
    return any(cells.year(cell) is None and cells.date_readings(cell) for cell in texts)


def _years(sheet: Sheet, fill_down: bool) -> list[int]:
    column = sheet.require("year")
    if cells.SPLIT_YEAR.fullmatch(first := sheet.rows[0][column]):
        template = marked("a season such as {cell} is read as the year it starts in.")
        sheet.note("seasons", template, cell=first)
    if not fill_down or not first or all(sheet.cells(column)):
        return sheet.parse(column, cells.year, "a year")
    # Merged cells leave the year on its first month only.
    filled: list[int] = []
    for year in sheet.parse_optional(column, cells.year, "a year"):
        if year is None and not filled:
            raise sheet.cell_error(0, column, "is not a year. Fill it in.")
        filled.append(filled[-1] if year is None else year)
    sheet.note("empty_years", "an empty year is read as the year above it.")
    return filled


def _from_dates(sheet: Sheet, column: int, year_column: int | None) -> list[Period]:
    texts = sheet.cells(column)
    readings = {text: cells.date_readings(text) for text in dict.fromkeys(texts)}
    dates = {text: found for text, found in readings.items() if found}
    order = _date_order(sheet, column, dates)
    if any(map(cells.SHORT_DATE.fullmatch, dates)):
        template = marked("dates such as Apr-20 are read as a month and a year from 1950 to 2049.")
        sheet.note("short_dates", template)
    beside = year_column not in (None, column) and not _holds_dates(sheet, year_column or 0)
    stated = _years(sheet, fill_down=True) if beside else None
    read: list[Period] = []
    for row, text in enumerate(texts):
        if text in dates:
            read.append(dates[text][order])
        elif stated and cells.is_missing(text):
            read.append((stated[row], None))
        elif cells.is_calendar_year(text):
            read.append((cells.year(text) or 0, None))
        else:
            raise sheet.cell_error(row, column, "is not a date such as 2020-04-01. Correct it.")
        if stated and stated[row] != read[-1][0]:
            raise sheet.cell_error(row, column, f"is not in {stated[row]}, the row's year.")
    one_a_year = len({year for year, _ in read}) == len(set(read))
    if one_a_year and (column == year_column or {month for _, month in read} in ({1}, {12})):
        sheet.note("yearly_dates", "there is one date a year, so each is read as its whole year.")
        return [(year, None) for year, _ in read]
    return read


def _date_order(sheet: Sheet, column: int, dates: dict[str, dict[str, tuple[int, int]]]) -> str:
    """Whether 01/02/2020 has the day or the month first, as the other dates show."""
    orders = [o for o in _ORDERS if all(o in d for d in dates.values())]
    ambiguous = [text for text, found in dates.items() if len(set(found.values())) > 1]
    if len(orders) == 1 or (orders and not ambiguous):
        return orders[0]
    # The first of each month is a monthly series one way, and twelve days of January the other.
    monthly = [o for o in orders if len({d[o] for d in dates.values()}) == len(dates)]
    if len(monthly) == 1:
        sheet.note("date_order", _ORDERS[monthly[0]])
        return monthly[0]
    example = ambiguous[0] if ambiguous else next(t for t, d in dates.items() if len(d) == 1)
    fault = "is ambiguous: the dates may have the day or the month first. Write them as 2020-04-01."
    raise sheet.cell_error(sheet.cells(column).index(example), column, fault)


def _refuse_fishing_years(sheet: Sheet, read: Sequence[Period]) -> None:
    for year, group in groupby(dict.fromkeys(read), key=lambda period: period[0]):
        if _wraps([month for _, month in group if month]):
            message = f"month 1 follows month 12 of {year}, so it seems to be in {year + 1}."
            raise sheet.error(f"{message} {_CALENDAR}", read.index((year, 1)))
