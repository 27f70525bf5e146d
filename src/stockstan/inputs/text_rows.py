"""The rows that are not data: titles, units, footnotes, and the start of a second table."""

import re
from collections.abc import Iterable

from stockstan.formats import shorten
from stockstan.inputs import cells
from stockstan.inputs.header import first_filled, is_time, years_across
from stockstan.inputs.places import place
from stockstan.inputs.sheet import Sheet
from stockstan.messages import Message, listed, phrase

_FOOTNOTE = re.compile(r"[#*※†]|(notes?|sources?|units?)\b|注|出典|出所|資料|備考|単位")
_CONTINUED = re.compile(r"\bcont(inued|'?d)?\b|続き|つづき")
_ONE_NUMBER = re.compile(r"\D{0,12}(\d[\d.,]*)\D{0,12}")
_WORDED_YEAR = re.compile(r"\D{0,12}(19|20)\d\d\D{0,12}")
_YEAR_OR_FACTOR = re.compile(r"(19|20)\d\d\.?|1[0,]+")
_PICK_ONE = "Pick one table with `range` beside `file` in the config, such as `range: A1:H40`."


def note_titles(sheet: Sheet, count: int) -> None:
    """Name the grid's first `count` rows, which lie above the headings."""
    titles = sheet.grid.rows[:count]
    if titles:
        texts = listed(map(_joined, titles))
        sheet.note("titles", "skipped above the headings: {titles}.", titles=texts)
    _warn_of_numbers(sheet, zip(sheet.grid.lines, titles, strict=False))


def without_text_rows(sheet: Sheet) -> Sheet:
    """Drop footnotes, a row of units, and repeats of the headings."""
    texts = [r for r, row in enumerate(sheet.rows) if row == sheet.header or _is_text(row)]
    data = sorted(set(range(len(sheet.rows))) - set(texts))
    inside = [r for r in texts if data and data[0] < r < data[-1]]
    _refuse_second_table(sheet, inside)
    if inside:
        sheet.warning(
            "text_between_rows",
            "the rows on both sides of {rows} are read as one table. If they are two, pick one "
            "with `range`.",
            rows=_described(sheet, inside),
        )
    if texts:
        sheet.note("text_rows", "skipped as text: {rows}.", rows=_described(sheet, texts))
    # Under the headings, `1000 t` is a unit.
    units = [r for r in texts if data and r < data[0] and not _has_label(sheet.rows[r])]
    outside = sorted(set(texts) - {*inside, *units})
    rows = [(sheet.row_ids[r], sheet.rows[r]) for r in outside if sheet.rows[r] != sheet.header]
    _warn_of_numbers(sheet, rows)
    return sheet.with_rows(data)


def _is_text(row: list[str]) -> bool:
    first = first_filled(row)
    if first.isdecimal():
        return False
    if _FOOTNOTE.match(cells.fold(first)):
        return sum(cells.is_number(cell) or is_time(cell) for cell in row) < 2
    if any(cells.is_number(cell.rstrip("%％")) for cell in reversed(row)):
        return False
    return cells.age(first) is None and not any(map(is_time, row))


def _refuse_second_table(sheet: Sheet, inside: list[int]) -> None:
    titles = {_joined(row) for row in sheet.grid.rows[: sheet.grid.lines.index(sheet.top)]}
    for r in inside:
        row, text = sheet.rows[r], _joined(sheet.rows[r])
        words = [cell for cell in row if not cells.is_missing(cell)]
        if row == sheet.header or text in titles or _CONTINUED.search(cells.fold(text)):
            continue  # a new page of the same table
        if len(words) > 1 and not words[0].startswith("#"):
            message = f"`{shorten(','.join(words))}` is text in the middle of the table."
            raise sheet.error(f"{message} Remove it, unless it starts another. {_PICK_ONE}", r)
        heads = sheet.rows[r + 1] == sheet.header and not _FOOTNOTE.match(cells.fold(text))
        if words and heads and "skipped" not in sheet.options.accept:
            raise sheet.error(
                f"`{shorten(text)}` starts a second table, so there are several tables here. "
                f"{_PICK_ONE} If they are one, add `accept: skipped` there.",
                r,
            )
    for r, row in enumerate(sheet.rows if years_across(sheet.header) else []):
        if row != sheet.header and _heads_years(row, sheet.header, first=r == 0):
            message = "this row of years starts a second table, so there are several tables here."
            raise sheet.error(f"{message} {_PICK_ONE}", r)


def _heads_years(row: list[str], header: list[str], first: bool) -> bool:
    years = [cells.year(cell) or 0 for cell in row[1:] if cells.is_calendar_year(cell)]
    if len(years) < 4 or cells.age(row[0]) is not None:
        return False
    again = first and years == [cells.year(c) for c in header[1:] if cells.is_calendar_year(c)]
    return not again and years == list(range(years[0], years[0] + len(years)))


def _warn_of_numbers(sheet: Sheet, skipped: Iterable[tuple[int, list[str]]]) -> None:
    if found := [_quoted(sheet, line, _joined(row)) for line, row in skipped if _has_values(row)]:
        sheet.warning(
            "skipped_numbers",
            "skipped, although there are numbers in it: {rows}. Correct it, or leave it out with "
            "`range`.",
            rows=listed(found),
        )


def _has_label(row: list[str]) -> bool:
    return bool(re.search(r"\d", row[0])) or any(map(_WORDED_YEAR.fullmatch, row))


def _has_values(row: list[str]) -> bool:
    """A year after words is a date, as in `Source: FRA, 2024`, and a lone `*1` is a mark."""
    first, *rest = filter(None, row)
    if cells.looks_numeric(first) and len(re.findall(r"\d[\d.,/-]*", first)) > 1:
        return True  # a row with another delimiter
    amounts = [found[1] for found in map(_ONE_NUMBER.fullmatch, rest) if found]
    has_label = _ONE_NUMBER.fullmatch(first) or any(map(_WORDED_YEAR.fullmatch, rest[:-1]))
    if has_label and not all(map(_YEAR_OR_FACTOR.fullmatch, amounts)):
        return True  # words around a label and its value
    labelled = cells.looks_numeric(first)
    return any(cells.looks_numeric(c) and (labelled or not is_time(c.rstrip(".)"))) for c in rest)


def _joined(row: list[str]) -> str:
    return " ".join(filter(None, row))


def _described(sheet: Sheet, rows: list[int]) -> Message:
    return listed(_quoted(sheet, sheet.row_ids[r], first_filled(sheet.rows[r])) for r in rows)


def _quoted(sheet: Sheet, line: int, text: str) -> Message:
    return phrase("{place} ({text})", place=place(sheet.grid.row_word, line), text=shorten(text))
