"""The total of catches that are given by fleet. Nothing is summed unless the config asks."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.pick import locate
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.text import listing
from stockstan.messages import listed

# Published totals miss the sum of their rounded parts by a little, and now and then by a slip.
_ROUNDING = 0.005
_MOSTLY = 0.9
_FEWEST_PERIODS = 3  # with fewer, a fleet may equal the sum of others by chance


class Cell(NamedTuple):
    catch: float
    row: int
    column: int


Catches = dict[labels.Period, Cell]


def by_columns(sheet: Sheet, headings: tuple[str, ...]) -> dict[str, int]:
    """The column of each fleet that `columns.catch` lists."""
    columns = [locate(sheet, heading) for heading in headings]
    for column in columns:
        if columns.count(column) > 1 or column in labels.time_columns(sheet):
            fault = "twice" if columns.count(column) > 1 else "as a fleet"
            message = f"`columns` lists `{sheet.header[column]}` {fault}. List each fleet once."
            raise sheet.error(message, column=column)
    return {sheet.header[column]: column for column in sorted(columns)}


def row_fleets(sheet: Sheet, columns: list[int]) -> list[tuple[str, ...]]:
    """Each row's fleet: its cells under `sum_over`. Letter case and width do not make a new one."""
    first: dict[str, str] = {}
    names = [sheet.parse(column, lambda cell: cell or None, "a fleet's name") for column in columns]
    spelt = ([first.setdefault(cells.fold(name), name) for name in each] for each in names)
    return list(zip(*spelt, strict=True))


def total(sheet: Sheet, fleets: dict[tuple[str, ...], Catches]) -> dict[labels.Period, float]:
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
            sheet.note(
                "absent_fleet",
                "{fleet} has no row, and so adds nothing, in {periods}.",
                fleet=_name(fleet),
                periods=listed(absent),
            )
    return dict(zip(periods, map(math.fsum, table.T), strict=True))


def _name(fleet: tuple[str, ...]) -> str:
    return " ".join(fleet)


def _refuse_partly_empty(
    sheet: Sheet, period: labels.Period, fleets: dict[tuple[str, ...], Catches]
) -> None:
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


def _refuse_totals(sheet: Sheet, fleets: dict[tuple[str, ...], Catches], table: np.ndarray) -> None:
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
    """The fleets that add up to this one: all others, or a run of them just before or after it."""
    before, after = list(range(position))[::-1], list(range(position + 1, len(table)))
    adds_up = _test_of_sum(table[position])
    for run in (before, after):
        for count, sums in enumerate(table[run].cumsum(axis=0)[1:], 2):
            if adds_up(sums):
                return sorted(run[:count])
    everyone = len(table) > 2 and adds_up(table[before + after].sum(axis=0))
    return sorted(before + after) if everyone else []


def _test_of_sum(whole: np.ndarray) -> Callable[[np.ndarray], bool]:
    def adds_up(sums: np.ndarray) -> bool:
        both = (whole > 0) & (sums > 0)  # early years may have a total and no parts
        close = np.abs(sums - whole)[both] <= _ROUNDING * whole[both]
        return len(close) >= _FEWEST_PERIODS and bool(close.mean() >= _MOSTLY)

    return adds_up


def note_other_total(
    sheet: Sheet, unused: list[int], periods: list[labels.Period], sums: dict[labels.Period, float]
) -> None:
    """The table's own total shows whether a fleet was left off the list."""
    for column in (c for c in unused if cells.is_bare_total(sheet.header[c])):
        stated = (cells.number(cell, sheet.decimal) for cell in sheet.cells(column))
        far = [
            labels.describe(period)
            for period, value in zip(periods, stated, strict=True)
            if value is not None and not abs(sums[period] - value) <= _ROUNDING * value
        ]
        if far:
            sheet.note(
                "other_total",
                "the sum differs from `{heading}` in {periods}.",
                heading=sheet.header[column],
                periods=listed(far),
            )
