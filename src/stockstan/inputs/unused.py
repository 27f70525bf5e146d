"""Warn of what a table's reader left out although it looks like data, or read although hidden."""

import re
from collections.abc import Collection

from stockstan.inputs import cells, roles
from stockstan.inputs.pick import picked_values
from stockstan.inputs.sheet import Sheet
from stockstan.messages import listed

_COMMENTS = re.compile("(note|remark|comment)s?|memo|備考|注|メモ")


def review(sheet: Sheet, elsewhere: Collection[str]) -> None:
    """`elsewhere` has the headings that other tables pick from the same file."""
    unused = [c for c in sheet.others() if sheet.column_ids[c] in sheet.unused]
    _warn_of_hidden(sheet, sheet.others(*unused))
    if picked_values(sheet.options) or sheet.options.summed_columns or sheet.options.series:
        return  # the config says which columns it wants
    taken = set(map(cells.fold, elsewhere))
    unused = [c for c in unused if cells.fold(sheet.header[c]) not in taken]
    for column in unused:
        _refuse_split_numbers(sheet, column)
    if names := [sheet.header[c] for c in unused if _looks_like_data(sheet, c)]:
        sheet.warning(
            "unused_numbers",
            "there are numbers under {names}, which are not used. To use them, name them under "
            "`columns`.",
            names=listed(names),
        )


def _looks_like_data(sheet: Sheet, column: int) -> bool:
    if not any(map(cells.looks_numeric, set(sheet.cells(column)))):
        return False
    return roles.holds_other_years(sheet, column) or not (
        sheet.column_ids[column] in sheet.explained
        or cells.is_bare_total(sheet.header[column])
        or (cells.is_total(sheet.header[column]) and sheet.find("catch") is None and _by_age(sheet))
        or cells.heading(sheet.header[column]) in ("mean", "average", "平均")
        or roles.counts(sheet, column)
        or roles.describes_another(sheet, column)
    )


def _by_age(sheet: Sheet) -> bool:
    return sum(cells.age(name) is not None for name in sheet.header) > 1


def _refuse_split_numbers(sheet: Sheet, column: int) -> None:
    """`11,166` under `catch,note` fills the row exactly, and would be a catch of 11."""
    if sheet.grid.row_word != "line" or sheet.grid.delimiter != "," or sheet.transposed:
        return
    for_comments = _COMMENTS.fullmatch(cells.heading(sheet.header[column]))
    pairs = {r: f"{row[column - 1]},{row[column]}" for r, row in enumerate(sheet.rows)}
    numbers = [r for r in pairs if cells.is_number(sheet.rows[r][column])]
    if not (column and numbers and all(cells.SPLIT_NUMBER.fullmatch(pairs[r]) for r in numbers)):
        return
    if "skipped" not in sheet.options.accept and not roles.counts(sheet, column):
        for r in (r for r in numbers if for_comments or sheet.rows[r][column].startswith("0")):
            raise sheet.error(
                f"`{pairs[r]}` seems to be one number, split by its comma over "
                f"`{sheet.header[column - 1]}` and `{sheet.header[column]}`. Put it in quotation "
                "marks; or if they are two, add `accept: skipped` beside `file` in the config.",
                r,
            )


def _warn_of_hidden(sheet: Sheet, used: list[int]) -> None:
    # A row of the file may be several here, one for each year.
    rows = {line: r for r, line in enumerate(sheet.row_ids) if sheet.is_hidden(row=r)}
    places = [sheet.place(row=r) for r in rows.values()]
    places += [sheet.place(column=c) for c in used if sheet.is_hidden(column=c)]
    if places:
        sheet.warning(
            "hidden_cells",
            "hidden in the workbook, but read: {places}. Show or delete them.",
            places=listed(places),
        )
