"""Find a grid's row of headings, below any titles."""

from stockstan.formats import shorten
from stockstan.inputs import cells
from stockstan.inputs.cells import LABELS
from stockstan.inputs.grid import Grid
from stockstan.inputs.text import listing

_TITLE_ROWS = 100


def is_time(cell: str) -> bool:
    """Whether a cell is a year or a date. `200104` and `2001.04` may as well be amounts."""
    if cells.is_calendar_year(cell):
        return True
    return not cells.is_number(cell) and bool(cells.date_readings(cell))


def first_filled(row: list[str]) -> str:
    return next(filter(None, row), "")


def years_across(row: list[str]) -> bool:
    """Whether a row heads its columns with years or dates."""
    filled = [cell for cell in row if cell and not cells.is_total(cell)]
    if row[0] and is_time(row[0]):
        return _all_years_in_order(row)
    count = sum(map(is_time, filled))
    one_year = len(row) == 2 and cells.heading(row[0]) in ("", "age", "month")
    return count >= (1 if one_year else max(2, len(filled) / 2))


def _all_years_in_order(row: list[str]) -> bool:
    years = [cells.year(cell) or 0 for cell in row]
    in_order = years == list(range(years[0], years[0] + len(years)))
    return len(row) > 2 and cells.is_calendar_year(row[0]) and in_order


def find_header(grid: Grid, known: set[str]) -> tuple[list[str], range]:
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
        if spans_table and years_across(row) and all(len(rows[s]) < len(row) for s in scores):
            return r
        # `weight, 0.1, 0.4` is data too, under a row with an empty corner.
        by_name = r > 0 and not rows[r - 1][0] and cells.heading(row[0]) in named - {*LABELS}
        if (by_name or is_time(first_filled(row))) and any(map(cells.is_number, row[1:])):
            first_data = r
            break
        if named and len(row) > 1:
            # `Year, 2024` is a title, and `weight, 1, 2` a row under `age, 1, 2`.
            scores[r] = len(named) + len(named & {*LABELS}) - any(map(is_time, row))
    if scores:
        return max(scores, key=scores.__getitem__)
    above = [r for r in range(first_data) if not _is_unfilled_or_total(rows[r])]
    if above and len(rows[above[-1]]) > 1:
        width = len(rows[above[-1]])
        return next((r for r in above if not rows[r][0] and len(rows[r]) == width), above[-1])
    raise grid.error(
        0,
        f"found no row of two or more headings such as {listing(sorted(known))}; the table starts "
        f"with `{shorten(','.join(rows[0]))}`. Add one, or name the columns with `columns` beside "
        "`file` in the config.",
    )


def _is_unfilled_or_total(row: list[str]) -> bool:
    return is_time(first_filled(row)) or cells.is_total(row[0])


def _completes(upper: list[str], lower: list[str]) -> bool:
    """Whether `lower` holds the ages or months under a merged heading such as `Age`."""
    spread = len(lower) > len(upper) or not all(upper[1 : len(lower)])
    first = next(c for c, cell in enumerate(lower) if cell)
    merged = 0 < first < len(upper) and cells.heading(upper[first]) in ("age", "month")
    return spread and merged and bool(upper[0])


def _lacks_corner(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table gives its row names no heading, not even an empty one."""
    numbered = all(row[0] == str(n) for n, row in enumerate(rows, 1))
    return _all_years_in_order(header) or (
        numbered and bool(header[0]) and all(len(row) == len(header) + 1 for row in rows)
    )
