from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from closed_loops import exact

from stockstan.evaluation.closed_loop.feeding import Feed, planned_rows, real_rows
from stockstan.models.extend import Observations

YEARS = {
    "on_time": range(2010, 2020),
    "ahead": range(2010, 2021),
    "late": range(2010, 2019),
    "biennial": range(2010, 2019, 2),
    "stopped": range(2010, 2018),
}


@pytest.fixture(scope="module")
def feed():
    """The catch ends in 2019."""
    rows = [(name, year, None, None, 1.0) for name, years in YEARS.items() for year in years]
    like = exact().stock.tables["indices"]
    table = pd.DataFrame(rows, columns=like.columns).astype(like.dtypes)
    stock = replace(exact().stock, tables={**exact().stock.tables, "indices": table})
    planned = planned_rows(real_rows(stock), 2020, range(2021, 2030))
    return Feed.of(stock, planned, 2020), planned


def records(planned, until):
    """Each index value is its own year."""
    values = (planned.loc[planned["year"] == y, "year"].to_numpy(float) for y in range(2020, until))
    at_age = {"catch_at_age": np.ones(5)}
    return [Observations(2020 + n, np.ones(1), x, x, at_age=at_age) for n, x in enumerate(values)]


def test_each_index_keeps_its_rhythm_and_its_delay(feed):
    stock = feed[0].for_advice(records(feed[1], 2025), 2025)
    table = stock.tables["indices"]
    new = table[table["value"] > 1]
    assert (new["value"] == new["year"]).all()
    assert new.groupby("index")["year"].agg(list).to_dict() == {
        "on_time": [2020, 2021, 2022, 2023],
        "ahead": [2021, 2022, 2023, 2024],
        "late": [2020, 2021, 2022],
        "biennial": [2020, 2022],
    }
    assert stock.tables["catch_at_age"].index[-1] == 2023


def test_the_first_advice_has_the_real_data_alone(feed):
    stock = feed[0].for_advice(records(feed[1], 2021), 2021)
    for kind, table in feed[0].stock.tables.items():
        pd.testing.assert_frame_equal(stock.tables[kind], table)


def test_a_value_that_could_not_be_taken_is_missing(feed):
    seen = records(feed[1], 2023)
    seen[1] = replace(seen[1], indices=np.full_like(seen[1].indices, np.nan))
    table = feed[0].for_advice(seen, 2023).tables["indices"]
    assert 2021 not in set(table["year"]) and table["value"].notna().all()
