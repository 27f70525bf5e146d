"""The rows of one sheet of an .xlsx, .xls or .ods workbook, and which of them are hidden."""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, product
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils import column_index_from_string, get_column_letter
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook, PasswordError

from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.cells import Area
from stockstan.inputs.text import did_you_mean, listing, located

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_HIDDEN = re.compile(rb"""\s(hidden=["'](1|true)|(width|ht)=["']0(\.0*)?)["']""")
_FILLED = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>\s*<(?!/)")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)""")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
# The record of an .xls sheet's first and last row and column, which end at 65,536 and 256.
_DIMENSIONS = re.compile(rb"(?s)\0\x02\x0e\0(..\0\0..[\0\x01]\0.\0.[\0\x01])\0\0")


@dataclass
class Page:
    """A sheet's values, from A1. Hidden rows and columns are counted from 1."""

    title: str
    rows: list[list[Any]]
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    formats: list[str] = field(default_factory=list)  # the words that numbers are shown with
    merges: list[Area] = field(default_factory=list)

    def fill_merged(self, source: Message) -> set[tuple[int, int]]:
        """Put a merged number in all its cells, and a merged name beside each of its rows' numbers.

        A title stays in one cell, and so does what is merged only to be taller or wider.
        """
        if not self.merges:
            return set()
        own = [{c for c, x in enumerate(row, 1) if x not in (None, "")} for row in self.rows]
        columns, filled, size = set().union(*own), set(), 0
        for area in self.merges:
            top, left = area.rows.start, area.columns.start
            if top > len(own) or left not in own[top - 1]:
                continue
            value = self.rows[top - 1][left - 1]
            is_number = cells.is_number(str(value))
            if not any(cells.is_number(str(x)) for x in self.rows[top - 1]):
                continue
            across = [c for c in area.columns if c in columns] if is_number else [left]
            down = range(top, min(area.rows.stop, len(own) + 1))
            if (size := size + len(down) * across[-1]) > limits.TABLE_CELLS:
                most = f"{limits.TABLE_CELLS:,} cells"
                raise InputError(f"{source}: the merged cells are over the limit of {most}.")
            for r, c in product((r for r in down if own[r - 1]), across):
                if c not in own[r - 1]:
                    row = self.rows[r - 1]
                    row += [None] * (c - len(row))
                    row[c - 1] = value
                    filled.add((r, c))
        return filled


def sheet_source(file: str, title: str) -> Message:
    return phrase("{file}, sheet {sheet}", file=file, sheet=title)


def is_xlsx(content: bytes) -> bool:
    """An .ods workbook is a zip archive too, which names its type near the start or the end."""
    ods = b"opendocument.spreadsheet" in content[:200] or b"content.xml" in content[-5000:]
    return content.startswith(b"PK") and not ods


def read_xlsx(
    content: bytes, source: str, sheet: str | None, notes: list[Message], area: Area | None
) -> Page:
    """The values that Excel last calculated."""
    load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    try:
        _check_archive(content, source)
        content = _transitional(content)
        with (
            warnings.catch_warnings(action="ignore"),  # about styles, which are not used
            closing(load(io.BytesIO(content), data_only=True)) as values,
            closing(load(io.BytesIO(content), data_only=False)) as formulas,
        ):
            titles = [own.title for own in values.worksheets]
            title = _choose_sheet(titles, lambda t: _corner(values[t]), source, sheet, notes)
            name = sheet_source(source, title)
            page, saved = _page(values[title], formulas[title], name, area)
            _check_formulas(saved, _awaits_calculation(content), name, notes)
            return page
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl in countless ways
        message = "this is not a readable .xlsx workbook. Save it again as .xlsx or CSV."
        raise InputError(f"{source}: {message}") from error


