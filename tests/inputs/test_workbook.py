import io
from datetime import datetime

import openpyxl
import pytest

from stockstan.errors import InputError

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
    assert "read sheet data" in stock.notes[0]


def test_date_cells_give_months(read):
    rows = [["年月", "漁獲量"], *([datetime(2020, month, 1), month] for month in range(1, 13))]
    table = read("catch", workbook(data=rows)).tables["catch"]
    assert table["month"].tolist() == table["catch"].tolist() == list(range(1, 13))


def test_a_formula_with_no_saved_value_is_not_a_missing_value(read):
    with pytest.raises(InputError, match="cell B4: the formula has no saved value"):
        read("catch", workbook(data=[*CATCH, [2003, "=B2*2"]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [(workbook(data=CATCH)[:900], "not a readable .xlsx"), (b"\xd0\xcf\x11\xe0", r"old \(.xls\)")],
    ids=["cut short", "xls"],
)
def test_unreadable_workbooks(read, content, message):
    with pytest.raises(InputError, match=message):
        read("catch", content)
