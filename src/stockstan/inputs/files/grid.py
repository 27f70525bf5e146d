"""A CSV file, a workbook's sheet or a DataFrame, as rows of text."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import reduce
from itertools import islice, starmap
from numbers import Real

import pandas as pd

from stockstan.core.messages import Message, phrase, verbatim, warning
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.cells import Numbered, Outside
from stockstan.inputs.config.data_keys import TableFile
from stockstan.inputs.text import acceptable, both, decode, place

# A spreadsheet runs text that starts like this as a formula; an apostrophe before it stops that.
FORMULA = re.compile(r"['\s]*[-=+@＝＋－＠]")
Rows = Iterator[tuple[int, list[str]]]  # each with its line number


@dataclass
class Grid:
    """The rows that are not blank, without their trailing empty cells."""

    source: Message
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # each row's number in the file
    widths: list[int] = field(default_factory=list)  # and its cells there, empty ones too
    row_word: str = "line"
    delimiter: str = ","
    first_column: int = 1
    is_file: bool = True
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: set[tuple[int, int]] = field(default_factory=set)  # cells filled from a merged one
    beside: list[str] = field(default_factory=list)  # text outside the rows, which may give units

    @property
    def is_workbook(self) -> bool:
        return self.is_file and self.row_word == "row"

    def fill(self, numbered: Iterable[Numbered]) -> "Grid":
        size = 0
        for line, values in numbered:
            end = len(values)
            while end and isinstance(values[end - 1], str) and not values[end - 1]:
                end -= 1  # Excel saves empty cells as far as a sheet is formatted
            size += end
            self.check_size(line, len(values), size)
            row = [_as_text(value) for value in values[:end]]
            while row and not row[-1]:
                row.pop()
            if row:
                self.rows.append(row)
                self.lines.append(line)
                self.widths.append(len(values))
        if not self.rows:
            raise InputError(f"{self.source}: the table is empty.")
        return self

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source}: {self.row_word} {self.lines[row]}: {message}")

    def check_size(self, rows: int, columns: int, size: int) -> None:
        most = (limits.TABLE_ROWS, limits.TABLE_COLUMNS, limits.TABLE_CELLS)
        counts = {"rows": rows, "columns": columns, "cells": size}
        for (what, count), limit in zip(counts.items(), most, strict=True):
            if count > limit:
                raise InputError(f"{self.source}: the table is over the limit of {limit:,} {what}.")


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a name such as "-20%" from being run as a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def grid_from_file(content: bytes, source: str, options: TableFile, notes: list[Message]) -> Grid:
    """The kind of file is told from its content, since names often mislead."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from stockstan.inputs.files import workbook  # openpyxl is slow to import

        read = workbook.read_xlsx if workbook.is_xlsx(content) else workbook.read_xls_or_ods
        page = read(content, source, options.sheet, notes, options.area)
        grid = Grid(workbook.sheet_source(source, page.title), row_word="row")
        grid.hidden_rows, grid.hidden_columns = page.hidden_rows, page.hidden_columns
        grid.merged = page.fill_merged(grid.source)
        grid.beside = [page.title, *page.formats]
        return _filled(grid, enumerate(page.rows, 1), options, notes)
    if options.sheet is not None:
        raise InputError(f"{source}: this is not a workbook. Remove `sheet`.")
    delimiter, lines = _split_text(decode(content, source, options.encoding, notes), source)
    return _filled(Grid(verbatim(source), delimiter=delimiter), lines, options, notes)


def grid_from_frame(frame: pd.DataFrame | pd.Series, source: Message) -> Grid:
    """A DataFrame goes through the same checks as a file."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source}: give a pandas DataFrame, not {type(frame).__name__}.")
    header = [str(label) for label in frame.columns]
    header = ["" if re.fullmatch(r"Unnamed: \d+", label) else label for label in header]
    if _index_is_data(frame.index, set(map(cells.heading, header))):
        header = ["" if name is None else str(name) for name in frame.index.names] + header
        frame = frame.reset_index(allow_duplicates=True)
    grid = Grid(source, row_word="row", is_file=False).fill([(0, header)])
    return grid.fill(enumerate(frame.itertuples(index=False, name=None), 1))


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return sys.intern(str(unguarded(value)).strip())
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if value != value else cells.Exact(str(value).removesuffix(".0"))
    if isinstance(value, date):
        return f"{value.year}-{value.month:02}-{value.day:02}"
    return str(value)


def _filled(grid: Grid, rows: Iterable[Numbered], options: TableFile, notes: list[Message]) -> Grid:
    if (area := options.area) is None:
        return grid.fill(rows)
    grid.source = phrase("{source}, range {range}", source=grid.source, range=options.range)
    grid.first_column, outside = area.columns.start, Outside()
    grid.fill(area.crop(rows, outside))
    grid.beside += outside.titles
    if outside.numbers:
        places = reduce(both, starmap(place, outside.numbers.items()))
        said = warning("past_range", "numbers go on in {places}, outside the range.", places=places)
        notes.append(acceptable(grid.source, said, "skipped", options.accept))
    return grid


def _index_is_data(index: pd.Index, headings: set[str]) -> bool:
    """Whether an index holds years, ages or names, and does not only number the rows."""
    if any(name is not None for name in index.names):
        return True
    if headings & {"year", "date"}:
        return False
    if not pd.api.types.is_integer_dtype(index) or (len(index) and index.min() >= 1800):
        return True
    return not headings & {"", "age", "month", "index"}


def _split_text(text: str, source: str) -> tuple[str, Rows]:
    """The delimiter and the rows."""
    # A line is split before its cells can be counted, so an endless one is refused first.
    if re.search(f"(?m)^.{{{limits.LINE_LENGTH + 1}}}", text):
        raise InputError(f"{source}: a line is over the limit of {limits.LINE_LENGTH:,} letters.")
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{source}: the table is over the limit of {limits.TABLE_ROWS:,} rows.")
    declared = re.match(r'"?sep=([,;|\t ])"?[,;\t]*(?=\n)', text)
    delimiter = declared[1] if declared else _guess_delimiter(text)
    return delimiter, _rows(text[declared.end() :] if declared else text, delimiter, source)


def _guess_delimiter(text: str) -> str:
    """The mark that sets most numbers apart. Commas and spaces also occur inside numbers."""

    def numbers_found(delimiter: str) -> int:
        rows = csv.reader(text[:20_000].split("\n"), delimiter=delimiter, skipinitialspace=True)
        split = (row for row in islice(rows, 150) if len(row) > 1)
        return sum(cells.is_number(cell.rstrip("%")) for row in split for cell in row[:20])

    scores: dict[str, float] = {mark: numbers_found(mark) for mark in "\t;|, " if mark in text}
    if " " in scores:
        scores[" "] = scores[" "] / 3 - 1
    return max(scores, key=scores.__getitem__, default=",")


def _rows(text: str, delimiter: str, source: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(_swallowed_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: line {line}: {error}. Check its quotation marks.") from error


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like rows of the table."""
    return re.search(rf"\n.*\d *{re.escape(delimiter)} *\d", cell[:2000]) is not None
