"""The rows of one sheet of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import openpyxl

from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.area import Area
from stockstan.inputs.text import did_you_mean, listing


@contextmanager
def open_sheet(
    content: bytes, source: str, sheet: str | None, notes: list[str], area: Area | None = None
) -> Iterator[tuple[str, Iterator[list[object]]]]:
    """The sheet's name for messages, and its rows with the values that Excel last calculated."""
    try:
        _check_archive(content, source)
        with (
            warnings.catch_warnings(action="ignore"),  # about styles, which are not used
            closing(_load(content, data_only=True)) as values,
            closing(_load(content, data_only=False)) as formulas,
        ):
            title = _choose(values, source, sheet, notes)
            name = f"{source}, sheet {title}"
            yield name, _rows(values[title], formulas[title], name, area)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl in countless ways
        raise InputError(
            f"{source}: this is not a readable .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error


def _check_archive(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacked, the workbook is over the limit of "
                f"{limits.WORKBOOK_UNPACKED_BYTES // limits.MEGABYTE} MB. Save the sheet as CSV."
            )
        # Excel writes no entities, and they can grow far beyond the size just checked.
        if any(
            b"<!ENTITY" in archive.read(part).replace(b"\0", b"") for part in archive.infolist()
        ):
            raise InputError(f"{source}: the workbook declares XML entities. Save it as CSV.")


def _load(content: bytes, data_only: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False
    )


def _choose(book: Any, source: str, wanted: str | None, notes: list[str]) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        alike = [title for title in titles if cells.fold(title) == cells.fold(wanted)]
        if wanted in titles or len(alike) == 1:
            return wanted if wanted in titles else alike[0]
        raise InputError(
            f"{source}: there is no sheet `{wanted}`; it has {listing(titles)}."
            + did_you_mean(wanted, titles)
        )
    used = [title for title in titles if _has_numbers(book[title])] or titles[:1]
    if len(used) > 1:
        raise InputError(
            f"{source}: the workbook has the sheets {listing(used)}. "
            f"Name one: {{file: {source}, sheet: {used[0]}}}."
        )
    if len(titles) > 1:
        notes.append(f"{source}: read sheet {used[0]}, the only one with a table of numbers.")
    return used[0]


def _has_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=200, max_col=100, values_only=True)
    return (
        sum(cells.is_number(str(value)) for row in rows for value in row if value is not None) > 2
    )


def _rows(values: Any, formulas: Any, source: str, area: Area | None) -> Iterator[list[object]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, formula in zip(row, written, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                if area and not (cell.row in area.rows and cell.column in area.columns):
                    continue
                raise InputError(
                    f"{source}: cell {formula.coordinate}: the formula has no saved value. "
                    "Open the workbook in Excel and save it."
                )
        yield [cell.value for cell in row]
