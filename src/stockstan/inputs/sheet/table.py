"""A table's headings and rows, whose cells are read with their place in the file at hand."""

import math
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, phrase
from stockstan.errors import InputError
from stockstan.inputs import cells
from stockstan.inputs.config.data_keys import TableFile
from stockstan.inputs.files.grid import Grid
from stockstan.inputs.text import acceptable, did_you_mean, listing, located, place

T = TypeVar("T")

_SUM_THEM = "Correct one; or add up two fleets' rows; or pick one of two tables with `range`."
_READ_AS = {
    "year": marked("`{heading}` is read as the year."),
    "date": marked("`{heading}` is read as the date."),
    "catch": marked("`{heading}` is read as the catch."),
    "mean_weight": marked("`{heading}` is read as the mean weight."),
}
_ACCEPTED_AS = {
    **dict.fromkeys(("unheaded_numbers", "unused_numbers", "skipped_numbers"), "skipped"),
    **dict.fromkeys(("other_unit", "unknown_unit", "mortality_unit"), "unit"),
    "text_between_rows": "skipped",
    "hidden_cells": "hidden",
    "unread_text": "text",
    **dict.fromkeys(("other_total", "missing_fleet", "merged_catch"), "totals"),
}
_HAS_MARK = re.compile("[.,．，]")
_AMBIGUOUS = marked(
    "is ambiguous: its mark may be a decimal mark or a thousands separator. "
    'Add `decimal: "."` or `decimal: ","` beside `file` in the config.'
)


