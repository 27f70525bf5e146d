"""Find the table in a grid: its headings, its orientation, and the titles and notes around it."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, phrase
from stockstan.inputs import cells, limits
from stockstan.inputs.cells import LABELS
from stockstan.inputs.config.data_keys import TableFile
from stockstan.inputs.files.grid import Grid
from stockstan.inputs.sheet.columns import (
    adds_up,
    agree,
    check_total,
    names_statistic,
    pick_columns,
    rounding,
    without_taken,
)
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.text import listing, place

_TITLE_ROWS = 100
_FOOTNOTE = re.compile(r"[#*※†]|(notes?|sources?|units?)\b|注|出典|出所|資料|備考|単位")
_CONTINUED = re.compile(r"\bcont(inued|'?d)?\b|続き|つづき")
_ONE_NUMBER = re.compile(r"\D{0,12}(\d[\d.,]*)\D{0,12}")
_WORDED_YEAR = re.compile(r"\D{0,12}(19|20)\d\d\D{0,12}")
_YEAR_OR_FACTOR = re.compile(r"(19|20)\d\d\.?|1[0,]+")
_OF_YEARS = re.compile(
    r"(?i)(years?|yrs?|\d[-–~〜]\d+) (mean|average|avg)|\d.*(年間?|[-~〜]\d+)の?平均"
)
_PICK_ONE = "Pick one table with `range` beside `file` in the config, such as `range: A1:H40`."
_SPLIT_NUMBER = re.compile(f",({cells.SPLIT_NUMBER.pattern}),")
_QUOTE_IT = "if a comma split a number in two, put the number in quotation marks."


def is_time(cell: str) -> bool:
    return cells.is_calendar_year(cell) or cells.is_date(cell)


def find_table(
    grid: Grid,
    names: Collection[str],
    options: TableFile,
    notes: list[Message],
    taken: Collection[str] = (),
) -> Sheet:
    """The table with a row an observation.

    `names` are the headings that its kind may have, and `taken` those that other tables read.
    """
    picked = [name for name in options.columns.values() if isinstance(name, str)]
    known = {*names, *map(cells.heading, [*picked, *options.summed_columns, *options.sum_over])}
    header, top = _find_header(grid, known)
    sheet = _without_text_rows(_below(grid, header, top, options, notes))
    _check_widths(sheet, grid.lines[top[-1]])
    sheet = _without_spare_columns(_without_marks(sheet))
    if sheet.rows and (_is_turned(sheet) or _headings_down(sheet, known)):
        sheet = _transpose(sheet, grid.lines[top[-1]])
    sheet = without_taken(_name_first_column(sheet, names), taken)
    sheet = _without_totals(pick_columns(sheet, names))
    if not sheet.rows:
        raise sheet.error("the table has headings but no data.")
    return sheet


def _first_filled(row: list[str]) -> str:
    return next(filter(None, row), "")


def _years_across(row: list[str]) -> bool:
    """Whether a row heads its columns with years or dates."""
    filled = [cell for cell in row if cell and not cells.is_total(cell)]
    if row[0] and is_time(row[0]):
        return _all_years_in_order(row)
    count = sum(map(is_time, filled))
    one_year = len(row) == 2 and cells.heading(row[0]) in ("", "age", "month")
    return count >= (1 if one_year else max(2, len(filled) / 2))


def _is_turned(sheet: Sheet) -> bool:
    """Beside a first column of years, headings such as `H10` are names, and not years of an era."""
    first = sheet.cells(0)[:100]
    down = sum(map(is_time, first)) > len(first) / 2
    named = cells.heading(sheet.header[0]) in ("year", "date") or not any(
        map(str.isdecimal, sheet.header)
    )
    return _years_across(sheet.header) and not (down and named)


def _without_marks(sheet: Sheet) -> Sheet:
    """`6.01*` is a number if a footnote has that mark. The footnote is judged with other text."""
    firsts = (_first_filled(row) for row in sheet.grid.rows if _is_text(row))
    marks = {found[0] for text in firsts if (found := cells.MARK.match(cells.fold(text)))}

    def bare(cell: str) -> str:
        for mark in marks:
            number = cells.fold(cell).removesuffix(mark)
            if number != cells.fold(cell) and cells.is_number(number):
                return number.strip()
        return cell

    return replace(sheet, rows=[list(map(bare, row)) for row in sheet.rows]) if marks else sheet


def _all_years_in_order(row: list[str]) -> bool:
    years = [cells.year(cell) or 0 for cell in row]
    in_order = years == list(range(years[0], years[0] + len(years)))
    return len(row) > 2 and cells.is_calendar_year(row[0]) and in_order


def _find_header(grid: Grid, known: set[str]) -> tuple[list[str], range]:
    """The headings, and which of the grid's rows they come from."""
    rows, top = grid.rows, _header_row(grid, known)
    for r in range(top):
        if len(rows[r]) >= len(rows[top]) and sum(map(cells.is_number, rows[r])) > 2:
            later = f"the headings come later, at {grid.row_word} {grid.lines[top]}"
            raise grid.error(r, f"this looks like data, but {later}. Put them first.")
    header, below = rows[top], rows[top + 1 :]
    if below and _completes(header, below[0]):
        upper = header + [""] * len(below[0])
        return [low or upper[c] for c, low in enumerate(below[0])], range(top, top + 2)
    if _all_years_in_order(header) and max(map(len, below), default=0) <= len(header):
        message = "the rows under these years have no labels. Add a first column of ages or names."
        raise grid.error(top, message)
    if below and _lacks_corner(header, below):
        header = ["", *header]
    return header, range(top, top + 1)


