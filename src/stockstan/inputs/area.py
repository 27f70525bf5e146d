"""A rectangle of a sheet or text file, such as A3:AZ10."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Self

from stockstan.inputs import cells

_CORNER = r"\$?([a-z]{1,3})\$?([1-9]\d{0,6})"

Numbered = tuple[int, Sequence[object]]


@dataclass(frozen=True)
class Area:
    """Rows and columns are counted from 1."""

    rows: range
    columns: range

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(f"{_CORNER} *: *{_CORNER}", cells.fold(text))
        if not found:
            raise ValueError("give the top left and bottom right cells, as in A3:AZ10")
        rows = range(int(found[2]), int(found[4]) + 1)
        columns = range(_column(found[1]), _column(found[3]) + 1)
        if not (rows and columns):
            raise ValueError("give the top left cell first, as in A3:AZ10")
        return cls(rows, columns)

    def overlaps(self, other: "Area") -> bool:
        sides = ((self.rows, other.rows), (self.columns, other.columns))
        return all(max(a.start, b.start) < min(a.stop, b.stop) for a, b in sides)

    def crop(self, rows: Iterable[Numbered], outside: "Outside") -> Iterator[Numbered]:
        """The cells inside. What lies just around them goes into `outside`."""
        inside, totals = slice(self.columns.start - 1, self.columns.stop - 1), False
        for line, row in rows:
            if line < self.rows.start:
                outside.add_above(row[inside], line == self.rows.start - 1)
            elif line in self.rows:
                yield line, row[inside]
                edge = row[inside.stop - 1 : inside.stop + 1]
                totals = totals or (len(edge) == 2 and cells.is_total(str(edge[1])))
                if len(edge) == 2 and all(map(_is_number, edge)) and not totals:
                    outside.numbers["column"] = self.columns.stop
            else:
                if line == self.rows.stop and _is_data(row[inside]):
                    outside.numbers["row"] = line
                break


@dataclass
class Outside:
    """The titles over a range, and where a table has outgrown it, by a new year say."""

    titles: list[str] = field(default_factory=list)
    numbers: dict[str, int] = field(default_factory=dict)  # the row or column where they go on

    def add_above(self, row: Sequence[object], next_to: bool) -> None:
        texts = [str(cell) for cell in row if cell not in (None, "")]
        if any(map(_is_number, row)) or (self.titles and texts and not next_to):
            self.titles.clear()  # they belong to an earlier table
        if not any(map(_is_number, row)):
            self.titles += texts


def _column(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("a") + 1, letters, 0)


def _is_number(cell: object) -> bool:
    return cell is not None and cells.is_number(str(cell).strip())


def _is_data(row: Sequence[object]) -> bool:
    return any(map(_is_number, row)) and not any(cells.is_total(str(cell)) for cell in row)
