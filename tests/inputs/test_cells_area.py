import openpyxl
import pytest
from said import found, topics

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock

ROWS = [
    ["Two tables on a sheet"],
    [],
    [None, "年齢別漁獲尾数"],
    ["x", "年齢＼年", 2001, None, 2002, 2003],
    [7, "0歳", 11, None, 12, 13],
    [7, "1歳以上", 21, None, 22, 23],
    [7, "計", 32, None, 34, 36],
    [None, "year", "cpue", "=1+1"],
    [None, 2001, 1.5],
    [None, 2002, 2.5],
    [None, "year", "cpue"],
    [None, 2001, 0.1],
    [None, 2002, "oops"],
]


@pytest.fixture(params=["xlsx", "csv"])
def read(request, tmp_path):
    path = tmp_path / f"book.{request.param}"
    if request.param == "xlsx":
        book = openpyxl.Workbook()
        for row in ROWS:
            book.active.append(row)
        book.save(path)
    else:
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in ROWS)
        path.write_text("\n".join(lines), encoding="utf-8")

    def read(options=None, **ranges):
        data = {kind: {"file": str(path), "range": text} for kind, text in ranges.items()}
        for kind, more in (options or {}).items():
            data[kind] |= more
        return read_stock({"model": "yddm", "data": data})

    return read


@pytest.mark.parametrize("text", ["B3:F6", "$b$4:$AZ$6", "Ｂ３：Ｆ６"])
def test_only_the_rectangle_is_read(read, text):
    stock = read(catch_at_age=text, indices="B8:C10")
    assert stock.tables["catch_at_age"].to_numpy().tolist() == [[11, 21], [12, 22], [13, 23]]
    assert stock.tables["indices"]["value"].tolist() == [1.5, 2.5]
    assert "past_range" not in topics(stock.notes + stock.warnings)


def test_messages_keep_the_sheets_rows_and_columns(read):
    with pytest.raises(InputError, match=r"range B11:C13: (row|line) 13, column 3: `oops`"):
        read(indices="B11:C13")


def test_a_table_that_goes_on_past_its_range_is_a_warning(read):
    warnings = read(catch_at_age="B4:E6", indices="B8:C9").warnings
    assert found(warnings, "places") == [("past_range", "column 6"), ("past_range", "row 10")]
    assert [warning["source"]["range"] for warning in warnings] == ["B4:E6", "B8:C9"]


def test_errors_in_another_range_take_no_column_from_the_indices(read):
    stock = read({"index_cv": {"columns": {"cpue": "cpue"}}}, indices="B8:C9", index_cv="B11:C12")
    assert stock.tables["indices"]["value"].tolist() == [1.5]
    assert stock.tables["index_cv"]["value"].tolist() == [0.1]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"indices": "B8"}, "data.indices.range: give the top left and bottom right"),
        ({"indices": "C10:B8"}, "top left cell first"),
        ({"indices": "B80:C99"}, "range B80:C99: the table is empty"),
        ({"lowestoft": "B8:C10"}, "Remove `range`"),
    ],
)
def test_a_bad_range_is_refused(read, ranges, message):
    with pytest.raises(InputError, match=message):
        read(**ranges)
