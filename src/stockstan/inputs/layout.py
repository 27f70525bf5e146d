"""Find the table in a grid: its heading row, its orientation, and the rows that are data."""

import re
from collections.abc import Collection
from dataclasses import replace

from stockstan.errors import InputError
from stockstan.inputs import cells
from stockstan.inputs.grid import Grid
from stockstan.inputs.pick import pick_columns
from stockstan.inputs.schema.data import TableFile
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.text import listing, shorten

_LABELS = ("year", "date", "month", "age")
_FOOTNOTE = re.compile(r"[#*※†]|(notes?|sources?|units?)\b|注|出典|出所|資料|備考|単位")
_TITLE_ROWS = 50


def find_table(grid: Grid, names: Collection[str], options: TableFile, notes: list[str]) -> Sheet:
    """The table with a row an observation. `names` are the headings that its kind may have."""
    picked = [name for name in options.columns.values() if isinstance(name, str)]
    known = {*names, *map(cells.heading, picked)}
    sheet = _below_header(grid, _header_row(grid, known), options, notes)
    sheet = _without_spare_columns(_without_remarks(sheet))
    if _years_across(sheet.header) or _headings_down(sheet, known):
        sheet = _transpose(sheet)
    sheet = _without_totals(_name_first_column(pick_columns(sheet), names))
    if not sheet.rows:
        raise sheet.error("the table has headings but no data.")
    return sheet


def _years_across(row: list[str]) -> bool:
    filled = [cell for cell in row if cell and not cells.is_total(cell)]
    if not filled or (row[0] and _is_time(row[0])):
        return False
    count = sum(map(_is_time, filled))
    return count >= max(2, len(filled) / 2)


def _is_time(cell: str) -> bool:
    return cells.is_calendar_year(cell) or (not cell.isdigit() and bool(cells.date_readings(cell)))


def _first_filled(row: list[str]) -> str:
    return next(filter(None, row), "")


def _header_row(grid: Grid, known: set[str]) -> int:
    """The first row of headings that has data under it and is no narrower than the data."""
    rows, candidates = grid.rows, []
    for r, row in enumerate(rows[:_TITLE_ROWS]):
        below = rows[r + 1] if r + 1 < len(rows) else []
        named = any(cells.heading(cell) in known for cell in row)
        if len(row) > 1 and (named or _years_across(row)):
            candidates.append(r)
        elif _is_time(_first_filled(row)) and any(map(cells.is_number, row[1:])):
            break  # data: no row further down can be the heading
        elif len(row) > 1 and _is_time(_first_filled(below)) and len(below) <= len(row):
            candidates.append(r)
    for r in candidates:
        below = rows[r + 1] if r + 1 < len(rows) else []
        if len(below) <= len(rows[r]) and any(map(cells.is_number, below)):
            return r
    if not candidates:
        raise InputError(
            f"{grid.source}: {grid.row_word} {grid.lines[0]}: found no row of headings such as "
            f"{listing(sorted(known))}; the table starts with `{shorten(','.join(rows[0]))}`. "
            "Add one, or name the columns with `columns` beside `file` in the config."
        )
    return candidates[0]


def _below_header(grid: Grid, top: int, options: TableFile, notes: list[str]) -> Sheet:
    header, rows = grid.rows[top], grid.rows[top + 1 :]
    width = max(map(len, grid.rows[top:]))
    sheet = Sheet(
        grid,
        options,
        notes,
        header=header + [""] * (width - len(header)),
        rows=[row + [""] * (width - len(row)) for row in rows],
        row_ids=grid.lines[top + 1 :],
        column_ids=list(range(1, width + 1)),
    )
    if top:
        titles = (" ".join(filter(None, row)) for row in grid.rows[:top])
        sheet.note(f"skipped above the headings: {listing(titles)}.")
    return sheet


def _is_remark(row: list[str]) -> bool:
    first = _first_filled(row)
    if first[:1].isdigit() and cells.is_number(first):
        return False
    if _FOOTNOTE.match(cells.fold(first)) and sum(map(cells.is_number, row)) < 2:
        return True
    labelled = _is_time(first) or cells.age(first) is not None
    return not labelled and not any(cells.is_number(cell.rstrip("%％")) for cell in row)


