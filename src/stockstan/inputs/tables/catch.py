"""Total catch by year or by month, which may be the sum of several fleets' rows or columns."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockstan.core.language import marked
from stockstan.core.messages import listed
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.sheet.columns import (
    adds_up,
    agree,
    check_total,
    counts,
    locate,
    rounding,
    row_places,
)
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.labels import Period
from stockstan.inputs.text import listing

_MOSTLY = 0.9  # a published total has a slip now and then
_FEW_FLEETS = 10  # every set of so many can be tried
_NOTABLE_SHARE = 0.05
_FEWEST_PERIODS = 3  # with fewer, a fleet may equal the sum of others by chance

# Headings of columns whose fleets may go by number.
_FLEET = re.compile("fleet|gear|fishery|country|area|region|sector|vessel|漁法|漁業|県|海域|海区")


class Cell(NamedTuple):
    catch: float
    row: int
    column: int


Catches = dict[Period, Cell]
Fleets = dict[tuple[str, ...], Catches]  # by the cells that name each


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
        template = marked("the catch is missing (not zero) in {periods}.")
        sheet.note("missing_catch", template, periods=listed(missing))
    order = sorted(catches, key=lambda period: (period[0], period[1] or 0))
    years, months = [y for y, _ in order], pd.array([m for _, m in order], dtype="Int64")
    return pd.DataFrame({"year": years, "month": months, "catch": [catches[p] for p in order]})


def _listed_fleets(sheet: Sheet, headings: tuple[str, ...]) -> dict[str, int]:
    """The column of each fleet that `columns.catch` lists."""
    columns = [locate(sheet, heading) for heading in headings]
    for column in columns:
        if columns.count(column) > 1 or column in labels.time_columns(sheet):
            fault = "twice" if columns.count(column) > 1 else "as a fleet"
            message = f"`columns` lists `{sheet.header[column]}` {fault}. List each fleet once."
            raise sheet.error(message, column=column)
    return {sheet.header[column]: column for column in sorted(columns)}


def _row_fleets(sheet: Sheet, columns: list[int]) -> list[tuple[str, ...]]:
    """Each row's fleet: its cells under `sum_over`. Letter case and width do not make a new one."""
    first: dict[str, str] = {}
    names = [sheet.parse(column, lambda cell: cell or None, "a fleet's name") for column in columns]
    spelt = ([first.setdefault(cells.fold(name), name) for name in each] for each in names)
    return list(zip(*spelt, strict=True))


def _sum_fleets(sheet: Sheet, fleets: Fleets) -> dict[Period, float]:
    """The sum in each period, which is unknown only if every fleet's catch is."""
    if len(fleets) > limits.FLEETS:
        raise sheet.error(f"{len(fleets):,} fleets are over the limit of {limits.FLEETS}.")
    periods = list(dict.fromkeys(period for own in fleets.values() for period in own))
    for period in periods:
        _refuse_partly_empty(sheet, period, fleets)
    table = np.array(
        [[own[p].catch if p in own else 0 for p in periods] for own in fleets.values()], dtype=float
    )
    _refuse_totals(sheet, fleets, np.nan_to_num(table))
    names = listed(map(_name, fleets), most=20)
    sheet.note("summed_fleets", "the catch is the sum of {fleets}.", fleets=names)
    for fleet, own in fleets.items():
        if absent := [labels.describe(period) for period in periods if period not in own]:
            template = marked("{fleet} has no row, and so adds nothing, in {periods}.")
            sheet.note("absent_fleet", template, fleet=_name(fleet), periods=listed(absent))
    sums = dict(zip(periods, map(math.fsum, table.T), strict=True))
    for fleet, own in fleets.items():
        _warn_of_lapses(sheet, _name(fleet), {p: cell.catch for p, cell in own.items()}, sums)
    return sums


def _warn_of_lapses(
    sheet: Sheet, fleet: str, own: dict[Period, float], sums: dict[Period, float]
) -> None:
    """A fleet that fished a year before is missing, unless it stopped for good some years ago."""
    last = max(year for year, _ in sums)
    ends = {month: year for year, month in sorted(own, key=lambda period: period[0])}
    lapses = [
        labels.describe((year, month))
        for year, month in sums
        if (year, month) not in own and (before := (year - 1, month)) in own
        if own[before] > _NOTABLE_SHARE * sums[before] and (year >= last - 1 or ends[month] > year)
    ]
    if lapses:
        template = marked(
            "the catch lacks {fleet} in {periods}, although it fished a year before. Write 0 if it "
            "caught nothing, or else give an estimate."
        )
        sheet.warning("missing_fleet", template, fleet=fleet, periods=listed(lapses))


