"""The report's main tables as one Excel workbook, with numbers unrounded and text kept as text."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

WORKBOOK = "report.xlsx"

# What XML cannot hold, and text that Excel would take for its own spelling of such a character.
_TO_SPELL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST = 90  # letters in a column
_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")


def write_workbook(sheets: Mapping[str, pd.DataFrame], folder: Path) -> Path:
    """A sheet a frame, without its index. The sheets' names are never a user's text."""
    book = Workbook(write_only=True)
    for name, frame in sheets.items():
        if not frame.empty:
            _fill(book.create_sheet(name), frame)
    book.save(folder / WORKBOOK)
    return folder / WORKBOOK


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes = "B2"
    for place, (name, column) in enumerate(frame.items(), start=1):
        texts = [str(name), *(value for value in column if isinstance(value, str))]
        width = min(max(10, *map(cell_len, texts)) + 2, _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = width
    headings = [_text_cell(sheet, str(name)) for name in frame.columns]
    for heading in headings:
        heading.font = _BOLD
    sheet.append(headings)
    for row in frame.to_numpy(dtype=object):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return _text_cell(sheet, value)
    if pd.isna(value):
        return None
    if math.isinf(value):  # a workbook has no such number
        return _text_cell(sheet, "∞" if value > 0 else "-∞")
    return value


def _text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _TO_SPELL.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.quotePrefix = True  # so that it stays text when the cell is edited
    if cell_len(text) > _WIDEST:
        cell.alignment = _WRAPPED
    return cell
