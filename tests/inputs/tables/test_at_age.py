import pytest
from said import found

from stockstan.errors import InputError

FORMS = {
    "years down": "year,1,2,3+\n2001,1,2,3\n2002,4,5,6\n",
    "frasyr": ",2001,2002\n1,1,4\n2,2,5\n3,3,6\n",
    "no corner": ",1,2,3\n2001,1,2,3\n2002,4,5,6\n",
    "age in the corner": "Age,1,2,3\n2001,1,2,3\n2002,4,5,6\n",
    "year in the corner": "year,2002,2001\n3+,6,3\n1,4,1\n2,5,2\n",
    "japanese": "年齢＼年,2001年,2002年,平均\n"
    "1歳,1,4,2.5\n2歳,2,5,3.5\n3歳以上,3,6,4.5\n合計,6,15,\n",
    "totals": "year,age1,age2,age3+,total\n2001,1,2,3,6\n2002,4,5,6,15\nTotal,5,7,9,21\n",
    "merged heading": "年,年齢,,\n,1,2,3+\n2001,1,2,3\n2002,4,5,6\n",
    "merged years": "Age,Year,\n,2001,2002\n1,1,4\n2,2,5\n3,3,6\n",
    "long": "year,age,n\n2001,1,1\n2001,2,2\n2001,3+,3\n2002,1,4\n2002,2,5\n2002,3+,6\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms(read, text):
    table = read("catch_at_age", text).tables["catch_at_age"]
    assert table.to_dict("index") == {2001: {1: 1, 2: 2, 3: 3}, 2002: {1: 4, 2: 5, 3: 6}}
    assert list(table.columns) == [1, 2, 3]


def test_odd_catches_are_kept_and_named(read):
    stock = read("catch_at_age", "year,1,2\n2001,-1,NA\n2002,0,0\n")
    assert stock.tables["catch_at_age"].loc[2001, 1] == -1
    assert found(stock.notes, "cells") == [
        ("zero_catch_at_age", ["2002 (every age)"]),
        ("negative_catch_at_age", ["2001 (age 1)"]),
        ("missing_catch_at_age", ["2001 (age 2)"]),
    ]


def test_shares_may_be_percentages(read):
    table = read("maturity_at_age", "year,1,2\n2001,5.3%,100%\n").tables["maturity_at_age"]
    assert table.loc[2001].tolist() == [0.053, 1]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("catch_at_age", "year,1,3\n2001,1,1\n", "gap: age 2 is missing"),
        ("catch_at_age", ",2001,2003\n1,1,1\n", "gap: year 2002 is missing"),
        ("catch_at_age", ",2001,2001\n1,1,1\n", "column 3: year 2001 appears twice"),
        ("catch_at_age", "year,1,1歳\n2001,1,1\n", "column 3: age 1 appears twice"),
        ("catch_at_age", "year,1,2-3\n2001,1,1\n", "`2-3` is not an age"),
        ("catch_at_age", "year,1+,2\n2001,1,1\n", r"`1\+` is a plus group, but older ages follow"),
        ("weight_at_age", ",2001,2002\n1,1,-1\n", "line 2, column 3: `-1` is negative"),
        ("maturity_at_age", "year,1,2\n2001,50,100\n", "`50` is above 1"),
    ],
)
def test_faults_are_named(read, kind, text, message):
    with pytest.raises(InputError, match=message):
        read(kind, text)
