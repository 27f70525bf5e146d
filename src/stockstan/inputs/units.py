"""Check a unit that a table states, as in `catch (kt)` or `単位：千尾`, against the config's."""

import re
from itertools import takewhile

from stockstan.inputs import cells
from stockstan.inputs.schema.common import Units
from stockstan.inputs.sheet import Sheet

# `mt` is left out: to some it is a tonne, to others a million.
_MASSES = {
    "g": ("g", "grams", "グラム"),
    "kg": ("kg", "kilograms"),
    "t": ("t", "ton", "tons", "tonne", "tonnes", "トン"),
    "kt": ("kt", "1000 t", "1000t", "thousand t", "thousand tonnes", "千トン", "千t"),
}
_COUNTS = {
    "fish": ("尾",),
    "thousand": ("thousand", "thousands", "千尾"),
    "million": ("million", "millions", "百万尾"),
}
# Each kind's key under `units`, and the column that is in it if not all are.
_MEASURED = {
    "catch": ("catch", "catch"),
    "catch_at_age": ("numbers", None),
    "weight_at_age": ("weight", None),
    "catch_weight_at_age": ("weight", None),
    "landings_weight_at_age": ("weight", None),
    "biology": ("weight", "weight"),
    "hatchery": ("numbers", "released"),
}


def check_stated_unit(sheet: Sheet, kind: str, units: Units) -> None:
    if kind not in _MEASURED:
        return
    key, column = _MEASURED[kind]
    headings = [name for name in sheet.header if column and cells.heading(name).startswith(column)]
    _check(sheet, [*_titles(sheet), *headings], key, units)
    for fleet in sheet.options.summed_columns:  # one in another unit would spoil the sum
        _check(sheet, [fleet], key, units)


def _check(sheet: Sheet, texts: list[str], key: str, units: Units) -> None:
    spellings = _COUNTS if key == "numbers" else _MASSES
    stated = {
        unit: text
        for text in texts
        for unit, words in spellings.items()
        if set(map(cells.fold, words)) & set(re.split(r" ?[()\[\]:_] ?", cells.fold(text)))
    }
    if stated and getattr(units, key) not in stated:
        unit, text = stated.popitem()
        raise sheet.error(
            f"`{text}` gives the unit {unit}, but `units.{key}` is {getattr(units, key)}. "
            "Correct one of them; values are never converted."
        )


def _titles(sheet: Sheet) -> list[str]:
    """The cells that stand alone in a row above the numbers."""
    above = takewhile(lambda row: not any(map(cells.is_number, row[1:])), sheet.grid.rows)
    return [row[-1] for row in above if sum(not cells.is_missing(cell) for cell in row) == 1]
