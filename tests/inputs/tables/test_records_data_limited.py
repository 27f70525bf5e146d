import pandas as pd
import pytest

from stockstan import InputError
from stockstan.inputs.load import read_stock
from stockstan.inputs.write import write_stock

BINS = "year,length_min,length_max"


@pytest.fixture
def read(tmp_path):
    """Read one table, and check that it survives being saved."""

    def run(kind, text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        stock = read_stock({"model": "delta_glm", "data": {kind: str(tmp_path / "table.csv")}})
        write_stock(stock, tmp_path / "saved")
        again = read_stock(tmp_path / "saved" / "config.yaml")
        pd.testing.assert_frame_equal(again.tables[kind], stock.tables[kind])
        return stock.tables[kind]

    return run


@pytest.mark.parametrize(
    "text",
    [
        f"{BINS},age,proportion\n2020,10,15,1,0.75\n2020,10,15,2,25%\n2020,15,20,2,1",
        f"{BINS},age,count\n2020,15,20,2,5\n2020,10,15,1,6\n2020,10,15,2,2",
        f"{BINS},1,2+,total\n2020,10,15,6,2,8\n2020,15,20,,5,5",
        "年,全長下限,全長上限,1歳,2歳\n2020,10,15,0.75,0.25\n2020,15,20,0,1",
    ],
)
def test_key_in_each_layout(read, text):
    assert read("age_length_key", text).to_numpy().tolist() == [
        [2020, 10, 15, 1, 0.75],
        [2020, 10, 15, 2, 0.25],
        [2020, 15, 20, 2, 1],
    ]


def test_logbook_takes_year_and_month_from_dates_and_keeps_repeated_rows(read):
    text = "日付,経営体,漁獲量\n2020/4/1,山田丸,0\n2020/4/1,山田丸,0\n2021/12/3,B,2.5"
    table = read("logbook", text, "cp932")
    assert table[["year", "month", "経営体", "catch"]].to_numpy().tolist() == [
        [2020, 4, "山田丸", 0],
        [2020, 4, "山田丸", 0],
        [2021, 12, "B", 2.5],
    ]


def test_logbook_keeps_a_fishing_year_beside_its_dates(read):
    table = read("logbook", "year,date,cpue\n2020,2020-11-05,1\n2020,2021-02-05,2")
    assert table[["year", "month"]].to_numpy().tolist() == [[2020, 11], [2020, 2]]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("logbook", "year,effort\n2020,1", "no `catch` column"),
        ("logbook", "year,month,catch\n2020,13,1", "is not a month"),
        ("logbook", "year,catch\n2020,-1", "is negative"),
        ("length_frequency", f"{BINS},count\n2020,15,10,3", "length_max above it"),
        ("length_frequency", f"{BINS},count\n2020,10,15,3\n2020,10,15,4", "appears twice"),
        ("catch_effort", "year,effort,catch\n2020,1,1\n2022,1,1", "2021 is missing"),
        ("species_share", "year,share\n2020,7.1", "is above 1"),
    ],
)
def test_bad_tables_are_refused(read, kind, text, message):
    with pytest.raises(InputError, match=message):
        read(kind, text)
