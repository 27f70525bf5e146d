"""Lay a table out as text, in parts that each fit the width of a page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from stockstan.formats import MISSING, cell
from stockstan.report.blocks import Code, Link, Table

_NUMERIC = re.compile(rf"[-+<>]?[\d∞][\d\s.,%()e+∞to～{MISSING}-]*|{MISSING}|fixed|固定|")
_PAGE = 128  # the digits that fit across A4 in print, and across the page on a screen
_PADDING = 3
_WRAPPED = 18  # what a column of prose can be narrowed to
_HEADING = 8  # and a heading


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str | Link]
    numeric: bool  # aligned right, and never wrapped

    @property
    def width(self) -> int:
        widest = max((cell_len(str(text)) for text in self.cells), default=0)
        least = widest if self.numeric else min(widest, _WRAPPED)
        return max(least, min(cell_len(self.heading), _HEADING)) + _PADDING


def parts(table: Table) -> list[list[Column]]:
    """Each part repeats the first column, which names the rows."""
    columns = [_column(str(name), values) for name, values in table.frame.items()]
    if not columns:
        return []
    first, found = columns[0], [[columns[0]]]
    for column in columns[1:]:
        if len(found[-1]) > 1 and sum(c.width for c in (*found[-1], column)) > _PAGE:
            found.append([first])
        found[-1].append(column)
    return found


def _column(heading: str, values: Sequence[object]) -> Column:
    cells = [value if isinstance(value, Link | Code) else cell(value) for value in values]
    numeric = all(type(text) is str and _NUMERIC.fullmatch(text) for text in cells)
    return Column(heading, cells, numeric)