@dataclass
class Sheet:
    """Rows and columns are counted from 0 here; `row_ids` and `column_ids` are the file's."""

    grid: Grid
    options: TableFile
    notes: list[Message]
    header: list[str]
    rows: list[list[str]]
    row_ids: list[int]
    column_ids: list[int]
    transposed: bool = False
    top: int = 0  # the file's line of headings
    named: frozenset[str] = frozenset()  # the series that the config names, folded
    # The ids of the columns left out, and of those among them that are plainly not data.
    unused: set[int] = field(default_factory=set)
    explained: set[int] = field(default_factory=set)

    def in_file(self, row: int | None, column: int | None) -> tuple[int | None, int | None]:
        line = None if row is None else self.row_ids[row]
        across = None if column is None else self.column_ids[column]
        return (across, line) if self.transposed else (line, across)

    def place(self, row: int | None = None, column: int | None = None) -> Message:
        parts = zip((self.grid.row_word, "column"), self.in_file(row, column), strict=True)
        return listed(place(word, number) for word, number in parts if number)

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        parts = (self.grid.source, self.place(row, column), message)
        return InputError(": ".join(filter(None, map(str, parts))))

    def cell_error(self, row: int, column: int, message: str) -> InputError:
        """An error that starts with the cell's text, or says that it is empty."""
        cell = self.rows[row][column]
        quoted = f"`{shorten(cell)}`" if cell else "the empty cell"
        return self.error(f"{quoted} {message}", row, column)

    def note(self, topic: str, template: str, /, **fields: object) -> None:
        self.notes.append(located(self.grid.source, phrase(template, **fields).as_("note", topic)))

    def warning(self, topic: str, template: str, /, **fields: object) -> None:
        """Say what could change the answer. A file's `accept` makes some of these notes."""
        said, key = phrase(template, **fields).as_("warning", topic), _ACCEPTED_AS.get(topic)
        if key and self.grid.is_file:
            self.notes.append(acceptable(self.grid.source, said, key, self.options.accept))
        else:
            self.notes.append(located(self.grid.source, said))

    def note_heading(self, column: int, meaning: str) -> None:
        self.note("heading", _READ_AS[meaning], heading=shorten(self.header[column]))

    def is_hidden(self, row: int | None = None, column: int | None = None) -> bool:
        line, across = self.in_file(row, column)
        return line in self.grid.hidden_rows or across in self.grid.hidden_columns

    def with_rows(self, kept: Iterable[int]) -> "Sheet":
        kept = list(kept)
        rows, ids = [self.rows[r] for r in kept], [self.row_ids[r] for r in kept]
        return replace(self, rows=rows, row_ids=ids)

    def with_columns(self, kept: Iterable[int]) -> "Sheet":
        kept = list(kept)
        if kept == list(range(len(self.header))):
            return self
        header, ids = [self.header[c] for c in kept], [self.column_ids[c] for c in kept]
        rows = [[row[c] for c in kept] for row in self.rows]
        return replace(self, header=header, rows=rows, column_ids=ids)

    def find(self, name: str) -> int | None:
        """The column whose heading means `name`, if there is one."""
        found = self._by_heading.get(name, [])
        if len(found) > 1:
            raise self.error(
                f"both `{self.header[found[0]]}` and `{self.header[found[1]]}` "
                f"({self.place(column=found[1])}) could be the {name}. "
                "Choose with `columns` in the config, or between two tables with `range`."
            )
        return found[0] if found else None

    def require(self, name: str, hint: str = "") -> int:
        column = self.find(name)
        if column is None:
            raise self.error(
                f"there is no `{name}` column among {listing(filter(None, self.header))}."
                f"{did_you_mean(name, self.header)} Rename it, or say which it is with "
                f"`columns: {{{name}: ITS HEADING}}` beside `file` in the config.{hint}"
            )
        return column

    def value_column(self, candidates: list[int]) -> int:
        """The only one of these columns, or else the one headed `value`."""
        column = candidates[0] if len(candidates) == 1 else self.require("value")
        self.ignore(c for c in candidates if c != column)
        return column

    def others(self, *used: int | None) -> list[int]:
        """The columns not in `used`."""
        return sorted(set(range(len(self.header))) - set(used))

    def ignore(self, columns: Iterable[int]) -> None:
        columns = list(columns)
        self.unused.update(self.column_ids[c] for c in columns)
        if names := [self.header[c] or self.place(column=c) for c in columns]:
            self.note("unused_columns", "not used: {names}.", names=listed(names))

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def holds_text(self, column: int) -> bool:
        """Whether no cell is a number or starts like one, as `2*` does. Dates are text."""
        numeric = (
            cell for cell in self.cells(column) if cell[:1].isdigit() or cells.is_number(cell)
        )
        return all(map(cells.is_date, numeric))

    def years(self) -> list[int]:
        """Each row's year, or 0 where it has none. It is empty without a column of years."""
        column = self.find("year")
        return [] if column is None else [cells.year(cell) or 0 for cell in self.cells(column)]

    def amounts(self, columns: Iterable[int]) -> np.ndarray:
        """These columns for arithmetic, with NaN for whatever is not a number."""
        mark = self.options.decimal or ("," if self._has_decimal_commas else ".")
        found = [[cells.number(cell, mark) for cell in self.cells(c)] for c in columns]
        return np.array(found, dtype=float).reshape(len(found), len(self.rows)).T

    @cached_property
    def _has_decimal_commas(self) -> bool:
        return "," in _marks_shown(self)

    @cached_property
    def _by_heading(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for column, text in enumerate(self.header):
            found.setdefault(cells.heading(text), []).append(column)
        return found

    def parse(self, column: int, read: Callable[[str], T | None], what: str) -> list[T]:
        """Every cell of a column as `read` reads it; none may be missing."""
        values = self.parse_optional(column, read, what)
        if None in values:
            raise self.cell_error(values.index(None), column, f"is not {what}. Fill it in.")
        return [value for value in values if value is not None]

    def parse_optional(
        self, column: int, read: Callable[[str], T | None], what: str
    ) -> list[T | None]:
        texts = self.cells(column)
        known = {text: read(text) for text in dict.fromkeys(texts)}
        for text, value in known.items():
            if value is None and not cells.is_missing(text):
                raise self.cell_error(texts.index(text), column, f"is not {what}. Correct it.")
        return [known[text] for text in texts]

    def numbers(
        self, column: int, low: float = 0, high: float = math.inf, percent: bool = False
    ) -> list[float]:
        """A column's numbers, NaN where missing.

        Where `high` is 1, percentages are read too; with `percent`, those that have the sign.
        """
        in_percent = high == 1 and cells.split_unit(self.header[column])[1] == "%"

        def read(cell: str) -> float | None:
            marked = (percent or high == 1) and cell.endswith(("%", "％"))
            value = cells.number(cell[:-1] if marked else cell, self.decimal)
            return round(value / 100, 15) if value and (marked or in_percent) else value

        values = self.parse_optional(column, read, "a number")
        signed = any(cell.endswith(("%", "％")) for cell in self.cells(column))
        if in_percent and not signed and 0 < max(value or 0 for value in values) <= 0.01:
            raise self.error(
                f"`{self.header[column]}` says percent, but no value is above 1. Give shares "
                "under a heading without `%`, or put % after each value.",
                column=column,
            )
        for row, value in enumerate(values):
            if value is not None and value < low:
                fault = "negative" if value < 0 else f"below {low:g}"
                raise self.cell_error(row, column, f"is {fault}. Leave a missing value empty.")
            if value is not None and value > high:
                hint = " Give a share from 0 to 1, or add % to a percentage." if high == 1 else ""
                raise self.cell_error(row, column, f"is above {high:g}.{hint}")
        return [math.nan if value is None else value for value in values]

    def refuse_duplicates(
        self,
        keys: Iterable[Hashable],
        describe: Callable[[int], str | Message],
        remedy: str = _SUM_THEM,
    ) -> None:
        """`remedy` is for two rows that differ, and so may both be right."""
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                twice = f"{describe(row)} appears twice, here and at {self.place(first[key])}."
                same = self.rows[row] == self.rows[first[key]]
                raise self.error(f"{twice} {'Remove the duplicate.' if same else remedy}", row)

    @cached_property
    def decimal(self) -> str:
        """The decimal mark: as the config says, or as the cells that allow only one show."""
        return self.options.decimal or _decimal_mark(self)


def _decimal_mark(sheet: Sheet) -> str:
    """The mark that is shown by the cells that allow only one."""
    shown = _marks_shown(sheet)
    if "." in shown and "," in shown:
        row, column = shown["."]
        raise sheet.cell_error(
            *shown[","],
            f"has a decimal comma, but `{sheet.rows[row][column]}` at {sheet.place(row, column)} "
            "has a decimal point. Write them all one way.",
        )
    # Among commas, "4,290" is 4290, unless other cells make it ambiguous.
    ambiguous = "," in shown if sheet.grid.delimiter == "," else not {".", ","} & set(shown)
    if "either" in shown and ambiguous:
        raise sheet.cell_error(*shown["either"], _AMBIGUOUS)
    if set(shown) == {"either"}:
        _check_points(sheet)
    if "," in shown:
        sheet.note("decimal_comma", "read with decimal commas.")
    return "," if "," in shown else "."


def _value_columns(sheet: Sheet) -> list[int]:
    labels = (*cells.LABELS, "index")
    return [c for c, name in enumerate(sheet.header) if cells.heading(name) not in labels]


def _marks_shown(sheet: Sheet) -> dict[str, tuple[int, int]]:
    """The first cell that needs a decimal point, a decimal comma, or could have either."""
    shown: dict[str, tuple[int, int]] = {}
    for column in _value_columns(sheet):
        texts = ["" if isinstance(x, cells.Exact) else x.rstrip("%％") for x in sheet.cells(column)]
        for text in filter(_HAS_MARK.search, dict.fromkeys(texts)):
            point, comma = cells.number(text, "."), cells.number(text, ",")
            mark = "." if comma is None else "," if point is None else "either"
            if point != comma and mark not in shown:
                shown[mark] = (texts.index(text), column)
    return shown


def _check_points(sheet: Sheet) -> None:
    """`4.290` beside `525`: a writer who kept that last zero would have written `525.000`."""
    columns = _value_columns(sheet)
    alike = [c for c in columns if cells.age(sheet.header[c]) is not None]
    alike = alike or [c for c in columns if cells.month(sheet.header[c])]
    for pool in (alike, *([c] for c in columns if c not in alike)):
        texts = {(r, c): cells.fold(row[c]) for r, row in enumerate(sheet.rows) for c in pool}
        pointed = [at for at, text in texts.items() if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)]
        pointed = [(r, c) for r, c in pointed if not isinstance(sheet.rows[r][c], cells.Exact)]
        largest = max((float(text) for text in texts.values() if text.isdecimal()), default=0)
        mixed = 100 <= largest < 1000
        if mixed and (padded := [at for at in pointed if texts[at].endswith("0")]):
            raise sheet.cell_error(*padded[0], _AMBIGUOUS)
        if pointed and (mixed or sheet.grid.is_workbook):
            template = marked("{place}: `{cell}` is read as a decimal, but {reason}")
            found = {"place": sheet.place(*pointed[0]), "cell": texts[pointed[0]]}
            sheet.warning("decimal_point", template, **found, reason=phrase(_AMBIGUOUS))
