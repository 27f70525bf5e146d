import pickle
from dataclasses import replace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from said import topics

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.storage.migrate import current_fit
from stockstan.storage.stocks import decode_stock, encode_stock

CONFIG = "model: yddm\ndata:\n  catch: catch.csv\n  indices: index.csv\n"
FILES = {
    "catch_csv": "year,catch\n2001,5\n2002,6\n",
    "index_csv": "year,3,v1.2.net\n2001,1,2\n2002,3,4\n",
}


def test_the_seabream_tables(seabream):
    assert seabream.tables["catch_at_age"].loc[1986].tolist() == [
        4290,
        2680,
        1853,
        525,
        277,
        225,
        352,
    ]
    assert seabream.tables["biology"].loc[7].tolist() == [3.531, 0.17, 1]
    assert seabream.tables["hatchery"].loc[2001].tolist() == [7638, 0.053]
    assert len(seabream.hashes["red_seabream_vpa.yaml"]) == 64
    assert pickle.loads(pickle.dumps(seabream)).config == seabream.config


def test_the_prawn_logbook_summary_reads_unchanged(external):
    file = external / "tiger_prawn" / "catch_effort_by_month.csv"
    time = {"year": "Biological.Year", "month": "Biological.Month"}
    rate = {"catch": "Total.Tiger.Catch", "effort": "Total.Tiger.Effort"}
    data = {
        "catch": {"file": file, "columns": time | {"catch": rate["catch"]}},
        "indices": {"file": file, "columns": time | {"cpue": rate}},
    }
    tables, raw = read_stock({"model": "mddm", "data": data}).tables, pd.read_csv(file)
    assert tables["catch"]["catch"].tolist() == pytest.approx(raw[rate["catch"]])
    assert tables["indices"]["value"].tolist() == pytest.approx(
        raw[rate["catch"]] / raw[rate["effort"]]
    )


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"year": [2002, 2001], "1": [3, 1], "2+": [4, 2]}, index=[7, 9]),
        pd.DataFrame({1: [1, 3], 2: [2, 4]}, index=[2001, 2002]),
        pd.DataFrame({2001: [1, 2], 2002: [3, 4]}, index=[1, 2]),
        pd.DataFrame({"Unnamed: 0": [1, 2], "2001": [1, 2], "2002": [3, 4]}),
        pd.DataFrame({"age": [1, 2], "2001": ["1", "2"], "2002": pd.array([3, 4], dtype="Int64")}),
    ],
)
def test_dataframes_in_either_orientation(frame):
    table = read_stock({"model": "vpa"}, tables={"catch_at_age": frame}).tables["catch_at_age"]
    assert table.to_dict("index") == {2001: {1: 1, 2: 2}, 2002: {1: 3, 2: 4}}


def test_a_series_by_date():
    catch = pd.Series(2.5, index=pd.date_range("2020-01", periods=12, freq="MS"), name="catch")
    table = read_stock({"model": "mddm"}, tables={"catch": catch}).tables["catch"]
    assert table.to_numpy().tolist() == [[2020, month, 2.5] for month in range(1, 13)]


def test_a_dataframe_replaces_a_file_and_is_checked_like_one(project):
    path = project(CONFIG, index_csv=FILES["index_csv"])
    catch = pd.DataFrame({"year": [2001, 2002], "catch": [1.0, -1.0]})
    with pytest.raises(InputError, match="the catch table: row 2, column 2: `-1` is negative"):
        read_stock(path, tables={"catch": catch})
    assert read_stock(path, tables={"catch": catch.abs()}).tables["catch"]["catch"].sum() == 2
    with pytest.raises(InputError, match="Did you mean `indices`"):
        read_stock(path, tables={"indexes": catch})


def test_overrides_reach_indices_named_with_numbers_and_dots(project):
    stock = read_stock(project(CONFIG, **FILES))
    changed = with_overrides(
        stock, {"indices.3.exclude_years": [2002], "indices.v1.2.net.power": 2}
    )
    assert changed.observations()["value"].tolist() == [1, 2, 4]
    assert changed.index("v1.2.net").power == 2
    assert with_overrides(changed, {"indices.v1.2.net.power": None}).index("v1.2.net").power == 1
    assert stock.config.indices == {}


def test_an_override_may_name_another_file(project):
    stock = read_stock(project(CONFIG, **FILES, other_csv="year,net\n2002,9\n"))
    changed = with_overrides(stock, {"data.indices": "other.csv"})
    assert changed.index_names == ["net"]
    assert_frame_equal(changed.tables["catch"], stock.tables["catch"])
    both = with_overrides(stock, {"data.indices": ["index.csv", "other.csv"]})
    assert both.index_names == ["net", "v1.2.net", "3"]


def as_in_release_0_2(stock):
    saved = {key: value for key, value in encode_stock(stock).items() if key != "messages"}
    saved["table_sources"] = {kind: str(name) for kind, name in stock.table_sources.items()}
    saved |= {"notes": list(map(str, stock.notes)), "warnings": list(map(str, stock.warnings))}
    return decode_stock(current_fit({"stock": saved})["stock"])


@pytest.mark.parametrize("reopened", [lambda stock: stock, as_in_release_0_2])
def test_an_override_keeps_each_message_once_until_its_table_is_replaced(project, reopened):
    files = {
        "catch_csv": "year,catch,imports\n2001,5,2.5\n2002,6,3\n",
        "index_csv": "year,net,trawl\n2001,0,2\n2002,3,4\n",
        "old_csv": "A title\nyear,old\n1990,1\n",
        "other_csv": "year,net\n2002,9\n",
    }
    stock = read_stock(project(CONFIG.replace("index.csv", "[index.csv, old.csv]"), **files))
    assert topics(stock.notes) == ["unused_columns", "titles", "zero_index", "index_outside_catch"]
    assert topics(stock.warnings) == ["unused_numbers", "unnamed_index", "no_catch_years"]

    def english(own, count=None):
        return [list(map(str, said[:count])) for said in (own.notes, own.warnings)]

    assert english(with_overrides(reopened(stock), {"name": "B"})) == english(stock)
    replaced = with_overrides(
        replace(reopened(stock), folder=stock.folder), {"data.indices": "other.csv"}
    )
    assert english(replaced) == english(stock, count=1)


def test_windows_paths_are_relative_to_the_config(project, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "c.csv").write_text(FILES["catch_csv"], encoding="utf-8")
    assert len(read_stock(project("model: yddm\ndata: {catch: data\\c.csv}")).tables["catch"]) == 2


@pytest.mark.parametrize(
    ("more", "overrides", "message"),
    [
        ("indices:\n  v1.2.nett: {}", {}, "line 6: indices.v1.2.nett: .* Did you mean `v1.2.net`"),
        ("indices:\n  nothing:", {}, "line 6: indices.nothing: there is no series"),
        ("  cath_at_age: a.csv", {}, "line 5: data.cath_at_age: .* Did you mean `catch_at_age`"),
        ("sensitivity:\n  low: {biology.m: 1}", {}, "line 6: sensitivity.low: biology.m: unknown"),
        ("", {"sampler.chain": 2}, "override: sampler.chain: unknown key. Did you mean `chains`"),
        ("", {"model.name": 2}, "model: this holds a value, not keys"),
        ("", {"data.indices": ["index.csv"] * 2}, "index 3, v1.2.net is also in index.csv"),
    ],
)
def test_faults_are_named(project, more, overrides, message):
    with pytest.raises(InputError, match=message):
        read_stock(project(CONFIG + more, **FILES), overrides=overrides)