def _header_row(grid: Grid, known: set[str]) -> int:
    """The row above the first dated row of data that looks most like headings."""
    rows, first_data = grid.rows, 0
    scores: dict[int, int] = {}
    for r, row in enumerate(rows[:_TITLE_ROWS]):
        named = {cells.heading(cell) for cell in row} & known
        spans_table = len(row) >= max(map(len, rows[r + 1 : r + 3]), default=0) - 1
        # Under headings as wide as itself, a row of numbers near 2000 is data.
        if spans_table and _years_across(row) and all(len(rows[s]) < len(row) for s in scores):
            return r
        # `weight, 0.1, 0.4` is data too, under a row with an empty corner.
        by_name = r > 0 and not rows[r - 1][0] and cells.heading(row[0]) in named - {*LABELS}
        if (by_name or is_time(_first_filled(row))) and any(map(cells.is_number, row[1:])):
            first_data = r
            break
        if named and len(row) > 1:
            # `Year, 2024` is a title, and `weight, 1, 2` a row under `age, 1, 2`.
            scores[r] = len(named) + len(named & {*LABELS}) - any(map(is_time, row))
    if scores:
        return max(scores, key=scores.__getitem__)
    # Not the rows of a year with no values yet, nor totals.
    dated = [is_time(_first_filled(row)) or cells.is_total(row[0]) for row in rows[:first_data]]
    above = [r for r in range(first_data) if not dated[r]]
    if above and len(rows[above[-1]]) > 1:
        width = len(rows[above[-1]])
        return next((r for r in above if not rows[r][0] and len(rows[r]) == width), above[-1])
    raise grid.error(
        0,
        f"found no row of two or more headings such as {listing(sorted(known))}; the table starts "
        f"with `{shorten(','.join(rows[0]))}`. Add one, or name the columns with `columns` beside "
        "`file` in the config.",
    )


