import csv
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_csv, write_stock

CONFIGS = sorted((Path(__file__).parents[2] / "configs").glob("*.yaml"))
NAMES = ["=1+1", "-x", "@a", "'=b", "'c", "定置網", "a;b;c", 'a,"b"', "NA", "total", "1e5", "../up"]


def assert_reads_back(stock, folder):
    write_stock(stock, folder)
    again = read_stock(folder / "config.yaml")
    assert again.config.model_dump(exclude={"data", "sensitivity"}) == stock.config.model_dump(
        exclude={"data", "sensitivity"}
    )
    assert set(again.tables) == set(stock.tables)
    for kind, table in stock.tables.items():
        assert_frame_equal(again.tables[kind], table, check_exact=True)
    return again


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_every_shipped_stock_reads_back(config, tmp_path):
    assert_reads_back(read_stock(config), tmp_path)


def test_every_external_stock_reads_back(external_configs, tmp_path):
    assert external_configs
    for number, config in enumerate(external_configs):
        stock = read_stock(config)
        again = assert_reads_back(stock, tmp_path / str(number))
        assert again.config.sensitivity == stock.config.sensitivity


def test_names_stay_text_and_never_become_paths(tmp_path):
    indices = pd.DataFrame({"index": NAMES, "year": 2001, "value": 1 / 3})
    indices["index"] = indices["index"].replace({"'=b": "''=b"})
    config = {"name": "1e5", "model": "yddm", "indices": {name: {"label": name} for name in NAMES}}
    stock = read_stock(config, tables={"indices": indices})
    assert assert_reads_back(stock, tmp_path).index_names == NAMES
    assert {path.name for path in tmp_path.iterdir()} == {"config.yaml", "indices.csv"}


def test_a_scenario_keeps_its_own_table(project, tmp_path):
    config = "model: yddm\ndata: {indices: a.csv}\nsensitivity: {../b: {data.indices: b.csv}}"
    stock = read_stock(project(config, a_csv="year,a\n2001,1\n", b_csv="year,b\n2001,2\n"))
    again = assert_reads_back(stock, tmp_path / "saved")
    (tmp_path / "b.csv").unlink()
    assert with_overrides(again, again.config.sensitivity["../b"]).index_names == ["b"]


def test_csv_is_safe_to_open_in_excel(tmp_path):
    frame = pd.DataFrame({"=head": ["=cmd()", " +1", "真鯛", None], "value": [-1.5, 2, 3, 4]})
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        first, second = zip(*csv.reader(file), strict=True)
    assert first == ("'=head", "'=cmd()", "' +1", "真鯛", "")
    assert second[1] == "-1.5"
    assert frame.iloc[0, 0] == "=cmd()"


def test_ascii_csv_has_no_mark(tmp_path):
    write_csv(pd.DataFrame({"catch": [1.5]}, index=pd.Index([2001], name="year")), tmp_path / "t")
    assert (tmp_path / "t").read_bytes() == b"year,catch\r\n2001,1.5\r\n"
