from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stockstan.errors import InputError
from stockstan.evaluation.differences import CATCH, INDICES, NEW_DATA, Differences
from stockstan.evaluation.jobs import stock_key
from stockstan.evaluation.peels import peel
from stockstan.inputs.load import read_stock, with_overrides


def with_tables(stock, **tables):
    return replace(stock, tables={**stock.tables, **tables})


def labels(differences):
    return [str(differences.label(change)) for change in differences.details]


@pytest.fixture(scope="module")
def update(seabream_stock):
    """Last year's catch of 2023 and index of 2022 were provisional."""
    old = peel(seabream_stock, 1)
    catch, index = old.tables["catch_at_age"].astype(float), old.tables["indices"].copy()
    catch.loc[2023] *= 0.9
    index.loc[index["year"] == 2022, "value"] = 5.0
    return Differences(with_tables(old, catch_at_age=catch, indices=index), seabream_stock)


def test_each_change_names_its_tables_and_years(update):
    said = {str(update.label(x)): list(map(str, own)) for x, own in update.details.items()}
    assert said["revised catch"] == ["`data.catch_at_age` in 2023"]
    (index,) = update.new.index_names
    assert said["revised indices"] == [f"`data.indices` {index} in 2022"]
    assert len(said.pop("new data to 2024")) == 3  # the catch, the index and the releases
    assert len(said) == 2


def test_a_stock_in_between_has_only_the_changes_made(update):
    old, new, between = update.old.tables, update.new.tables, update.between([CATCH]).tables
    assert np.array_equal(between["catch_at_age"], new["catch_at_age"].loc[:2023])
    pd.testing.assert_frame_equal(between["indices"], old["indices"])
    unrevised = update.between([NEW_DATA]).tables["catch_at_age"]
    assert np.array_equal(
        unrevised, [*old["catch_at_age"].to_numpy(), new["catch_at_age"].loc[2024]]
    )


def test_no_change_gives_the_old_tables_and_all_give_the_new(update):
    for made, end in (((), update.old), ((CATCH, INDICES, NEW_DATA), update.new)):
        between = update.between(made)
        for kind, table in end.tables.items():
            pd.testing.assert_frame_equal(between.tables[kind], table, check_dtype=False)


def test_months_and_late_indices_are_new_data(repo):
    new = read_stock(repo / "configs" / "simulated_mddm_bh.yaml")
    differences = Differences(peel(new, 2), new)
    assert NEW_DATA in differences.details
    assert {CATCH, INDICES}.isdisjoint(differences.details)
    assert stock_key(differences.between(differences.details)) == stock_key(new)


def test_an_index_comes_and_goes_with_its_settings(seabream_stock):
    def named(name, **settings):
        stock = with_tables(
            seabream_stock, indices=seabream_stock.tables["indices"].assign(index=name)
        )
        return with_overrides(stock, {"indices": {name: settings}})

    differences = Differences(named("trawl", measures="ssb"), named("v.2", power=0.8))
    assert labels(differences) == ["index trawl removed", "index v.2 added"]
    removed, added = differences.details
    both = differences.between([added])
    assert (both.index("trawl").measures, both.index("v.2").power) == ("ssb", 0.8)
    assert differences.between([]).config.indices.keys() == {"trawl"}
    assert "indices" not in differences.between([removed]).tables


def test_what_is_said_of_the_interim_year_moves_with_the_data(seabream_stock):
    old = with_overrides(peel(seabream_stock, 1), {"projection.known_catches": {2024: 4800}})
    new = with_overrides(seabream_stock, {"projection.known_catches": {2025: 5000}, "name": "x"})
    differences = Differences(old, new)
    assert list(differences.details) == [NEW_DATA]
    assert differences.between([]).config.projection.known_catches == {2024: 4800}


def test_rows_of_other_ages_are_never_mixed(seabream_stock):
    old = peel(seabream_stock, 1)
    old = with_tables(old, catch_at_age=old.tables["catch_at_age"].iloc[:, :-1])
    differences = Differences(old, seabream_stock)
    assert labels(differences) == ["other ages", "new data to 2024"]
    with pytest.raises(InputError, match="other columns"):
        differences.between([NEW_DATA])
