"""Find the table in a grid: its orientation, and the rows and columns that are data."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from stockstan.inputs import cells
from stockstan.inputs.cells import LABELS
from stockstan.inputs.grid import Grid
from stockstan.inputs.header import find_header, is_time, years_across
from stockstan.inputs.pick import pick_columns, without_taken
from stockstan.inputs.schema.data import TableFile
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.text_rows import note_titles, without_text_rows
from stockstan.messages import Message, listed

_SPLIT_NUMBER = re.compile(f",({cells.SPLIT_NUMBER.pattern}),")
_QUOTE_IT = "if a comma split a number in two, put the number in quotation marks."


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
    header, top = find_header(grid, known)
    sheet = without_text_rows(_below(grid, header, top, options, notes))
    _check_widths(sheet, grid.lines[top[-1]])
    sheet = _without_spare_columns(sheet)
    if sheet.rows and (years_across(sheet.header) or _headings_down(sheet, known)):
        sheet = _transpose(sheet, grid.lines[top[-1]])
    sheet = without_taken(_name_first_column(sheet, names), taken)
    sheet = _without_totals(pick_columns(sheet, names))
    if not sheet.rows:
        raise sheet.error("the table has headings but no data.")
    return sheet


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
    note_titles(sheet, top.start)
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
    if sheet.grid.delimiter == "," and len(Counter(widths)) > 1:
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
    if labelled and kept[0] < first_named and _numbers_rows(sheet.cells(kept[0])):
        kept.pop(0)
    unheaded = [c for c in kept if c > first_named and not sheet.header[c]]
    for c in unheaded:
        for r, cell in enumerate(sheet.cells(c)):
            if cells.is_number(cell):
                raise sheet.cell_error(r, c, f"has no heading above it. Add one; or {_QUOTE_IT}")
    sheet.ignore(unheaded)
    if numeric := [c for c in unheaded if any(map(cells.looks_numeric, sheet.cells(c)))]:
        sheet.warning(
            "unheaded_numbers",
            "there are numbers with no heading in {columns}, which are not used.",
            columns=listed(sheet.place(column=c) for c in numeric),
        )
    return sheet.with_columns(c for c in kept if c not in unheaded)


def _numbers_rows(column: list[str]) -> bool:
    return all(map(str.isdecimal, column)) and not all(map(cells.is_calendar_year, column))


def _headings_down(sheet: Sheet, known: set[str]) -> bool:
    across = {cells.heading(cell) for cell in sheet.header} & known
    down = {cells.heading(cell) for cell in [sheet.header[0], *sheet.cells(0)[:100]]} & known
    return len(across) < 2 and len(down) > len(across)


def _transpose(sheet: Sheet, header_line: int) -> Sheet:
    corner = sheet.header[0]
    if years_across(sheet.header):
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
        return any(not cell[:1].isdecimal() and cells.is_total(cell) for cell in own)

    totals = {r for r, row in enumerate(sheet.rows) if is_total(row)}
    if totals:
        rows = listed(map(sheet.place, sorted(totals)))
        sheet.note("total_rows", "skipped as totals: {rows}.", rows=rows)
    return sheet.with_rows(r for r in range(len(sheet.rows)) if r not in totals)
