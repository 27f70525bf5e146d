import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stockstan.inputs import cells

seeded = settings(derandomize=True, database=None, deadline=None)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("4,290", ".", 4290),
        ("4,290", ",", 4.29),
        ("1.234.567,5", ",", 1234567.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("１，２３４．５", ".", 1234.5),
        ("−1.5E+03", ".", -1500),
        ("4,29", ".", None),
        ("0,136", ".", None),
        ("1,234 567", ".", None),
        ("1_000", ".", None),
        ("1e999", ".", None),
        ("inf", ".", None),
        ("<0.1", ".", None),
        ("120¹", ".", None),
        ("10³", ".", None),
        ("120①", ".", None),
    ],
)
def test_number(text, decimal, value):
    assert cells.number(text, decimal) == value


@pytest.mark.parametrize(
    "text",
    ["2019", "2019年度", "２０１９年", "FY2019", "X2019", "2019.0", "令和元年", "H31", "2019/20"],
)
def test_years(text):
    assert cells.year(text) == 2019


@pytest.mark.parametrize("text", ["2019.5", "2019-2024", "2O19", ""])
def test_not_years(text):
    assert cells.year(text) is None


@pytest.mark.parametrize("text", ["7", "7+", "７歳", "7歳以上", "Age 7", "age_7", "X7.", "7歳魚"])
def test_ages(text):
    assert cells.age(text) == 7


@pytest.mark.parametrize(
    "text",
    [
        *("2020-04", "2020/4/15", "2020-04-01 00:00:00", "2020.04.01", "202004", "2020年4月"),
        *("令和2年4月1日", "Apr 2020", "Apr-20", "April 15, 2020", "15-Apr-2020", "15.04.2020"),
    ],
)
def test_dates(text):
    assert set(cells.date_readings(text).values()) == {(2020, 4)}


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_reads_back_exactly(value):
    assert cells.number(repr(value), ".") == value
    assert cells.number(repr(value).replace(".", ","), ",") == value


@seeded
@given(st.text("0123456789.,-+/eaprx( )年月歳元²٣０"))
def test_no_text_breaks_a_parser(text):
    assert cells.month(text) in (None, *range(1, 13))
    assert (cells.age(text) or 0) >= 0
    assert (cells.year(text) or 0) >= 0
    assert all(1 <= month <= 12 for _, month in cells.date_readings(text).values())
    assert not (cells.is_missing(text) and cells.is_number(text))
