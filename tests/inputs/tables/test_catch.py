import math

import pytest
from said import found

from stockstan.errors import InputError

MONTHS = range(1, 13)


def monthly(form, header="year,month,catch", months=MONTHS):
    return "\n".join([header, *(form.format(m=month) for month in months)]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        monthly("2020,{m},{m}"),
        monthly("2020,{m},{m}", months=reversed(MONTHS)),
        monthly("2020年,{m}月,{m}", "年,月,漁獲量") + "2020年,計,78\n",
        monthly("2020-{m:02},{m}", "month,catch"),
        monthly("2020/{m}/1,{m}", "Date,catch"),
        monthly("01/{m:02}/2020,{m}", "date,catch"),
        monthly("{m}/1/2020,{m}", "date,catch"),
        monthly(",{m},{m}", "year,month,catch\n2020,1,1", MONTHS[1:]),
        "year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total\n2020,1,2,3,4,5,6,7,8,9,10,11,12,78",
        monthly("{m}月,{m}", "月,2020"),
    ],
)
def test_monthly_forms(read, text):
    table = read("catch", text).tables["catch"]
    assert table.to_numpy().tolist() == [[2020, month, month] for month in MONTHS]


def test_yearly_and_monthly_years_mix(read):
    table = read("catch", monthly("2020,{m},1") + "2019,,50\n").tables["catch"]
    assert table["year"].tolist() == [2019, *[2020] * 12]
    assert table["month"].isna().tolist() == [True, *[False] * 12]


@pytest.mark.parametrize("missing", ["", "NA", "-", "－", "—", "n/a", "…"])
def test_missing_differs_from_zero_and_is_named(read, missing):
    stock = read("catch", f"year,catch\n2001,0\n2002,{missing}\n2003,5\n")
    zero, unknown, _ = stock.tables["catch"]["catch"]
    assert zero == 0
    assert math.isnan(unknown)
    assert found(stock.notes, "periods") == [("missing_catch", ["year 2002"])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch\n2001,1\n2001,2\n", "line 3: year 2001 appears twice, here and at line 2"),
        ("year,catch\n2001,1\n2004,2\n", "gap: year 2002, 2003 is missing"),
        ("year,catch\n2001,-999\n", "line 2, column 2: `-999` is negative"),
        (monthly("2020,{m},1", months=range(1, 11)), "year 2020 lacks month 11, 12"),
        (monthly("2020,{m},1") + "2020,,12\n", "line 14: year 2020 has both months and"),
        (monthly("2020,{m},1") + "2020,13,1\n", "line 14, column 2: `13` is not a month"),
        (monthly("2020,{m},1", months=[*range(4, 13), 1, 2, 3]), "line 11: .* to be in 2021"),
        ("date,catch\n01/02/2020,1\n03/04/2020,1\n", "`01/02/2020` is ambiguous"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read("catch", text)