def _completes(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` holds the ages or months under a merged heading, such as `Age`."""
    spread = len(lower) > len(upper) or not all(upper[1 : len(lower)])
    first = next(c for c, cell in enumerate(lower) if cell)
    ages = [cells.age(cell) for cell in lower[first : first + 3]]
    in_order = ages == [(ages[0] or 0) + n for n in range(3)]
    merged = 0 < first < len(upper) and (
        in_order or cells.heading(upper[first]) in ("age", "month")
    )
    return spread and merged and bool(upper[0])


def _lacks_corner(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table gives its row names no heading, not even an empty one."""
    numbered = all(row[0] == str(n) for n, row in enumerate(rows, 1))
    return _all_years_in_order(header) or (
        numbered and bool(header[0]) and all(len(row) == len(header) + 1 for row in rows)
    )


def _without_text_rows(sheet: Sheet) -> Sheet:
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
            rows=_quoted_rows(sheet, inside),
        )
    if texts:
        sheet.note("text_rows", "skipped as text: {rows}.", rows=_quoted_rows(sheet, texts))
    # Under the headings, `1000 t` is a unit.
    units = [r for r in texts if data and r < data[0] and not _has_label(sheet.rows[r])]
    outside = sorted(set(texts) - {*inside, *units})
    rows = [(sheet.row_ids[r], sheet.rows[r]) for r in outside if sheet.rows[r] != sheet.header]
    _warn_of_numbers(sheet, rows)
    return sheet.with_rows(data)


def _is_text(row: list[str]) -> bool:
    first = _first_filled(row)
    if first.isdecimal():
        return False
    if _FOOTNOTE.match(cells.fold(first)) or re.search(f" (?:{cells.PROVISIONAL})$", first):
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
    for r, row in enumerate(sheet.rows if _is_turned(sheet) else []):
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


def _quoted_rows(sheet: Sheet, rows: list[int]) -> Message:
    return listed(_quoted(sheet, sheet.row_ids[r], _first_filled(sheet.rows[r])) for r in rows)


def _quoted(sheet: Sheet, line: int, text: str) -> Message:
    return phrase("{place} ({text})", place=place(sheet.grid.row_word, line), text=shorten(text))


def _below(
    grid: Grid, header: list[str], top: range, options: TableFile, notes: list[Message]
) -> Sheet:
    rows = grid.rows[top.stop :]
    width = max(map(len, [header, *rows]))
    grid.check_size(len(rows), width, len(rows) * width)
    sheet = Sheet(
        grid,
        options,
        notes,
        header=header + [""] * (width - len(header)),
        rows=[row if len(row) == width else row + [""] * (width - len(row)) for row in rows],
        row_ids=grid.lines[top.stop :],
        column_ids=list(range(grid.first_column, grid.first_column + width)),
        top=grid.lines[top.start],
    )
    if titles := grid.rows[: top.start]:
        texts = listed(map(_joined, titles))
        sheet.note("titles", "skipped above the headings: {titles}.", titles=texts)
    _warn_of_numbers(sheet, zip(grid.lines, titles, strict=False))
    return sheet


def _check_widths(sheet: Sheet, header_line: int) -> None:
    """In a text file, a cell too many or too few moves the later ones under other headings."""
    if sheet.grid.row_word != "line" or not sheet.rows:
        return
    by_line = dict(zip(sheet.grid.lines, sheet.grid.widths, strict=True))
    widths = [by_line[line] for line in sheet.row_ids]
    headed = max(c for c, name in enumerate(sheet.header, 1) if name)
    short = [r for r, width in enumerate(widths) if width < headed]
    if short and sheet.grid.delimiter == " ":
        raise sheet.error("the row has too few values. Write NA for a missing one.", short[0])
    if short:
        rows = listed(map(sheet.place, short))
        sheet.note("short_rows", "too few cells, so the last are empty: {rows}.", rows=rows)
    if sheet.grid.delimiter == "," and len(set(widths)) > 1:
        usual = max(by_line[header_line], min(widths))
        for r in (r for r, width in enumerate(widths) if width > usual):
            if split := _SPLIT_NUMBER.search(f"{','.join(sheet.rows[r])},"):
                message = f"the row has a cell too many, perhaps in `{split[1]}`. Remove it; or "
                raise sheet.error(message + _QUOTE_IT, r)


def _without_spare_columns(sheet: Sheet) -> Sheet:
    """Drop columns with no heading: empty ones, comments, and the row numbers of R and pandas."""
    kept = [c for c, name in enumerate(sheet.header) if name or any(sheet.cells(c))]
    first_named = next(c for c in kept if sheet.header[c])
    labelled = any(cells.heading(name) in (*LABELS, "index") for name in sheet.header)
    first = sheet.cells(kept[0])
    counts = all(map(str.isdecimal, first)) and not all(map(cells.is_calendar_year, first))
    if labelled and kept[0] < first_named and counts:
        kept.pop(0)
    unheaded = [c for c in kept if c > first_named and not sheet.header[c]]
    for c in unheaded:
        for r, cell in enumerate(sheet.cells(c)):
            if cells.is_number(cell):
                raise sheet.cell_error(r, c, f"has no heading above it. Add one; or {_QUOTE_IT}")
    sheet.ignore(unheaded)
    if numeric := [c for c in unheaded if any(map(cells.looks_numeric, sheet.cells(c)))]:
        template = marked("there are numbers with no heading in {columns}, which are not used.")
        columns = listed(sheet.place(column=c) for c in numeric)
        sheet.warning("unheaded_numbers", template, columns=columns)
    return sheet.with_columns(c for c in kept if c not in unheaded)


def _headings_down(sheet: Sheet, known: set[str]) -> bool:
    across = {cells.heading(cell) for cell in sheet.header} & known
    down = {cells.heading(cell) for cell in [sheet.header[0], *sheet.cells(0)[:100]]} & known
    return len(across) < 2 and len(down) > len(across)


def _transpose(sheet: Sheet, header_line: int) -> Sheet:
    corner = sheet.header[0]
    if _years_across(sheet.header):
        if cells.heading(sheet.header[1]) in ("age", "index"):
            return _stack_years(sheet)
        corner = "year" if any(map(cells.is_calendar_year, sheet.header)) else "date"
    return replace(
        sheet,
        header=[corner, *sheet.cells(0)],
        rows=[[sheet.header[c], *sheet.cells(c)] for c in range(1, len(sheet.header))],
        row_ids=sheet.column_ids[1:],
        column_ids=[header_line, *sheet.row_ids],
        transposed=True,
        unused=set(),
    )


def _stack_years(sheet: Sheet) -> Sheet:
    """Two columns of labels and a column a year, as a row for each value."""
    years = range(2, len(sheet.header))
    return replace(
        sheet,
        header=[*sheet.header[:2], "year", "value"],
        rows=[[*row[:2], sheet.header[c], row[c]] for row in sheet.rows for c in years],
        row_ids=[line for line in sheet.row_ids for _ in years],
        column_ids=[*sheet.column_ids[:2], 0, 0],
    )


def _name_first_column(sheet: Sheet, names: Collection[str]) -> Sheet:
    """Give a heading to a first column of years, dates or ages that has none we know."""
    first = [cell for cell in sheet.cells(0)[:100] if cell and not cells.is_total(cell)]
    headings = set(map(cells.heading, [*sheet.header, *sheet.options.columns]))
    if "year" in names and not headings & {"year", "date"} and first and is_time(first[0]):
        name = "year" if cells.is_calendar_year(first[0]) else "date"
    elif "year" not in names and "age" in names and "age" not in headings and not sheet.header[0]:
        name = "age"
    else:
        return sheet
    if sheet.header[0]:
        sheet.note_heading(0, name)
    return replace(sheet, header=[name, *sheet.header[1:]])


def _without_totals(sheet: Sheet) -> Sheet:
    labels = [c for c, name in enumerate(sheet.header) if cells.heading(name) in LABELS]

    def is_total(row: list[str]) -> bool:
        # An index may be called "total", so other cells count only in a row with no label.
        own = [row[c] for c in labels if row[c]] or row[:1]
        return any(map(_names_summary, own))

    totals = {r for r, row in enumerate(sheet.rows) if is_total(row)}
    totals |= _statistics(sheet, labels, totals)
    if totals:
        rows = listed(map(sheet.place, sorted(totals)))
        sheet.note("total_rows", "skipped as totals: {rows}.", rows=rows)
        _check_total_rows(sheet, labels, totals)
    return sheet.with_rows(r for r in range(len(sheet.rows)) if r not in totals)


def _names_summary(label: str) -> bool:
    return bool(_OF_YEARS.search(label)) or (not label[:1].isdecimal() and cells.is_total(label))


def _statistics(sheet: Sheet, labels: list[int], totals: set[int]) -> set[int]:
    """The rows with words for a year, which name a statistic or hold one of the years' values."""
    if len(labels) != 1 or sheet.find("year") is None:
        return set()
    names = dict(enumerate(sheet.cells(labels[0])))
    worded = {r for r, name in names.items() if re.fullmatch(r"\D+", name)} - totals
    if not worded or len(names) - len(worded | totals) < 3:
        return set()
    values = sheet.amounts(sheet.others(*labels))
    data = pd.DataFrame(values).drop(index=[*worded, *totals])
    known = data.agg(["sum", "mean", "median", "min", "max", "std", "sem", "var", "count"])
    spreads = [data.std(ddof=0), data.std() / data.mean(), 100 * data.std() / data.mean()]
    worked = np.vstack([known, *spreads])

    def is_statistic(stated: np.ndarray) -> bool:
        same = agree(stated, worked, rounding(stated))[:, ~np.isnan(stated)]
        return bool(same.size and same.all(axis=1).any())

    return {r for r in worded if names_statistic(names[r]) or is_statistic(values[r])}


def _check_total_rows(sheet: Sheet, labels: list[int], totals: set[int]) -> None:
    """A total is of the rows that share its other labels, or of those since the last total."""
    columns = sheet.others(*labels)
    values, data = sheet.amounts(columns), np.ones(len(sheet.rows), dtype=bool)
    data[list(totals)] = False
    names = {
        c: np.array(sheet.cells(c)) for c in sheet.others() if c in labels or sheet.holds_text(c)
    }
    start, is_sum, doubtful = 0, False, []
    for r in sorted(totals)[: limits.YEARS]:
        row = sheet.rows[r]
        name = next((row[c] for c in labels if cells.is_bare_total(row[c])), None)
        shared = [own == row[c] for c, own in names.items() if row[c] and row[c] in own[data]]
        parts, run = values[np.all([data, *shared], axis=0)].T, values[start:r].T
        start = r + 1
        if name and any((adds_up(values[r], x) | np.isnan(values[r])).all() for x in (parts, run)):
            is_sum = True
        elif name:
            doubtful.append((name, values[r], parts, [sheet.place(r, c) for c in columns]))
    for total in doubtful:
        check_total(sheet, *total, is_sum=is_sum)
