"""The keys and tables that only SAM takes, and what the files say of an index."""

import numpy as np
import pytest
from said import about, facts, found
from sam_files import read_folder

from stockstan.errors import InputError
from stockstan.evaluation.peels import peel
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_stock
from stockstan.models.peel import until, without_indices
from stockstan.storage.stocks import decode_stock, encode_stock

LONG = "index,year,age,value\n"
WEIGHTS = {
    "index_cv": LONG + "trawl,2002,2,0.5\neggs,2004,,0.1\n",
    "index_precision": LONG + "TRAWL,2002,2,4\nTRAWL,2001,3,2\nacoustic,2004,5,3\n",
    "catch_se": "year,1,3\n2001,0.1,\n2003,,0.2\n",
    "catch_precision": "year,age,value\n2004,2,2\n",
}
HEAD = "title\n1 2\n2001 2004\n1 5\n"


def with_tables(folder, tables, **files):
    config = {f"data.{kind}": f"{kind}.csv" for kind in tables}
    return read_folder(folder, config, **{f"{k}_csv": text for k, text in tables.items()}, **files)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sam": {"f_groups": "each", "tie_oldest_f": True}}, "remove `tie_oldest_f`"),
        ({"recruitment.breaks": 2003}, "recruitment.breaks: only `curve: constant`"),
        ({"recruitment": {"curve": "constant", "breaks": [2003, 2003]}}, "listed twice"),
        ({"sam.catch_sd_groups": {"old": "x"}}, "catch_sd_groups.old: 'x' is not a whole number"),
        ({"sampler.jitter": 21}, "sampler.jitter: should be less than or equal to 20"),
    ],
)
def test_faulty_keys(config, message):
    with pytest.raises(InputError, match=message):
        read_stock({"model": "sam"}, overrides=config)


def test_weights_are_joined_by_label_and_may_have_gaps(tmp_path):
    stock = with_tables(tmp_path, WEIGHTS)
    rows = stock.observations().query("index == 'trawl' and year <= 2002")[::-1]
    gap = np.nan
    np.testing.assert_equal(stock.index_extra("precision", rows), [gap, 4, gap, 2, gap, gap])
    np.testing.assert_allclose(stock.index_extra("se", rows), [gap, 0.4723807, *[gap] * 4], 1e-6)
    years = {n.topic: facts(n)["years"] for n in stock.notes if n.fields.get("name") == "trawl"}
    assert (years["missing_error"][0], years["error_replaces_precision"]) == (2001, [2002])
    assert ("unweighted_catch", "catch_se.csv") in found(stock.notes, "source")
    assert np.isnan(read_folder(tmp_path).index_extra("se", rows)).all()


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("index_precision", LONG + "trawl,2001,1,0\n", "year 2001, age 1: `0` is not above 0"),
        ("index_precision", LONG + "trowl,2001,1,1\n", "Did you mean `trawl`"),
        ("catch_precision", "year,1,2\n2002,1,0\n", "year 2002, age 2: `0` is not above 0"),
        ("catch_se", "year,1,2\n2002,0.1,20\n", "year 2002, age 2: `20` is too large"),
        ("catch_se", "year,5,6\n2002,0.1,0.1\n", "age 6: the catch at age has only the ages"),
    ],
)
def test_faulty_weights(tmp_path, kind, text, message):
    with pytest.raises(InputError, match=f"{kind}.csv: .*{message}"):
        with_tables(tmp_path, {kind: text})


def test_the_tables_are_written_saved_and_peeled(tmp_path):
    stock = with_tables(tmp_path, WEIGHTS, lf_dat=HEAD + "3\n0.8\n", lw_dat=HEAD + "3\n2\n")
    assert (stock.tables["landed_share_at_age"] == 0.8).all(axis=None)
    assert (stock.tables["landings_weight_at_age"] == 2).all(axis=None)
    peeled = until(stock, 2002)
    assert "catch_precision" not in peeled.tables
    assert list(peeled.tables["catch_se"].index) == [2001]
    assert list(peel(stock, 1).tables["catch_se"].index) == [2001, 2003]
    assert list(peeled.tables["index_precision"]["value"]) == [2, 4]
    assert list(without_indices(stock, ["trawl"]).tables["index_precision"]["value"]) == [3]
    for own in (stock, peeled):
        write_stock(own, tmp_path / "copy")
        for copy in (read_stock(tmp_path / "copy/config.yaml"), decode_stock(encode_stock(own))):
            assert all(copy.tables[kind].equals(table) for kind, table in own.tables.items())


@pytest.mark.parametrize(
    "text",
    [
        "",
        HEAD + "3\n1.01\n",
        HEAD + "1\n1 1\n",
        *(HEAD.replace(*c) + "3\n1\n" for c in (("1 5", "1 4"), ("2004", "2002"))),
    ],
)
def test_an_odd_landings_file_is_left_out_with_a_note(tmp_path, text):
    stock = read_folder(tmp_path, lf_dat=text)
    assert "landed_share_at_age" not in stock.tables
    said = facts(about(stock.notes, "unused_landings"))
    assert (said["source"], said["instead"]) == ("lf.dat", "all the catch as landed")


@pytest.mark.parametrize("given", [{}, {"time_of_year": None}])
def test_an_ssb_index_is_taken_at_spawning(tmp_path, given):
    stock = read_folder(tmp_path, {"indices.eggs": {"measures": "ssb", **given}})
    assert (stock.index("eggs").time_of_year, stock.index("trawl").time_of_year) == (None, 0.6)
    said = about(stock.notes, "survey_time")
    assert (said["name"], said["time"]) == ("eggs", 0.25)


def test_a_time_in_the_config_holds_for_an_ssb_index(tmp_path):
    stock = read_folder(tmp_path, {"indices.eggs": {"measures": "ssb", "time_of_year": 0}})
    assert stock.index("eggs").time_of_year == 0
    changed = with_overrides(read_folder(tmp_path), {"indices.eggs.measures": "ssb"})
    assert about(changed.notes, "time_kept")["time"] == 0.25


@pytest.mark.parametrize(
    "text",
    [
        "index,year,1,2,3+\na,2001,1,2,\na,2002,1,2,3\nb,2001,1,2,\n",
        LONG + "a,2001,2,1\na,2002,3+,1\nb,2002,3,1\n",
    ],
)
def test_a_label_makes_a_plus_group_unless_the_config_says_otherwise(tmp_path, text):
    def read(**config):
        config = {"data.indices": "more.csv", "indices.a": config}
        return read_folder(tmp_path, config, more_csv=text)

    stock = read()
    assert (stock.index("a").plus_group, stock.index("b").plus_group) == (True, None)
    said = {"source": "more.csv", "name": "a", "age": 3}
    assert facts(about(stock.notes, "index_plus_group")) == said
    assert facts(about(read(plus_group=False).notes, "index_one_age")) == said
    assert not read(ages="1-2").index("a").plus_group
    assert not until(stock, 2001).index("a").plus_group
