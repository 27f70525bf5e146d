"""Tell a table's decimal mark from its cells."""

import re
from typing import TYPE_CHECKING

from stockstan.inputs import cells
from stockstan.language import marked
from stockstan.messages import phrase

if TYPE_CHECKING:
    from stockstan.inputs.sheet import Sheet

_HAS_MARK = re.compile("[.,．，]")
_AMBIGUOUS = marked(
    "is ambiguous: its mark may be a decimal mark or a thousands separator. "
    'Add `decimal: "."` or `decimal: ","` beside `file` in the config.'
)


def decimal_mark(sheet: "Sheet") -> str:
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


def _value_columns(sheet: "Sheet") -> list[int]:
    labels = ("year", "month", "date", "age", "index")
    return [c for c, name in enumerate(sheet.header) if cells.heading(name) not in labels]


def _marks_shown(sheet: "Sheet") -> dict[str, tuple[int, int]]:
    """The first cell that needs a decimal point, a decimal comma, or could have either."""
    shown: dict[str, tuple[int, int]] = {}
    for column in _value_columns(sheet):
        texts = [
            "" if isinstance(cell, cells.Exact) else cell.rstrip("%％")
            for cell in sheet.cells(column)
        ]
        for text in filter(_HAS_MARK.search, dict.fromkeys(texts)):
            point, comma = cells.number(text, "."), cells.number(text, ",")
            mark = "." if comma is None else "," if point is None else "either"
            if point != comma and mark not in shown:
                shown[mark] = (texts.index(text), column)
    return shown


def _check_points(sheet: "Sheet") -> None:
    """`4.290` beside `525`: a writer who kept that last zero would have written `525.000`."""
    columns = _value_columns(sheet)
    alike = [c for c in columns if cells.age(sheet.header[c]) is not None]
    alike = alike or [c for c in columns if cells.month(sheet.header[c])]
    for pool in (alike, *([c] for c in columns if c not in alike)):
        texts = {(r, c): cells.fold(row[c]) for r, row in enumerate(sheet.rows) for c in pool}
        pointed = [
            (r, c)
            for (r, c), text in texts.items()
            if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)
            and not isinstance(sheet.rows[r][c], cells.Exact)
        ]
        largest = max((float(text) for text in texts.values() if text.isdecimal()), default=0)
        mixed = 100 <= largest < 1000
        if mixed and (padded := [at for at in pointed if texts[at].endswith("0")]):
            raise sheet.cell_error(*padded[0], _AMBIGUOUS)
        if pointed and (mixed or sheet.grid.is_workbook):
            sheet.warning(
                "decimal_point",
                "{place}: `{cell}` is read as a decimal, but {reason}",
                place=sheet.place(*pointed[0]),
                cell=texts[pointed[0]],
                reason=phrase(_AMBIGUOUS),
            )
