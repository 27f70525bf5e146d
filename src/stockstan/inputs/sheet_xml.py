"""What an .xlsx workbook's XML says that openpyxl, reading row by row, does not."""

import re

from openpyxl.utils import column_index_from_string

from stockstan.inputs import limits

_HIDDEN = re.compile(rb"""\s(hidden=["'](1|true)|(width|ht)=["']0(\.0*)?)["']""")
_FILLED = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>\s*<(?!/)")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)""")


def hidden(xml: bytes) -> tuple[set[int], set[int]]:
    """A sheet's hidden rows and columns."""
    rows, columns, row = set(), set[int](), 0
    for tag, text in re.findall(rb"<(?:\w+:)?(row|col)(\s[^<>]*)?>", xml):
        numbers = {k: int(v) for k, v in re.findall(rb"""\s(r|min|max)=["'](\d+)""", text)}
        row = numbers.get(b"r", row + (tag == b"row"))
        if tag == b"row" and _HIDDEN.search(text):
            rows.add(row)
        elif _HIDDEN.search(text):
            columns.update(range(numbers[b"min"], min(numbers[b"max"], limits.TABLE_COLUMNS) + 1))
    return rows, columns


def extent(xml: bytes) -> dict[str, int]:
    """The last row and column that hold something. Formatting may go on for a million rows."""
    found = [_ADDRESS.search(text) for text in _FILLED.findall(xml)]
    addresses = [address for address in found if address]
    if not found or len(addresses) < len(found):
        return {}  # cells need not give their addresses
    letters = {address[1].decode() for address in addresses}
    return {
        "max_row": max(int(address[2]) for address in addresses),
        "max_col": max(map(column_index_from_string, letters)),
    }


def awaits_calculation(workbook: bytes) -> bool:
    manual = re.search(rb'calcMode="manual"', workbook) and re.search(
        rb'calcOnSave="(0|f)', workbook
    )
    return bool(manual or re.search(rb"""fullCalcOnLoad=["'](1|true)""", workbook))
