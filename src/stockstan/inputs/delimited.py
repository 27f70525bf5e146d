"""Split text into cells at commas, tabs, semicolons, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from stockstan.errors import InputError
from stockstan.inputs import cells, limits

Rows = Iterator[tuple[int, list[str]]]  # each with its line number


def split_text(text: str, source: str) -> tuple[str, Rows]:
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
