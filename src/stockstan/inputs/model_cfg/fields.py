"""The fields of a `model.cfg`, as numbers, words and matrices of keys."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from stockstan.errors import InputError
from stockstan.formats import shorten
from stockstan.inputs.places import located, place
from stockstan.inputs.text import listing
from stockstan.messages import Message, verbatim

Value = float | str  # NA is NaN
T = TypeVar("T")

NONE = -1  # the key of a cell with no parameter
_NUMBER = re.compile(r"[-+]?(Inf|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)")
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")


@dataclass(frozen=True)
class Field:
    """A `$name` and its lines of values. One that the file lacks has no line and no values."""

    source: str
    name: str
    line: int | None = None
    rows: list[tuple[int, list[Value]]] = field(default_factory=list)

    @property
    def values(self) -> list[Value]:
        return [value for _, row in self.rows for value in row]

    def place(self, row: int = 0) -> Message:
        """The file, the line of that row of values, and the field."""
        line = self.rows[row][0] if row < len(self.rows) else self.line
        at = located(self.source, place("line", line)) if line else self.source
        return located(at, verbatim(shorten(self.name)))

    def error(self, message: str, row: int = 0) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def wholes(self, *counts: int) -> list[int]:
        """The values, which must be one of `counts` in number, if any are named."""
        self._check_count(counts)
        return [self._whole(value, n) for n, (_, row) in enumerate(self.rows) for value in row]

    def choices(self, meanings: Mapping[Value, T], count: int, off: Value) -> list[T]:
        """What each of `count` codes means. An empty field has the code `off` throughout."""
        if not self.values:
            return [meanings[off]] * count
        self._check_count((count,))
        codes = [NONE if is_na(value) else value for value in self.values]
        if others := [code for code in codes if code not in meanings]:
            known = listing(map(shown, meanings))
            raise self.error(f"stockstan does not have {shown(others[0])}; it has {known}.")
        return [meanings[code] for code in codes]

    def matrix(self, rows: int, columns: int, shape: str) -> list[list[int]]:
        """Parameter keys, with NONE for -1 and NA. `shape` says what the rows and columns are."""
        if not self.values:
            return [[NONE] * columns for _ in range(rows)]
        if len(self.rows) != rows:
            raise self.error(f"found {len(self.rows)} rows, but it needs {rows}: {shape}.")
        for n, (_, row) in enumerate(self.rows):
            if len(row) != columns:
                raise self.error(f"found {len(row)} values, but a row needs {columns}: {shape}.", n)
        return [[self._key(value, n) for value in row] for n, (_, row) in enumerate(self.rows)]

    def _check_count(self, counts: tuple[int, ...]) -> None:
        if counts and len(self.values) not in counts:
            wanted = " or ".join(map(str, dict.fromkeys(counts)))
            raise self.error(f"found {len(self.values)} values, but it needs {wanted}.")

    def _whole(self, value: Value, row: int) -> int:
        if isinstance(value, str) or not value.is_integer():
            raise self.error(f"{shown(value)} is not a whole number.", row)
        return int(value)

    def _key(self, value: Value, row: int) -> int:
        key = NONE if is_na(value) else self._whole(value, row)
        if key < NONE:
            raise self.error(f"{key} is not a key. Keys count from 0, and -1 means none.", row)
        return key


@dataclass(frozen=True)
class Fields:
    source: str
    given: dict[str, Field]

    def __getitem__(self, name: str) -> Field:
        return self.given.get(name, Field(self.source, name))

    def required(self, name: str) -> Field:
        if not self[name].values:
            raise self[name].error("this field is missing or empty, and the model needs it.")
        return self[name]


def is_na(value: Value) -> bool:
    return isinstance(value, float) and math.isnan(value)


def shown(value: Value) -> str:
    if isinstance(value, str):
        return f'"{shorten(value)}"'
    return "NA" if is_na(value) else f"{value:g}"


def parse_fields(text: str, source: str) -> Fields:
    lines = [(n, line.split("#")[0].split()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(number, words) for number, words in lines if words]
    if not any(words[0].startswith("$") for _, words in lines):
        raise InputError(
            f"{source}: no line starts with `$`, as in `$minAge`, so this is an older format or "
            "another file. Write it again with saveConf of the R package."
        )
    given: dict[str, Field] = {}
    current = None
    for number, words in lines:
        if words[0].startswith("$"):
            current = Field(source, words.pop(0)[1:], number)
            if (first := given.setdefault(current.name, current)) is not current:
                raise current.error(f"this field is also on line {first.line}. Remove one.")
        if current is None:
            raise InputError(
                f"{source}: line {number}: `{shorten(words[0])}` stands before the first field. "
                "Start a comment with #."
            )
        if words:
            current.rows.append((number, row := []))
            row += [_value(word, current) for word in words]
    return Fields(source, given)


def _value(word: str, within: Field) -> Value:
    if word == "NA":
        return math.nan
    if _NUMBER.fullmatch(word):
        return float(word)
    if _QUOTED.fullmatch(word):
        return word[1:-1]
    raise within.error(
        f"`{shorten(word)}` is not a number, NA or a quoted word. Part values with spaces.",
        len(within.rows) - 1,
    )