def _check_parts(sheet: Sheet, periods: list[Period], total: int, others: list[int]) -> None:
    """Where the catch is the total of the columns beside it, they show what it lacks."""
    others = [c for c in others if not (sheet.holds_text(c) or counts(sheet, c))]
    others = [c for c in others if not cells.is_total(sheet.header[c])]
    stated, parts = sheet.amounts([total])[:, 0], sheet.amounts(others)
    known = ~np.isnan(stated) & ~np.isnan(parts).all(axis=1)
    if len(others) < 2 or 2 * adds_up(stated, parts)[known].sum() <= known.sum():
        return
    sheet.explained.update(sheet.column_ids[c] for c in others)
    check_total(sheet, sheet.header[total], stated, parts, row_places(sheet))
    # A total that holds more than its parts may well have the fleet that they lack.
    more = known & ~adds_up(stated, parts) | ~known
    sums = dict(zip(periods, stated, strict=True))
    for column, catches in zip(others, parts.T, strict=True):
        own = dict(compress(zip(periods, catches, strict=True), ~np.isnan(catches) | more))
        _warn_of_lapses(sheet, sheet.header[column], own, sums)


def _name(fleet: tuple[str, ...]) -> str:
    return " ".join(fleet)


def _refuse_partly_empty(sheet: Sheet, period: Period, fleets: Fleets) -> None:
    present = {fleet: own[period] for fleet, own in fleets.items() if period in own}
    empty = [fleet for fleet, cell in present.items() if math.isnan(cell.catch)]
    if 0 < len(empty) < len(present):
        cell = present[empty[0]]
        raise sheet.cell_error(
            cell.row,
            cell.column,
            f"gives {_name(empty[0])} no catch in {labels.describe(period)}, but other fleets have "
            "one. Write 0 if it caught nothing. If its catch is unknown, give an estimate, or "
            "empty every fleet's cell to make the total unknown.",
        )


def _refuse_totals(sheet: Sheet, fleets: Fleets, table: np.ndarray) -> None:
    def error(fleet: tuple[str, ...], evidence: str) -> InputError:
        cell = next(iter(fleets[fleet].values()))
        message = f"`{_name(fleet)}` {evidence}, so that catch would count twice."
        if sheet.options.sum_over:
            return sheet.error(f"{message} Remove its rows.", cell.row)
        return sheet.error(f"{message} List either it or its parts.", column=cell.column)

    names = list(fleets)
    for position, fleet in enumerate(names if len(names) > 1 else []):
        if any(map(cells.is_bare_total, fleet)):
            raise error(fleet, "is a total beside other fleets")
        if parts := _parts_of(table, position):
            raise error(fleet, f"is the sum of {listing(_name(names[part]) for part in parts)}")


def _parts_of(table: np.ndarray, position: int) -> list[int]:
    """The fleets that add up to this one: a run just before or after it, or else any others."""
    before, after = list(range(position))[::-1], list(range(position + 1, len(table)))
    for run in (before, after):
        for count, sums in enumerate(table[run].cumsum(axis=0)[1:], 2):
            if _adds_up(sums, table[position]):
                return sorted(run[:count])
    everyone = len(table) > 2 and _adds_up(table[before + after].sum(axis=0), table[position])
    return sorted(before + after) if everyone else _scattered_parts(table, position)


def _scattered_parts(table: np.ndarray, position: int) -> list[int]:
    """Among so many sets one may match by chance, so it must in more periods, and in nearly all."""
    whole = table[position]
    table, whole = table[:, whole > 0], whole[whole > 0]
    if len(whole) <= _FEWEST_PERIODS:
        return []
    within = ((table <= whole).mean(axis=1) >= _MOSTLY) & table.any(axis=1)
    smaller = np.setdiff1d(np.flatnonzero(within), position)
    if len(smaller) <= _FEW_FLEETS:
        sets = np.array(list(product((False, True), repeat=len(smaller))), dtype=bool)
    else:
        sets = np.linalg.lstsq(table[smaller].T, whole, rcond=None)[0][None] > 0.5
    sets = sets[sets.sum(axis=1) > 1]
    # Where the catches are large enough to tell, each may have been rounded by itself.
    slack = np.minimum(2 * rounding(whole), whole / 20)
    found = sets[agree(whole, sets @ table[smaller], slack).mean(axis=1) >= _MOSTLY]
    return smaller[found[0]].tolist() if len(found) else []


