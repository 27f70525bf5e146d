"""The `columns` option: take some columns of a wider table, under our names."""

import math
from collections.abc import Collection
from dataclasses import replace

from stockstan.inputs import cells
from stockstan.inputs.cells import LABELS
from stockstan.inputs.schema.data import CatchPerEffort, TableFile
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.text import did_you_mean, listing
from stockstan.messages import listed


def pick_columns(sheet: Sheet, known: Collection[str]) -> Sheet:
    """Rename the listed columns. If the list names series or ages, keep only those."""
    # A list of fleets is left to the reader of catches, which sums it.
    wanted = {name: s for name, s in sheet.options.columns.items() if not isinstance(s, tuple)}
    if not wanted:
        return sheet
    names, ids, columns, used = [], [], [], set()
    for name, source in wanted.items():
        if isinstance(source, CatchPerEffort):
            column, effort = locate(sheet, source.catch), locate(sheet, source.effort)
            columns.append(_catch_per_effort(sheet, name, column, effort))
            used.add(effort)
        else:
            column = locate(sheet, source)
            columns.append(sheet.cells(column))
        names.append(name)
        ids.append(sheet.column_ids[column])
        used.add(column)
    for column in reversed(_unlisted(sheet, wanted, used, known)):
        names.insert(0, sheet.header[column])
        ids.insert(0, sheet.column_ids[column])
        columns.insert(0, sheet.cells(column))
    rows = [list(row) for row in zip(*columns, strict=True)]
    return replace(sheet, header=names, rows=rows, column_ids=ids)


def picked_values(options: TableFile) -> list[str]:
    """The file's headings that `columns` picks as values, and not as the labels of rows."""
    return [
        source
        for name, source in options.columns.items()
        if isinstance(source, str) and cells.heading(name) not in (*LABELS, "index")
    ]


def without_taken(sheet: Sheet, taken: Collection[str]) -> Sheet:
    """Drop the columns that another table reads, unless this one picks them too."""
    own = picked_headings(sheet.options)
    found = {column for name in taken if name not in own for column in _headed(sheet, name)}
    return sheet.with_columns(sheet.others(*found))


def picked_headings(options: TableFile) -> list[str]:
    """Every heading of the file that the config names."""
    picked = (name for source in options.columns.values() for name in _headings(source))
    return [*picked, *options.series]


def _headings(source: str | CatchPerEffort | tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(source, CatchPerEffort):
        return source.catch, source.effort
    return source if isinstance(source, tuple) else (source,)


def _unlisted(
    sheet: Sheet, wanted: Collection[str], used: set[int], known: Collection[str]
) -> list[int]:
    """The columns that are kept although the list leaves them out."""
    asked = set(map(cells.heading, wanted))
    free = [c for c in sheet.others(*used) if cells.heading(sheet.header[c]) not in asked]
    if asked <= {*known}:
        return [c for c in free if sheet.header[c]]
    return [c for c in free if cells.heading(sheet.header[c]) in {*known} - {"index", "value"}]


def _headed(sheet: Sheet, name: str) -> list[int]:
    exact = [c for c, text in enumerate(sheet.header) if text == name]
    return exact or [
        c for c, text in enumerate(sheet.header) if cells.fold(text) == cells.fold(name)
    ]


def locate(sheet: Sheet, name: str, option: str = "columns") -> int:
    """The one column with a heading that the config gives under `option`."""
    found = _headed(sheet, name)
    if len(found) > 1:
        raise sheet.error(f"two columns are headed `{name}`. Rename one.", column=found[1])
    if not found:
        raise sheet.error(
            f"`{option}` names `{name}`, but the headings are "
            f"{listing(filter(None, sheet.header))}." + did_you_mean(name, sheet.header)
        )
    return found[0]


def _catch_per_effort(sheet: Sheet, name: str, catch: int, effort: int) -> list[str]:
    pairs = list(zip(sheet.numbers(catch), sheet.numbers(effort), strict=True))
    idle = [sheet.place(row) for row, (_, spent) in enumerate(pairs) if spent == 0]
    if idle:
        sheet.note(
            "zero_effort",
            "{name} has no value where the effort is zero: {rows}.",
            name=name,
            rows=listed(idle),
        )
    rates = (caught / spent if spent else math.nan for caught, spent in pairs)
    return ["" if math.isnan(rate) else cells.Exact(rate) for rate in rates]