def read_xls_or_ods(
    content: bytes, source: str, sheet: str | None, notes: list[Message], area: Area | None
) -> Page:
    try:
        tables = _ods_tables(content, source) if content.startswith(b"PK") else {}
        if not tables:
            _check_xls_size(content, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

        def rows(title: str) -> list[list[Any]]:
            own = book.get_sheet_by_name(title, load_merged_cells=False)
            return own.to_python(skip_empty_area=False)

        title = _choose_sheet(book.sheet_names, rows, source, sheet, notes)
        page, name = Page(title, rows(title)), sheet_source(source, title)
        if tables:
            _add_what_calamine_hides(page, tables[title], area, name)
        else:
            merged = book.get_sheet_by_name(title, load_merged_cells=True).merged_cell_ranges
            for (r, c), (down, across) in merged or ():
                page.merges.append(Area(range(r + 1, down + 2), range(c + 1, across + 2)))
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


def _check_archive(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()  # zipfile never unpacks more than the size that one declares
        if sum(part.file_size for part in parts) > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacked, the workbook is over the limit of "
                f"{limits.WORKBOOK_UNPACKED_BYTES // limits.MEGABYTE} MB. Save the sheet as CSV."
            )
        # Excel writes no entities, and they can grow far beyond the size just checked.
        if any(b"<!ENTITY" in archive.read(part).replace(b"\0", b"") for part in parts):
            raise InputError(f"{source}: the workbook declares XML entities. Save it as CSV.")


def _transitional(content: bytes) -> bytes:
    """A "Strict Open XML" workbook differs in the names of its schemas, which openpyxl refuses."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not _STRICT.search(archive.read("_rels/.rels")):
            return content
        with zipfile.ZipFile(usual := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return usual.getvalue()


def _check_xls_size(content: bytes, source: str) -> None:
    """calamine fills every sheet's whole rectangle as it opens the file, so ask each one's size."""
    sizes = (struct.unpack("<IIHH", record) for record in _DIMENSIONS.findall(content))
    if sum(rows * columns for _, rows, _, columns in sizes) > limits.TABLE_CELLS:
        raise InputError(
            f"{source}: the sheets are over the limit of {limits.TABLE_CELLS:,} cells. Delete the "
            "stray cells, or save the table as .xlsx or CSV."
        )


def _value(cell: Any) -> Any:
    """Excel spells a line break within a cell as `_x000D_`."""
    return unescape(cell.value) if isinstance(cell.value, str) else cell.value


def _choose_sheet(
    titles: list[str],
    rows_of: Callable[[str], Iterable[Sequence[Any]]],
    source: str,
    wanted: str | None,
    notes: list[Message],
) -> str:
    if wanted is not None:
        alike = [title for title in titles if cells.fold(title) == cells.fold(wanted)]
        if wanted in titles or len(alike) == 1:
            return wanted if wanted in titles else alike[0]
        message = f"there is no sheet `{wanted}`; it has {listing(titles)}."
        raise InputError(f"{source}: {message}{did_you_mean(wanted, titles)}")
    used = [title for title in titles if _has_numbers(rows_of(title))] or titles[:1]
    if len(used) > 1:
        raise InputError(
            f"{source}: the workbook has the sheets {listing(used)}. "
            f"Name one: {{file: {source}, sheet: {used[0]}}}."
        )
    if len(titles) > 1:
        template = marked("read sheet {sheet}, the only one with a table of numbers.")
        notes.append(located(source, note("sheet", template, sheet=used[0])))
    return used[0]


def _has_numbers(rows: Iterable[Sequence[Any]]) -> bool:
    values = (value for row in islice(rows, 200) for value in row[:100] if value is not None)
    return sum(cells.is_number(str(value)) for value in values) > 2


def _corner(sheet: Any) -> Any:
    sheet.reset_dimensions()
    return sheet.iter_rows(max_row=200, max_col=100, values_only=True)


def _page(
    values: Any, formulas: Any, source: Message, area: Area | None
) -> tuple[Page, dict[str, Any]]:
    """The sheet, and the saved value of each formula in the area by its address."""
    with values._get_source() as part:  # read-only openpyxl has no other way to what is hidden
        xml = part.read()
    page = Page(values.title, [], *_hidden_in(xml))
    page.merges = [Area.parse(cell_range.decode()) for cell_range in _MERGED.findall(xml)]
    extent, saved, formats, size = _extent(xml, area, source), {}, set(), 0
    previous = None
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
    for row, written in zip(values.iter_rows(**extent), formulas.iter_rows(**extent), strict=True):
        if written is previous:  # openpyxl gives one object for all the rows that a file omits
            page.rows.append([])
            continue
        previous = written
        filled = [c for c, cell in enumerate(written) if cell.value is not None]
        for c in filled:
            if area is None or (written[c].row in area.rows and c + 1 in area.columns):
                formats.add(written[c].number_format)
                if written[c].data_type == "f" and row[c].data_type == "n":
                    saved[written[c].coordinate] = row[c].value
        page.rows.append([_value(cell) for cell in row[: max(filled, default=-1) + 1]])
        size += len(page.rows[-1])
        if size > limits.TABLE_CELLS or len(page.rows) > limits.TABLE_ROWS:
            most = f"{limits.TABLE_CELLS:,} cells or {limits.TABLE_ROWS:,} rows"
            raise InputError(f"{source}: the table is over the limit of {most}.")
    page.formats = sorted({words for text in formats for words in re.findall('"(.+?)"', text)})
    return page, saved


def _awaits_calculation(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
    manual = b'calcMode="manual"' in book and re.search(rb'calcOnSave="(0|f)', book)
    return bool(manual or re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))


def _check_formulas(
    saved: dict[str, Any], stale: bool, source: Message, notes: list[Message]
) -> None:
    """Programs that cannot calculate save nothing or 0, and ask Excel to do it on opening."""
    remedy = phrase("Open the workbook in Excel and save it.")
    for address, value in saved.items():
        if value is None:
            raise InputError(f"{source}: cell {address}: the formula has no saved value. {remedy}")
    if stale and saved and not any(saved.values()):
        message = "the formula was never calculated, and 0 stands in for its value."
        raise InputError(f"{source}: cell {next(iter(saved))}: {message} {remedy}")
    if stale and saved:
        template = marked("the workbook was saved without calculating the formulas in {cells}.")
        said = warning("uncalculated_formulas", template, cells=listed(saved))
        notes.append(located(source, said, remedy))


def _ods_tables(content: bytes, source: str) -> dict[str, ElementTree.Element]:
    _check_archive(content, source)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    tables = list(root.iter(f"{_TABLE}table"))
    size = 0
    for table in tables:  # a few bytes can repeat a cell a billion times, and calamine would
        ends = [(rows.stop - 1, columns.stop - 1) for rows, columns, _ in _filled(table)]
        size += max((r for r, _ in ends), default=0) * max((c for _, c in ends), default=0)
    if size > limits.TABLE_CELLS:
        most = f"{limits.TABLE_CELLS:,} cells"
        raise InputError(f"{source}: the sheets are over the limit of {most}.")
    return {table.get(f"{_TABLE}name", ""): table for table in tables}


def _spans(elements: Any, unit: str) -> Iterator[tuple[range, ElementTree.Element]]:
    """Each element with the rows or columns that it stands for."""
    start = 1
    for element in elements:
        stop = start + max(1, int(element.get(f"{_TABLE}number-{unit}-repeated", 1)))
        yield range(start, stop), element
        start = stop


def _filled(table: ElementTree.Element) -> Iterator[tuple[range, range, ElementTree.Element]]:
    contents = (_OFFICE, f"{_TABLE}formula")
    for rows, row in _spans(table.iter(f"{_TABLE}table-row"), "rows"):
        for columns, cell in _spans(row, "columns"):
            if len(cell) or any(key.startswith(contents) for key in cell.attrib):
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
        down, across = (
            int(cell.get(f"{_TABLE}number-{u}-spanned", 1)) for u in ("rows", "columns")
        )
        if down * across > 1:
            top, left, across = rows.start, columns.start, min(across, limits.TABLE_COLUMNS)
            page.merges.append(Area(range(top, top + down), range(left, left + across)))
        unsaved = f"{_TABLE}formula" in cell.attrib and f"{_OFFICE}value-type" not in cell.attrib
        shown = "".join(cell.itertext())
        failed = cell.get(f"{_CALC}value-type") == "error" and not cells.is_missing(shown)
        if (unsaved or failed) and (area is None or area.overlaps(Area(rows, columns))):
            raise InputError(
                f"{source}: row {rows.start}, column {columns.start}: the formula has "
                f"{'an error for its' if failed else 'no saved'} value. Correct it, and save."
            )


def _hidden_in(xml: bytes) -> tuple[set[int], set[int]]:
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


def _extent(xml: bytes, area: Area | None, source: Message) -> dict[str, int]:
    """The last row and column that hold something. Formatting may go on for a million rows."""
    found = [_ADDRESS.search(text) for text in _FILLED.findall(xml)]
    addresses = [address for address in found if address]
    if not found or len(addresses) < len(found):
        return {}  # cells need not give their addresses
    last_column = max(map(column_index_from_string, {address[1].decode() for address in addresses}))
    last_row = max(int(address[2]) for address in addresses)
    if area:  # with one more of each, to see whether the table goes on
        last_row, last_column = min(last_row, area.rows.stop), min(last_column, area.columns.stop)
    if last_row * last_column > limits.TABLE_CELLS:
        raise InputError(
            f"{source}: the sheet is filled as far as {get_column_letter(last_column)}{last_row}, "
            f"over the limit of {limits.TABLE_CELLS:,} cells. Delete the stray cells, or pick the "
            "table with `range`."
        )
    return {"max_row": last_row, "max_col": last_column}
