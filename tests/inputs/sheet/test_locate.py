"""One small table, saved in the many ways that people save it."""

import pytest
from said import about, facts

from stockstan.errors import InputError

SAME = {
    "clean": "year,catch\n2001,4290\n2002,12.5\n2003,0\n",
    "tabs": "year\tcatch\n2001\t4,290\n2002\t12.5\n2003\t0\n",
    "semicolons": "year;catch\n2001;4.290\n2002;12,5\n2003;0\n",
    "declared delimiter": "sep=;\nyear;catch\n2001;4290\n2002;12,5\n2003;0\n",
    "spaces": "year  catch\n2001   4290\n2002   12.5\n2003      0\n",
    "thousands": 'year,catch\n2001,"4,290"\n2002,12.5\n2003,0\n',
    "quoted decimal commas": 'year,catch\n2001,4290\n2002,"12,5"\n2003,0\n',
    "japanese": "表1 漁獲量\n年度,漁獲量（トン）\n"
    "２００１,４２９０\n2002年,12.5\n平成15年,0\n合 計,4302.5\n注：暫定値",
    "titles": "Catch by year\nYear,2024\n\nYEAR,Catch\n2001,4290\n\n2002,12.5\n2003,0\n",
    "footnotes": "year,catch\n2001,4290\n2002,12.5\n2003*,0\n* provisional\nSource: FRA, 2024\n",
    "units row": "year,catch\n-,t\n2001,4290\n2002,12.5\n2003,0\n",
    "margins": ",,,\n,year,catch,\n,2001,4290,\n,2002,12.5,revised\n,2003,0,\n",
    "any order": "catch,year\n0,2003\n4290,2001\n12.5,2002\n",
    "across": "year,2001,2002,2003,Total\ncatch,4290,12.5,0,4302.5\n",
    "across from R": '"","X2001","X2002","X2003"\n"catch",4290,12.5,0\n',
    "row names": '"","year","catch"\n"1",2001,4290\n"2",2002,12.5\n"3",2003,0\n',
    "write.table": '"year" "catch"\n"1" 2001 4290\n"2" 2002 12.5\n"3" 2003 0\n',
    "repeated headings": "year,catch\n2001,4290\nyear,catch\n2002,12.5\n2003,0\n",
    "other columns": "year,boats,catch\n2001,9,4290\n2002,8,12.5\n2003,0,0\n",
    "dates for years": "year,catch\n2001-01-01,4290\n2002-01-01,12.5\n2003-01-01,0\n",
    "seasons": "year,catch\n2001/02,4290\n2002/03,12.5\n2003/04,0\n",
    "unknown year heading": "Jahr,catch\n2001,4290\n2002,12.5\n2003,0\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_every_form_gives_the_clean_table(read, text):
    table = read("catch", text).tables["catch"]
    assert table["year"].tolist() == [2001, 2002, 2003]
    assert table["catch"].tolist() == [4290, 12.5, 0]
    assert table["month"].isna().all()


def test_all_that_is_skipped_is_named(read):
    notes = read("catch", SAME["japanese"]).notes
    assert facts(about(notes, "titles"))["titles"] == ["表1 漁獲量"]
    assert facts(about(notes, "total_rows"))["rows"] == ["line 6"]
    assert facts(about(notes, "text_rows"))["rows"] == ["line 7 (注：暫定値)"]


REFUSED = [
    ("year;catch\n2001;4.290\n2002;877\n", r"line 2, column 2: `4.290` is ambiguous.*decimal:"),
    ("year\tcatch\n2001\t4,290\n", "`4,290` is ambiguous"),
    ('year,catch\n2001,"4,290"\n2002,"4,29"\n', "`4,290` is ambiguous"),
    ("year;catch\n2001;4.5\n2002;4,5\n", "line 3.*decimal comma, but `4.5` at line 2"),
    ("year,catch\n2001,4,290\n2002,5,100\n", "line 2, column 3: `290` has no heading"),
    ("year,catch,note\n2001,877,\n2002,4,290,\n", "line 3: .* a cell too many.*`4,290`"),
    ("year,catch\n2001,#DIV/0!\n", "line 2, column 2: `#DIV/0!` is not a number"),
    ("year,2001,2002\ncatch,5,about 6\n", "line 2, column 3: `about 6` is not a number"),
    ("year,catch\n2001,5\n2OO2,6\n", "line 3, column 1: `2OO2` is not a year"),
    ("year,catch\n2001,5\n,5\n", "line 3, column 1: the empty cell is not a year"),
    ("2001,5\n2002,6\n", "line 1: found no row of two or more headings"),
    ("year,catch\n2001,5\nyear,effort\n2002,6\n", "line 3: `year,effort` is text in the middle"),
    ("year,catch,Catch\n2001,5,6\n", "both `catch` and `Catch`"),
    ("year,cacth\n2001,5\n", "no `catch` column.*Did you mean `cacth`"),
    ('year,catch\n2001,"5\n2002,6\n2003,7\n', "line 2: a quotation mark is not closed"),
    ("year boats catch\n2001 4 5\n2002   6\n", "line 3: the row has too few values"),
    ("year,catch (kt)\n2001,5\n", "gives the unit kt, but `units.catch` is t"),
    ("year,catch_kt\n2001,5\n", "gives the unit kt"),
    ("単位：千トン\n年,漁獲量\n2001,5\n", "`単位：千トン` gives the unit kt"),
    ("2001,2002,2003\n1,2,3\n", "line 1: the rows under these years have no labels"),
    ("year,catch\n", "headings but no data"),
    ("\n\n", "the table is empty"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_what_is_ambiguous_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read("catch", text)


@pytest.mark.parametrize(("decimal", "value"), [(".", 4.29), (",", 4290)])
def test_the_decimal_option_settles_an_ambiguous_mark(read, decimal, value):
    stock = read("catch", "year;catch\n2001;4.290\n", decimal=decimal)
    assert stock.tables["catch"]["catch"].tolist() == [value]


def test_a_first_row_of_missing_values_is_not_the_headings(read):
    table = read("indices", "year,net\n2001,NA\n2002,3\n").tables["indices"]
    assert table[["index", "year", "value"]].to_numpy().tolist() == [["net", 2002, 3]]


def test_catches_near_2000_are_not_years(read):
    table = read("catch_at_age", "3,2,1,year\n2001,2002,2003,1990\n").tables["catch_at_age"]
    assert table.loc[1990].to_dict() == {1: 2003, 2: 2002, 3: 2001}


WIDE = '"",Mo,Yr.Bio,Tiger,Days,Other\n1,1,1990,30,10,7\n2,2,1990,0,0,8\n3,3,1990,8,2,9\n'


def test_columns_picks_an_index_as_catch_per_effort(read):
    columns = {"year": "Yr.Bio", "month": "Mo", "cpue": {"catch": "Tiger", "effort": "Days"}}
    stock = read("indices", WIDE, columns=columns)
    rows = stock.tables["indices"][["index", "month", "value"]].to_numpy().tolist()
    assert rows == [["cpue", 1, 3], ["cpue", 3, 4]]
    said = facts(about(stock.notes, "zero_effort"))
    assert (said["name"], said["rows"]) == ("cpue", ["line 3"])


def test_columns_renames_and_keeps_the_rest(read):
    stock = read("biology", "age,weight,w2,maturity\n1,5,6,0.5\n", columns={"weight": "w2"})
    assert stock.tables["biology"].loc[1].to_dict() == {"weight": 6, "maturity": 0.5}


def test_columns_suggests_a_heading(read):
    with pytest.raises(InputError, match="Did you mean `Tiger`"):
        read("catch", WIDE, columns={"year": "Yr.Bio", "catch": "Tigre"})
