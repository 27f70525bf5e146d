"""`data.years` cuts every table alike, and `data.peel` keeps each series' lead or lag."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from said import about, facts, fields_in, topics

from stockstan.evaluation.peels import peel
from stockstan.inputs.load import read_stock, with_overrides

YEARS = {"ahead": range(2003, 2012), "late": range(2000, 2010), "old": range(2000, 2003)}


def stock_of(model="yddm", tables=None, config=None, **data):
    """The catch is of 2000-2010."""
    rows = [(name, year, year - 1990) for name, years in YEARS.items() for year in years]
    indices = pd.DataFrame(rows, columns=["index", "year", "value"])
    given = {
        "catch": pd.DataFrame({"year": range(2000, 2011), "catch": range(10, 21)}),
        "indices": indices,
        "index_cv": indices.assign(value=0.2),
    }
    config = {"model": model, "data": data, "indices": {"old": {"power": 2}}, **(config or {})}
    return read_stock(config, tables=given | (tables or {}))


def ends(stock, kind="indices"):
    return stock.tables[kind].groupby("index")["year"].max().to_dict()


def test_years_cut_every_table_and_point_to_the_peel():
    stock = stock_of(years="2001-2009")
    assert list(stock.tables["catch"]["year"]) == list(range(2001, 2010))
    assert ends(stock) == ends(stock, "index_cv") == {"ahead": 2009, "late": 2009, "old": 2002}
    assert facts(about(stock.notes, "lead_lost"))["names"] == ["ahead"]


def test_a_peel_keeps_a_lead_and_a_lag_and_leaves_a_series_that_has_stopped():
    stock = stock_of(peel=1)
    assert stock.tables["catch"]["year"].max() == 2009
    assert ends(stock) == ends(stock, "index_cv") == {"ahead": 2010, "late": 2008, "old": 2002}


def test_a_peel_follows_the_cut_of_years():
    assert ends(stock_of(years="2000-2008", peel=2)) == {"ahead": 2006, "late": 2006, "old": 2002}


def test_an_index_with_no_year_left_goes_with_its_settings_and_comes_back_with_them():
    stock = stock_of(years="2004+", peel=1)
    assert (stock.index_names, dict(stock.config.indices)) == (["ahead", "late"], {})
    assert fields_in(about(stock.notes, "left_out"))["index"] == "old"
    assert with_overrides(stock, {"data.years": None}).index("old").power == 2


def test_a_peel_keeps_the_part_of_a_year_that_is_known():
    months = [(year, month) for year in range(2000, 2011) for month in range(1, 13)]
    catch = pd.DataFrame(months, columns=["year", "month"]).assign(catch=[5] * 124 + [None] * 8)
    peeled = stock_of("mddm", {"catch": catch}, peel=1).tables["catch"]
    assert peeled.iloc[-12:].fillna(0).to_numpy().tolist() == [
        [2009, month, 5 * (month <= 4)] for month in range(1, 13)
    ]


def test_settings_lose_the_years_that_are_cut_but_not_a_slip():
    config = {
        "sam": {"catch_scaling_years": [1905, "2000-2002", 2009]},
        "recruitment": {"curve": "constant", "breaks": [2002, 2005, 2010]},
    }
    stock = stock_of("sam", config=config, years="2002-2008")
    assert stock.config.sam.catch_scaling_years.listed == (1905, 2002)
    assert stock.config.recruitment.breaks == (2005,)


def test_a_setting_that_is_about_the_last_year_is_pointed_out():
    config = {"fishing": {"next_year_catch": [1] * 12}}
    assert "moved_setting" in topics(stock_of(config=config, peel=1).notes)
    assert "moved_setting" not in topics(stock_of(config=config, years="2002+").notes)


def test_a_logbook_is_cut_by_its_rows():
    logbook = pd.DataFrame({"year": [2002, 2000, 2001, 2002], "cpue": [1, 2, 3, 4]})
    config = {"model": "delta_glm", "data": {"years": "2001+"}}
    assert list(read_stock(config, tables={"logbook": logbook}).tables["logbook"]["cpue"]) == [
        1,
        3,
        4,
    ]


@pytest.mark.parametrize("config", ["western_baltic_herring/sam.yaml", "pacific_sardine/vpa.yaml"])
def test_a_peel_has_the_observations_of_the_retrospective_analysis(external, config):
    whole = read_stock(external / config)
    ours, theirs = with_overrides(whole, {"data.peel": 2}), peel(whole, 2)
    for kind in ("indices", "catch_at_age", "weight_at_age"):
        assert_frame_equal(ours.tables[kind], theirs.tables[kind].dropna(how="all"))
