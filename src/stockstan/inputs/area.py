"""A rectangle of a sheet or text file, such as A3:AZ10."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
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

    def crop(self, rows: Iterable[Numbered], source: str, notes: list[str]) -> Iterator[Numbered]:
        """The cells inside. A table that has outgrown its range, by a new year say, is noted."""
        inside, beyond = slice(self.columns.start - 1, self.columns.stop - 1), {}
        for line, row in rows:
            if line in self.rows:
                yield line, row[inside]
                edge = row[inside.stop - 1 : inside.stop + 1]
                if len(edge) == 2 and all(map(_is_number, edge)):
                    beyond[f"column {self.columns.stop}"] = True
            elif line >= self.rows.stop:
                if line == self.rows.stop and _is_data(row[inside]):
                    beyond[f"row {line}"] = True
                break
        if beyond:
            notes.append(f"{source}: numbers go on in {' and '.join(beyond)}, outside the range.")


def _column(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("a") + 1, letters, 0)


def _is_number(cell: object) -> bool:
    return cell is not None and cells.is_number(str(cell).strip())


def _is_data(row: Sequence[object]) -> bool:
    return any(map(_is_number, row)) and not any(cells.is_total(str(cell)) for cell in row)
