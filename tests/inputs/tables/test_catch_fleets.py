import math

import pytest
from said import about, facts

from stockstan.errors import InputError

WIDE = "year,trawl,longline,Total\n2001,10,1,11\n2002,20,0,20\n2003,30,3.5,33.5\n2004,5,8,13\n"
BOTH = {"columns": {"catch": ["trawl", "longline"]}}
LONG = "year,gear,catch\n2001,trawl,10\n2001,line,1\n2002,trawl,20\n2003,line,3.5\n2003,Trawl,30\n"


def catches(stock):
    return stock.tables["catch"]["catch"].tolist()


@pytest.mark.parametrize(
    "text", [WIDE, "fleet,2001,2002,2003,2004\ntrawl,10,20,30,5\nlongline,1,0,3.5,8\n"]
)
def test_listed_columns_are_summed(read, text):
    stock = read("catch", text, **BOTH)
    assert catches(stock) == [11, 20, 33.5, 13]
    assert facts(about(stock.notes, "summed_fleets"))["fleets"] == ["trawl", "longline"]


def test_a_list_goes_with_other_picked_columns_and_a_row_of_totals(read):
    text = "Season,catch,longline\n2001,10,1\n2002,20,2\nTotal,30,\n"
    stock = read("catch", text, columns={"year": "Season", "catch": ["catch", "longline"]})
    assert catches(stock) == [11, 22]


def test_rows_are_summed_and_an_absent_one_is_noted(read):
    stock = read("catch", LONG, sum_over="gear")
    assert catches(stock) == [11, 20, 33.5]
    said = facts(about(stock.notes, "absent_fleet"))
    assert (said["fleet"], said["periods"]) == ("line", ["year 2002"])


def test_rows_are_summed_over_several_columns(read):
    text = "年,県,漁法,漁獲量\n2001,長崎,まき網,1\n2001,長崎,定置,2\n2001,島根,定置,4\n"
    assert catches(read("catch", text, sum_over=["県", "漁法"])) == [7]
    with pytest.raises(InputError, match=r"`sum_over: \[県, 漁法\]`"):
        read("catch", text)


MONTHS = range(1, 13)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,month,trawl,longline\n" + "".join(f"2020,{m},{m},100\n" for m in MONTHS), BOTH),
        (
            "date,gear,catch\n"
            + "".join(f"2020-{m:02},a,{m}\n2020-{m:02},b,100\n" for m in MONTHS),
            {"sum_over": "gear"},
        ),
        (
            "year,gear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n"
            "2020,a,1,2,3,4,5,6,7,8,9,10,11,12\n2020,b" + ",100" * 12,
            {"sum_over": "gear"},
        ),
    ],
)
def test_monthly_catches_are_summed(read, text, options):
    table = read("catch", text, **options).tables["catch"]
    assert table.to_numpy().tolist() == [[2020, month, 100 + month] for month in MONTHS]


def test_a_year_that_no_fleet_reports_is_unknown(read):
    stock = read("catch", WIDE.replace("20,0,20", ",,"), **BOTH)
    assert math.isnan(catches(stock)[1])
    assert facts(about(stock.notes, "missing_catch"))["periods"] == ["year 2002"]


def test_a_fleet_left_off_the_list_shows_against_the_total(read):
    stock = read("catch", WIDE.replace("5,8,13", "5,8,19"), **BOTH)
    said = facts(about(stock.warnings, "other_total"))
    assert (said["heading"], said["places"]) == ("Total", ["year 2004"])


def test_the_totals_of_separate_fleets_can_be_summed(read):
    text = "year,日本合計,韓国\n2001,10,1\n2002,20,2\n2003,30,5\n"
    assert catches(read("catch", text, columns={"catch": ["日本合計", "韓国"]})) == [11, 22, 35]


SUBTOTAL = "year,a,b,Japan,Korea\n2001,100,200,301,5\n2002,300,100,400,9\n2003,50,60,110,70\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WIDE, {}, r"no `catch` column.*`columns: \{catch: \[trawl, longline\]\}`"),
        (LONG, {}, "line 3: year 2001 appears twice.*`sum_over: gear`"),
        ("year,fleet,catch\n2001,1,5\n2001,2,6\n", {}, "`sum_over: fleet`"),
        (LONG + "2003,line,2\n", {"sum_over": "gear"}, "line 7: line, year 2003 appears twice"),
        (LONG + "2003,合計,33.5\n", {"sum_over": "gear"}, "line 7: `合計` is a total"),
        (LONG + "2002,line,\n", {"sum_over": "gear"}, "line 7, column 3: .* line no catch in year"),
        (LONG + "2002,,4\n", {"sum_over": "gear"}, "line 7, column 2: .* not a fleet's name"),
        (LONG + "2005,line,4\n", {"sum_over": "gear"}, "gap: year 2004"),
        (LONG, {"sum_over": "gears"}, "`sum_over` names `gears`.*Did you mean `gear`"),
        (LONG, {"sum_over": "year"}, "not of years or months"),
        (WIDE.replace("20,0", "20,-"), BOTH, "line 3, column 3: `-` gives longline no.*Write 0"),
        (WIDE.replace("20,0", "20,-1"), BOTH, "line 3, column 3: `-1` is negative"),
        (WIDE, {"columns": {"catch": ["trawl", "Total"]}}, "column 4: `Total` is a total"),
        (WIDE, {"columns": {"catch": ["trawl", "Trawl"]}}, "`trawl` twice"),
        (
            SUBTOTAL,
            {"columns": {"catch": ["Korea", "a", "Japan", "b"]}},
            "`Japan` is the sum of a, b",
        ),
        (WIDE, {"columns": {"year": ["a", "b"]}}, "only `catch` takes a list"),
        (WIDE, {"sum_over": "year", **BOTH}, "not both"),
        (
            "year,a (t),b (kg)\n2001,1,2000\n",
            {"columns": {"catch": ["a (t)", "b (kg)"]}},
            r"`b \(kg\)` gives the unit kg",
        ),
    ],
)
def test_faults_name_their_place_and_remedy(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read("catch", text, **options)


def test_no_other_table_is_summed(read):
    with pytest.raises(InputError, match=r"only `data\.catch` can be summed"):
        read("indices", LONG, sum_over="gear")
