import io
import struct
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from said import about, found

from stockstan.core.language import in_language
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.storage.stocks import decode_stock, encode_stock

CATCH = [["year", "catch"], [2001, 4.29], [2002, "4,290"]]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_a_named_sheet(read):
    content = workbook(old=[["year", "catch"], [2001, 1], [2002, 2]], 漁獲量=CATCH)
    assert read("catch", content, sheet="漁獲量").tables["catch"]["catch"].tolist() == [4.29, 4290]
    with pytest.raises(InputError, match=r"has the sheets old, 漁獲量. Name one"):
        read("catch", content)
    with pytest.raises(InputError, match=r"no sheet `olde`.*Did you mean `old`"):
        read("catch", content, sheet="olde")


def test_a_sheet_of_notes_is_passed_over(read):
    stock = read("catch", workbook(notes=[["About these data"]], data=CATCH))
    assert len(stock.tables["catch"]) == 2
    assert found(stock.notes, "sheet") == [("sheet", "data")]


def test_a_saved_stock_names_its_sheet_in_japanese(read):
    stock = read("indices", workbook(調査=[["year", "net"], [2001, 0], [2002, 3]]))
    again = with_overrides(decode_stock(encode_stock(stock)), {"name": "B"})
    with in_language("ja"):
        said = about(again.notes, "zero_index").worded()
    assert said.endswith("table.csv のシート 調査: 指標値 net が0の年: 2001。")


def test_date_cells_give_months(read):
    rows = [["年月", "漁獲量"], *([datetime(2020, month, 1), month] for month in range(1, 13))]
    table = read("catch", workbook(data=rows)).tables["catch"]
    assert table["month"].tolist() == table["catch"].tolist() == list(range(1, 13))


def test_a_formula_with_no_saved_value_is_not_a_missing_value(read):
    with pytest.raises(InputError, match="cell B4: the formula has no saved value"):
        read("catch", workbook(data=[*CATCH, [2003, "=B2*2"]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(data=CATCH)[:900], "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "readable .xls or"),
    ],
    ids=["cut short", "xls"],
)
def test_unreadable_workbooks(read, content, message):
    with pytest.raises(InputError, match=message):
        read("catch", content)


def edited(change, rows=CATCH):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(data=rows))), io.BytesIO()
    change(book["data"])
    book.save(content)
    return content.getvalue()


def test_a_hidden_row_is_read_with_a_warning(read):
    content = edited(lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    stock = read("catch", content)
    assert stock.tables["catch"]["catch"].tolist() == [4.29, 4290]
    assert found(stock.warnings, "places") == [("hidden_cells", ["row 3"])]
    assert not read("catch", content, accept="hidden").warnings


def test_a_sheet_formatted_far_beyond_its_data(read):
    def format_far(sheet):
        for row in (*range(1, 700), 1_048_576):
            sheet.cell(row, 16_384).number_format = "0.0"

    assert read("catch", edited(format_far)).tables["catch"]["catch"].tolist() == [4.29, 4290]


def test_units_in_a_sheets_name_and_number_format(read):
    shown = edited(lambda sheet: setattr(sheet["B2"], "number_format", '0.0"千トン"'))
    for content in (shown, workbook(**{"漁獲量(千トン)": CATCH})):
        said = about(read("catch", content).warnings, "other_unit")
        assert (said["stated"], said["key"], said["unit"]) == ("kt", "catch", "t")


def test_an_xls_workbook(read):
    content = (Path(__file__).parents[1] / "office_files" / "monthly_catch.xls").read_bytes()
    stock = read("catch", content)
    assert stock.tables["catch"].to_numpy().tolist() == [[2020, m, m + 0.125] for m in range(1, 13)]
    assert not stock.warnings
    with pytest.raises(InputError, match="漁獲量, range B2:C15: `漁獲量（トン）` gives the unit t"):
        read("catch", content, {"units": {"catch": "kt"}}, range="B2:C15")


def ods(last_row="", hidden=""):
    def row(*values):
        forms = {
            str: '<table:table-cell office:value-type="string">'
            "<text:p>{}</text:p></table:table-cell>",
            float: '<table:table-cell office:value-type="float" office:value="{}"/>',
        }
        filled = "".join(forms[type(value)].format(value) for value in values)
        spare = '<table:table-cell table:number-columns-repeated="1000"/>'
        return f"<table:table-row>{filled}{spare}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            '<table:table table:name="cpue"><table:table-column table:number-columns-repeated="2"/>'
            f"<table:table-column {hidden}/>{row('year', 'net', 'old')}{row(2001.0, 4.291, 7.0)}"
            f"{row(2002.0, 525.0, 9.0)}{last_row}</table:table>"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def test_an_ods_workbook(read):
    assert read("indices", ods()).index_names == ["net", "old"]
    stock = read("indices", ods(hidden='table:visibility="collapse"'))
    assert (stock.tables["indices"]["value"].tolist(), stock.warnings) == ([4.291, 525], ())


@pytest.mark.parametrize(
    ("repeats", "cell", "message"),
    [
        (1, 'table:formula="of:=1/2"', "row 4, column 1: the formula has no saved value"),
        (10**9, 'office:value-type="float" office:value="1"', "over the limit"),
    ],
)
def test_an_ods_workbook_that_is_refused(read, repeats, cell, message):
    row = f'table:table-row table:number-rows-repeated="{repeats}"'
    with pytest.raises(InputError, match=message):
        read("indices", ods(f"<{row}><table:table-cell {cell}/></table:table-row>"))


def test_a_strict_workbook_is_read_like_any_other(read):
    strict = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(a=CATCH))) as usual,
        zipfile.ZipFile(strict, "w") as to,
    ):
        for name in usual.namelist():
            part = usual.read(name)
            for schema in (b"spreadsheetml", b"officeDocument"):
                old = b"http://schemas.openxmlformats.org/%s/2006/" % schema
                part = part.replace(old, b"http://purl.oclc.org/ooxml/%s/" % schema)
            to.writestr(name, part)
    assert read("catch", strict.getvalue()).tables["catch"]["catch"].tolist() == [4.29, 4290]


def test_excels_spelling_of_a_line_break_is_no_part_of_a_heading(read):
    rows = [["year", "set_x000D_\nnet"], [2001, 1], [2002, 3]]
    assert read("indices", workbook(a=rows)).index_names == ["set net"]


def test_an_xls_sheet_that_reaches_the_last_cell_is_refused_unread(read, repo):
    content = (repo / "tests/inputs/office_files/monthly_catch.xls").read_bytes()
    start = content.index(b"\0\x02\x0e\0") + 4
    whole = content[:start] + struct.pack("<IIHH", 0, 65536, 0, 256) + content[start + 12 :]
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read("catch", whole)
