"""The rows of one sheet of an .xls or .ods workbook."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, PasswordError

from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.area import Area
from stockstan.inputs.places import located
from stockstan.inputs.workbook import Page, check_archive, choose, sheet_source
from stockstan.messages import Message, note

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read_page(
    content: bytes, source: str, sheet: str | None, notes: list[Message], area: Area | None
) -> Page:
    try:
        tables = _ods_tables(content, source) if content.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

        def rows(title: str) -> list[list[Any]]:
            return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

        title = choose(book.sheet_names, rows, source, sheet, notes)
        page, name = Page(title, rows(title)), sheet_source(source, title)
        if tables:
            _add_what_calamine_hides(page, tables[title], area, name)
        else:
            said = note(
                "xls_workbook",
                "in an .xls workbook, hidden cells are read like others and errors such as "
                "#DIV/0! as empty. Save it as .xlsx to have those checked.",
            )
            notes.append(located(name, said))
        return page
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise InputError(f"{source}: the workbook has a password. Save it without.") from error
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(
            f"{source}: this is not a readable .xls or .ods workbook, or it has a password. "
            "Save it again as .xlsx or CSV."
        ) from error


def _ods_tables(content: bytes, source: str) -> dict[str, ElementTree.Element]:
    check_archive(content, source)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    tables = list(root.iter(f"{_TABLE}table"))
    size = 0
    for table in tables:  # a few bytes can repeat a cell a billion times, and calamine would
        ends = [(rows.stop - 1, columns.stop - 1) for rows, columns, _ in _filled(table)]
        size += max((r for r, _ in ends), default=0) * max((c for _, c in ends), default=0)
    if size > limits.TABLE_CELLS:
        raise InputError(
            f"{source}: the sheets are over the limit of {limits.TABLE_CELLS:,} cells."
        )
    return {table.get(f"{_TABLE}name", ""): table for table in tables}


def _spans(elements: Any, unit: str) -> Iterator[tuple[range, ElementTree.Element]]:
    """Each element with the rows or columns that it stands for."""
    start = 1
    for element in elements:
        stop = start + max(1, int(element.get(f"{_TABLE}number-{unit}-repeated", 1)))
        yield range(start, stop), element
        start = stop


def _filled(table: ElementTree.Element) -> Iterator[tuple[range, range, ElementTree.Element]]:
    for rows, row in _spans(table.iter(f"{_TABLE}table-row"), "rows"):
        for columns, cell in _spans(row, "columns"):
            if len(cell) or any(
                key.startswith((_OFFICE, f"{_TABLE}formula")) for key in cell.attrib
            ):
                yield rows, columns, cell


def _add_what_calamine_hides(
    page: Page, table: ElementTree.Element, area: Area | None, source: Message
) -> None:
    for unit, hidden, most in (
        ("row", page.hidden_rows, limits.TABLE_ROWS),
        ("column", page.hidden_columns, limits.TABLE_COLUMNS),
    ):
        for span, element in _spans(table.iter(f"{_TABLE}table-{unit}"), f"{unit}s"):
            if element.get(f"{_TABLE}visibility", "visible") != "visible":
                hidden.update(range(span.start, min(span.stop, most + 1)))
    for rows, columns, cell in _filled(table):
        unsaved = f"{_TABLE}formula" in cell.attrib and f"{_OFFICE}value-type" not in cell.attrib
        shown = "".join(cell.itertext())
        failed = cell.get(f"{_CALC}value-type") == "error" and not cells.is_missing(shown)
        if (unsaved or failed) and (area is None or area.overlaps(Area(rows, columns))):
            raise InputError(
                f"{source}: row {rows.start}, column {columns.start}: the formula has "
                f"{'an error for its' if failed else 'no saved'} value. Correct it, and save."
            )
