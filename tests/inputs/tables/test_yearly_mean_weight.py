import pandas as pd
import pytest
from said import about

from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.inputs.write import write_stock
from stockstan.models import assumptions
from stockstan.models.peel import until

TEXT = "year,mean_weight\n2001,0.8\n2002,\n2003,0.6\n"
WEIGHTS = pd.DataFrame({"mean_weight": [0.8, 0.6]}, pd.Index([2001, 2003], name="year"))


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "year,mean_weight\n2003,0.6\n2001,0.8\n",
        "年度,平均体重（kg）\n2001,0.8\n2002,欠測\n2003,0.6\n",
        "漁獲物の平均体重\n年,漁獲物平均体重,備考\n2001,0.8,\n2003,0.6,暫定\n",
        "Year;Average weight (kg)\n2001;0,8\n2003;0,6\n",
        ",2001,2002,2003\n平均体重,0.8,,0.6\n",
        "year,2001,2002,2003\nMean weight,0.8,,0.6\n",
    ],
)
def test_it_is_read_as_users_save_it(read, text):
    stock = read("mean_weight", text)
    pd.testing.assert_frame_equal(stock.tables["mean_weight"], WEIGHTS)
    assert stock.warnings == ()


def test_it_is_read_from_excel_and_read_back_when_saved(tmp_path):
    path = tmp_path / "weights.xlsx"
    WEIGHTS.rename(columns={"mean_weight": "平均体重 (kg)"}).rename_axis("年").to_excel(path)
    write_stock(read_stock({"model": "yddm", "data": {"mean_weight": str(path)}}), tmp_path)
    saved = read_stock(tmp_path / "config.yaml")
    pd.testing.assert_frame_equal(saved.tables["mean_weight"], WEIGHTS)
    described = str(assumptions.describe_tables(saved)["mean_weight"])
    assert described.startswith("2 rows, 2001-2003; mean_weight 0.600 to 0.800 kg")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,mean_weight\n2001,0.8\n2002,0\n", "table.csv: line 3, column 2: `0` cannot be"),
        ("year,mean_weight\n2001,-0.8\n", "table.csv: line 2, column 2: `-0.8` is negative"),
        ("年,平均体重(g)\n2001,800\n", "gives the unit g, but `units.weight` is kg"),
        ("単位: g\n年,平均体重\n2001,800\n", "gives the unit g, but `units.weight` is kg"),
        ("year,mean_weight\n2001,\n", "every mean weight is empty"),
        ("year,mean_weight\n2001,1\n2001,2\n", "year 2001 appears twice"),
        ("year,month,mean_weight\n2001,1,1\n2001,2,2\n", "one value a year"),
        ("year,age,weight\n2001,1,1\n2001,2,2\n", "one value a year"),
        ("year,catch_weight\n2001,5000\n", "there is no `mean_weight` column"),
    ],
)
def test_what_is_no_mean_weight_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("mean_weight", text)


def test_it_can_share_the_file_of_indices_but_is_never_an_index(project):
    config = "model: yddm\ndata:\n  indices: all.csv\n  mean_weight: "
    text = "year,cpue,mean_weight\n2001,3,0.8\n2003,2,0.6\n"
    picked = "{file: all.csv, columns: {mean_weight: mean_weight}}"
    stock = read_stock(project(config + picked, all_csv=text))
    assert (stock.index_names, stock.warnings) == (["cpue"], ())
    pd.testing.assert_frame_equal(stock.tables["mean_weight"], WEIGHTS)
    with pytest.raises(InputError, match="would be fitted as an index too"):
        read_stock(project(config + "all.csv"))


def test_a_peel_drops_the_table_once_no_year_is_left(read):
    stock = read("mean_weight", TEXT)
    shorter, without = until(stock, 2002), until(stock, 2000)
    assert list(shorter.tables["mean_weight"].index) == [2001]
    assert without.tables == {}
    assert str(without.notes[0]["what"]) == "the mean weight, which has no values left"


@pytest.mark.parametrize("config", ["red_seabream_vpa.yaml", "red_seabream_sam.yaml"])
def test_other_models_say_that_they_do_not_use_it(repo, config):
    stock = read_stock(repo / "configs" / config, tables={"mean_weight": WEIGHTS * 1000})
    assert "data.mean_weight" in str(about(models.check(stock), "unused_key")["keys"])