def _adds_up(sums: np.ndarray, whole: np.ndarray) -> bool:
    both = (whole > 0) & (sums > 0)  # early years may have a total and no parts
    close = agree(whole, sums)[both]
    return len(close) >= _FEWEST_PERIODS and bool(close.mean() >= _MOSTLY)


def _one_fleet(sheet: Sheet, periods: list[Period]) -> dict[Period, float]:
    found = _cells(sheet, periods, sheet.others(*labels.time_columns(sheet)))
    return {period: cell.catch for period, cell in found}


def _sum_of_columns(sheet: Sheet, periods: list[Period]) -> dict[Period, float]:
    columns = _listed_fleets(sheet, sheet.options.summed_columns)
    unused = sheet.others(*columns.values(), *labels.time_columns(sheet))
    sheet.ignore(unused)
    return _sum_fleets(sheet, _by_column(sheet, periods, columns.values()))


def _by_column(sheet: Sheet, periods: list[Period], columns: Iterable[int]) -> Fleets:
    return {(sheet.header[column],): dict(_down(sheet, periods, column)) for column in columns}


def _sum_of_rows(sheet: Sheet, periods: list[Period]) -> dict[Period, float]:
    columns = [locate(sheet, heading, "sum_over") for heading in sheet.options.sum_over]
    if timed := set(columns) & set(labels.time_columns(sheet)):
        message = "`sum_over` names the column of the fleets, not of years or months."
        raise sheet.error(message, column=timed.pop())
    names = _row_fleets(sheet, columns)
    sheet.refuse_duplicates(
        zip(names, periods, strict=True),
        lambda row: f"{' '.join(names[row])}, {labels.describe(periods[row])}",
        "Remove or correct the duplicate, or list under `sum_over` a column that tells them apart.",
    )
    labels.refuse_gaps(sheet, (year for year, _ in periods), "year")
    by_fleet: Fleets = defaultdict(dict)
    for period, cell in _cells(sheet, periods, sheet.others(*columns, *labels.time_columns(sheet))):
        by_fleet[names[cell.row]][period] = cell
    return _sum_fleets(sheet, by_fleet)


def _refuse_repeats(sheet: Sheet, periods: list[Period]) -> None:
    remedy = "Correct one; or for two fleets, name each in a column and add `sum_over: HEADING`."
    if len(set(periods)) < len(periods) and (columns := _fleet_columns(sheet, periods)):
        headings = ", ".join(sheet.header[column] for column in columns)
        value = headings if len(columns) == 1 else f"[{headings}]"
        remedy = f"If each row is a fleet's, add `sum_over: {value}` beside `file` in the config."
    sheet.refuse_duplicates(periods, lambda row: labels.describe(periods[row]), remedy)


def _fleet_columns(sheet: Sheet, periods: list[Period]) -> list[int]:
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


def _cells(sheet: Sheet, periods: list[Period], others: list[int]) -> list[tuple[Period, Cell]]:
    """The catches in a column for each month, or in the one column of catches."""
    months = labels.month_columns(sheet, others)
    if len(months) == 12 and not any(month for _, month in periods):
        sheet.ignore(c for c in others if c not in months.values())
        labels.refuse_fishing_year_columns(sheet, list(months))
        dated = {c: [(year, month) for year, _ in periods] for month, c in months.items()}
        return [found for column, own in dated.items() for found in _down(sheet, own, column)]
    column = _catch_column(sheet, others)
    sheet.ignore(spare := [c for c in others if c != column])
    if spare and not sheet.options.sum_over:
        _check_parts(sheet, periods, column, spare)
    return _down(sheet, periods, column)


def _down(sheet: Sheet, periods: Sequence[Period], column: int) -> list[tuple[Period, Cell]]:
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


def _check_months(sheet: Sheet, periods: list[Period], rows: list[Period]) -> None:
    by_year: dict[int, set[int | None]] = defaultdict(set)
    for year, month in periods:
        by_year[year].add(month)
    for year, months in by_year.items():
        if None in months and len(months) > 1:
            message = f"year {year} has both months and this row for the whole year."
            raise sheet.error(f"{message} Keep one or the other.", rows.index((year, None)))
        absent = [month for month in range(1, 13) if month not in months]
        if absent and None not in months:
            raise sheet.error(
                f"there is a gap: year {year} lacks month {listing(absent, most=12)}. Add a row "
                "for each, with 0 for a closed season or an empty cell for an unknown catch."
            )