def _without_remarks(sheet: Sheet) -> Sheet:
    """Drop footnotes, a row of units, and repeats of the headings."""
    remarks = {r for r, row in enumerate(sheet.rows) if row == sheet.header or _is_remark(row)}
    data = [r for r in range(len(sheet.rows)) if r not in remarks]
    for r in sorted(remarks):
        row = sheet.rows[r]
        words = [cell for cell in row if not cells.is_missing(cell)]
        inside = bool(data) and data[0] < r < data[-1]
        if inside and len(words) > 1 and row != sheet.header and not words[0].startswith("#"):
            raise sheet.error(
                f"`{shorten(','.join(words))}` is text in the middle of the table. "
                "Remove it; a second table needs its own file or sheet.",
                r,
            )
    if remarks:
        skipped = (f"{sheet.place(r)} ({_first_filled(sheet.rows[r])})" for r in sorted(remarks))
        sheet.note(f"skipped as text: {listing(skipped)}.")
    return sheet.with_rows(data)


def _without_spare_columns(sheet: Sheet) -> Sheet:
    """Drop empty columns, and the row numbers that R and pandas write under no heading."""
    kept = [c for c, name in enumerate(sheet.header) if name or any(sheet.cells(c))]
    first_named = next(c for c in kept if sheet.header[c])
    if len(kept) > 1 and not sheet.header[kept[0]] and _has_own_labels(sheet.header):
        if all(cell.isdigit() for cell in sheet.cells(kept[0])):
            kept.pop(0)
    for c in kept:
        if c > first_named and not sheet.header[c]:
            row = next((r for r, cell in enumerate(sheet.cells(c)) if cells.is_number(cell)), None)
            if row is not None:
                raise sheet.cell_error(
                    row,
                    c,
                    "has no heading above it. Add one; or if a comma split a number in two, "
                    "put the number in quotation marks.",
                )
    remarks = [c for c in kept if c > first_named and not sheet.header[c]]
    sheet.ignore(remarks)
    return sheet.with_columns(c for c in kept if c not in remarks)


def _has_own_labels(header: list[str]) -> bool:
    return any(cells.heading(name) in (*_LABELS, "index") for name in header)


def _headings_down(sheet: Sheet, known: set[str]) -> bool:
    down = {cells.heading(cell) for cell in [sheet.header[0], *sheet.cells(0)[:100]]}
    return len(down & known) > len({cells.heading(cell) for cell in sheet.header} & known)


def _transpose(sheet: Sheet) -> Sheet:
    corner = sheet.header[0]
    if _years_across(sheet.header) and cells.heading(corner) not in ("year", "date"):
        corner = "year" if any(map(cells.is_calendar_year, sheet.header)) else "date"
    columns = range(1, len(sheet.header))
    return replace(
        sheet,
        header=[corner, *sheet.cells(0)],
        rows=[[sheet.header[c], *sheet.cells(c)] for c in columns],
        row_ids=sheet.column_ids[1:],
        column_ids=[sheet.grid.lines[_header_position(sheet)], *sheet.row_ids],
        transposed=True,
    )


def _header_position(sheet: Sheet) -> int:
    return sheet.grid.lines.index(sheet.row_ids[0]) - 1 if sheet.row_ids else 0


def _name_first_column(sheet: Sheet, names: Collection[str]) -> Sheet:
    """Give a heading to a first column of years, dates or ages that has none we know."""
    first = [cell for cell in sheet.cells(0)[:100] if cell and not cells.is_total(cell)]
    headings = set(map(cells.heading, sheet.header))
    if "year" in names and not headings & {"year", "date"} and first and _is_time(first[0]):
        name = "year" if cells.is_calendar_year(first[0]) else "date"
    elif "year" not in names and "age" in names and "age" not in headings and not sheet.header[0]:
        name = "age"
    else:
        return sheet
    if sheet.header[0]:
        sheet.note(f"`{shorten(sheet.header[0])}` is read as the {name}.")
    return replace(sheet, header=[name, *sheet.header[1:]])


def _without_totals(sheet: Sheet) -> Sheet:
    labels = [c for c, name in enumerate(sheet.header) if cells.heading(name) in _LABELS]

    def is_total(row: list[str]) -> bool:
        # An index may be called "total", so other cells count only in a row with no label.
        own = [row[c] for c in labels if row[c]] or row[:1]
        return any(not cell.isdigit() and cells.is_total(cell) for cell in own)

    totals = {r for r, row in enumerate(sheet.rows) if is_total(row)}
    if totals:
        sheet.note(f"skipped as totals: {listing(sheet.place(r) for r in sorted(totals))}.")
    return sheet.with_rows(r for r in range(len(sheet.rows)) if r not in totals)
