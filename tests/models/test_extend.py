from dataclasses import replace

import numpy as np
import pandas as pd
from aged_stocks import SEABREAM
from delay_stocks import config, stock, with_mean_weights

from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.extend import Observations, extended
from stockstan.models.peel import until

NONE = np.empty(0)


def rows_after(whole, year):
    table = whole.tables["indices"]
    return table[table["year"] > year]


def test_extending_a_peel_by_the_years_that_it_lost_gives_the_stock_back():
    whole = stock(config("mddm"), with_mean_weights("mddm"))
    catch = whole.tables["catch"].set_index("year")["catch"]
    weights = whole.tables["mean_weight"]["mean_weight"]
    years = [Observations(y, catch[y].to_numpy(), NONE, NONE, weights[y]) for y in (2006, 2007)]
    again = extended(until(whole, 2005), years, rows_after(whole, 2005))
    indices = again.tables["indices"].sort_values(["index", "year"], ignore_index=True)
    for kind, table in {**again.tables, "indices": indices}.items():
        pd.testing.assert_frame_equal(table, whole.tables[kind])


def test_a_yearly_table_gets_the_sum_of_the_months_and_a_closed_year_no_mean_weight():
    own = stock(data=with_mean_weights())
    again = extended(own, [Observations(2008, np.ones(12), NONE, NONE)], rows_after(own, 2008))
    assert again.tables["catch"].iloc[-1].dropna().tolist() == [2008, 12]
    assert again.tables["mean_weight"].index[-1] == 2007


def test_the_errors_of_an_index_and_the_covariates_repeat_their_last_values():
    own = stock()
    errors = own.tables["indices"].query("index == 'a'").assign(value=np.arange(1, 8) / 10)
    heat = pd.DataFrame({"heat": [1, np.nan, 3]}, pd.Index([2005, 2006, 2007], name="year"))
    own = replace(own, tables={**own.tables, "index_se": errors, "covariates": heat})
    rows = rows_after(own, 2006).assign(year=2009)
    again = extended(own, [], rows)
    assert again.index_errors(rows).tolist() == [0.7, 0, 0]
    assert again.covariate("heat").to_dict() == {2005: 1, 2007: 3, 2008: 3, 2009: 3}


def test_a_vpa_gets_its_catch_and_mixing_rate_and_loses_the_recruits_of_its_old_last_year():
    own = with_overrides(read_stock(SEABREAM), {"vpa.last_recruits": 15_000.0})
    seen = Observations(
        2025, NONE, NONE, NONE, at_age={"catch_at_age": np.ones(7)}, mixing_rate=0.1
    )
    again = extended(own, [seen], rows_after(own, 2025))
    assert again.tables["catch_at_age"].loc[2025].tolist() == [1] * 7
    assert again.tables["hatchery"].loc[2025, "mixing_rate"] == 0.1
    pd.testing.assert_frame_equal(
        again.tables["hatchery"].loc[:2024], own.tables["hatchery"].loc[:2024], check_like=True
    )
    assert again.config.vpa.last_recruits is None
