import pytest
from said import about, found, topics

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock


def rows(stock):
    return [tuple(row) for row in stock.tables["indices"].fillna(0).to_numpy()]


@pytest.mark.parametrize(
    "text",
    [
        "year,a,b\n2001,1,\n2002,2,3\n",
        "年,b,a\n2002,3,2\n2001,-,1\n",
        ",2000,2001,2002\na,NA,1,2\nb,NA,NA,3\n",
        '"","index","X2001","X2002"\n"1","a",1,2\n"2","b",NA,3\n',
        "index,year,value\nb,2002,3\na,2001,1\na,2002,2\n",
        "year,survey,cpue\n2001,a,1\n2002,a,2\n2002,b,3\n",
        "year,a,lower95,upper95,n,b\n2001,1,0.5,2,30,\n2002,2,1,4,31,3\n",
        "year,a,a_cv,b,Mean,remark\n2001,1,0.2,,1,storm\n2002,2,0.3,3,2.5,\n",
    ],
)
def test_yearly_forms(read, text):
    expected = [("a", 2001, 0, 0, 1), ("a", 2002, 0, 0, 2), ("b", 2002, 0, 0, 3)]
    assert rows(read("indices", text)) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,month,a\n2001,4,1\n2001,5,2\n", {}),
        ("date,a\n2001-04-15,1\n2001-05-15,2\n", {}),
        ("year,month,value\n2001,4,1\n2001,5,2\n", {"index": "a"}),
        ("year,Apr,May\n2001,1,2\n", {"index": "a"}),
        ("index,year,month,value,cv\na,2001,4,1,0.1\na,2001,5,2,0.1\n", {}),
    ],
)
def test_monthly_forms(read, text, options):
    assert rows(read("indices", text, **options)) == [("a", 2001, 4, 0, 1), ("a", 2001, 5, 0, 2)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("index,year,age,value\na,2001,1,5\na,2001,2+,6\n", {}),
        ("year,age,a\n2001,1,5\n2001,2,6\n", {}),
        ("survey,year,1,2+\na,2001,5,6\n", {}),
        ("year,1,2+\n2001,5,6\n", {"index": "a"}),
        (",2001,2002\n1,5,\n2,6,\n", {"index": "a"}),
        ("index,age,2001,2002\na,1,5,\na,2,6,\n", {}),
    ],
)
def test_forms_by_age(read, text, options):
    assert rows(read("indices", text, **options)) == [("a", 2001, 0, 1, 5), ("a", 2001, 0, 2, 6)]


@pytest.mark.parametrize("name", ["index", "survey", "value", "total", "sd"])
def test_a_lone_series_may_have_any_name(read, name):
    assert rows(read("indices", f"year,{name}\n2001,1\n")) == [(name, 2001, 0, 0, 1)]


def test_numbered_series_are_not_months(read):
    assert read("indices", ",2001,2002\n1.0,5,6\n2.0,7,8\n").index_names == ["1", "2"]


def test_the_config_sets_order_and_letter_case(read):
    stock = read("indices", "year,10,9,N0\n2001,1,2,3\n", {"indices": {"n0": {}}})
    assert stock.index_names == ["n0", "9", "10"]


def test_zero_is_named_and_only_sam_takes_a_negative(read):
    text = "year,a\n2001,0\n2002,-1\n"
    notes = read("indices", text, {"model": "sam"}).notes
    assert found(notes, "years") == [("zero_index", [2001]), ("negative_index", [2002])]
    assert [note["name"] for note in notes] == ["a", "a"]
    with pytest.raises(InputError, match="index a, year 2002: `-1` is negative"):
        read("indices", text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a,a\n2001,1,2\n", "column 3: index `a` appears twice"),
        ("index,year,value\na,2001,1\na,2001,2\n", "line 3: index a, year 2001 appears twice"),
        ("year,month,a\n2001,,1\n2002,4,1\n", "a month or an age in some rows and none in others"),
        ("year,value,boats\n2001,1,9\n", "none names the index"),
        ("year,a,b\n2001,1,2*\n2002,1,3*\n", r"`2\*` is not a number"),
        ("year,catch,effort,cpue\n2001,6,3,2\n", "`catch` would be fitted as an index"),
        ("year,a\n2001,NA\n", "no index values"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read("indices", text)


@pytest.mark.parametrize(
    "text", ["index,year,age,value\na,2001,1,5\na,2001,2+,6\n", "index,year,1,2+\na,2001,5,6\n"]
)
def test_a_plus_group_is_said_to_be_one_age(read, text):
    assert about(read("indices", text).notes, "index_one_age")["age"] == 2
    assert "index_one_age" not in topics(read("indices", text.replace("+", "")).notes)


def test_a_series_picked_as_survey_leaves_the_catch_of_the_same_file_alone(project):
    config = (
        "model: yddm\ndata:\n  catch: {file: both.csv, columns: {catch: catch}}\n"
        "  indices: {file: both.csv, columns: {survey: index}}\n"
    )
    stock = read_stock(project(config, both_csv="year,catch,index\n2001,50,1.5\n2002,70,0.5\n"))
    assert (stock.index_names, stock.notes, stock.warnings) == (["survey"], (), ())
