"""Check a unit that a heading states, as in `catch (kt)`, against the config's."""

from stockstan.inputs import cells
from stockstan.inputs.schema.common import Units
from stockstan.inputs.sheet import Sheet

# `mt` is left out: to some it is a tonne, to others a million.
_SPELLINGS = {
    "g": ("g", "grams", "グラム"),
    "kg": ("kg", "kilograms"),
    "t": ("t", "ton", "tons", "tonne", "tonnes", "トン"),
    "kt": ("kt", "1000 t", "1000t", "thousand t", "thousand tonnes", "千トン", "千t"),
    "fish": ("fish", "尾"),
    "thousand": ("thousand", "thousands", "千尾"),
    "million": ("million", "millions", "百万尾"),
}
_UNITS = {cells.fold(word): unit for unit, words in _SPELLINGS.items() for word in words}
_COLUMNS = {
    "catch": ("catch", "catch"),
    "biology": ("weight", "weight"),
    "hatchery": ("released", "numbers"),
}


def check_stated_unit(sheet: Sheet, kind: str, units: Units) -> None:
    if kind not in _COLUMNS:
        return
    name, key = _COLUMNS[kind]
    column = sheet.find(name)
    stated = None if column is None else _UNITS.get(cells.split_unit(sheet.header[column])[1])
    if column is not None and stated not in (None, getattr(units, key)):
        raise sheet.error(
            f"the heading `{sheet.header[column]}` gives the unit {stated}, but `units.{key}` is "
            f"{getattr(units, key)}. Correct one of them; values are never converted.",
            column=column,
        )
