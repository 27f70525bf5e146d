import numpy as np
import pandas as pd
import pytest

from stockstan.evaluation import peels
from stockstan.evaluation.jobs import stock_key
from stockstan.inputs.load import read_stock

YEARS = range(2000, 2011)


def index_table(**spans):
    columns = {name: pd.Series(1.0, index=span) for name, span in spans.items()}
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def stock_with(series, catch=None, **config):
    catch = pd.DataFrame({"year": YEARS, "catch": 5.0}) if catch is None else catch
    return read_stock({"model": "yddm", **config}, tables={"catch": catch, "indices": series})


def ends(stock):
    return stock.tables["indices"].groupby("index")["year"].max().to_dict()


def test_an_index_that_is_a_year_late_keeps_its_lag():
    stock = stock_with(index_table(a=YEARS, b=range(2000, 2010), c=range(2000, 2009)))
    peel = peels.peel(stock, 3)
    assert peel.tables["catch"]["year"].max() == 2007
    assert ends(peel) == {"a": 2007, "b": 2006, "c": 2007}
    (lag,) = peels.lags(stock)
    assert (lag["series"]["name"], lag["end"], lag["last"]) == ("b", 2009, 2010)


def test_an_excluded_last_year_is_a_lag():
    stock = stock_with(index_table(a=YEARS), indices={"a": {"exclude_years": [2003, 2010]}})
    peel = peels.peel(stock, 2)
    assert ends(peel) == {"a": 2007}
    assert peel.index("a").exclude_years.named == (2003,)


def test_an_emptied_index_or_block_is_dropped_and_named():
    stock = stock_with(
        index_table(a=YEARS, late=[2008, 2009], lagged=range(2000, 2010)),
        indices={
            "a": {"catchability_breaks": [2004, 2009]},
            "lagged": {"catchability_breaks": [2008]},
        },
    )
    assert peels.peel(stock, 1).notes == ()
    peel = peels.peel(stock, 2)
    assert {name: index.catchability_breaks for name, index in peel.config.indices.items()} == {
        "a": (2004,),
        "lagged": (),
    }
    named = ("index late", "index a from 2009", "index lagged from 2008")
    assert all(name in str(note) for name, note in zip(named, peel.notes, strict=True))


@pytest.mark.parametrize("no_catch", [0.0, np.nan])
def test_a_last_year_with_indices_only_stays_one(no_catch):
    by_age = pd.DataFrame({"year": YEARS, "1": 9.0, "2": 5.0, "3": 2.0})
    by_age.loc[10, ["1", "2", "3"]] = no_catch
    tables = {"catch_at_age": by_age, "indices": index_table(a=YEARS)}
    peel = peels.peel(read_stock({"model": "sam"}, tables=tables), 2)
    assert (peels.last_catch_year(peel), peels.last_year(peel)) == (2007, 2008)
    assert ends(peel) == {"a": 2008}


def test_a_last_year_with_some_months_keeps_as_many():
    catch = pd.MultiIndex.from_product([YEARS, range(1, 13)], names=["year", "month"])
    catch = catch.to_frame(index=False).assign(catch=1.0)
    catch.loc[(catch["year"] == 2010) & (catch["month"] > 6), "catch"] = np.nan
    peel = peels.peel(stock_with(index_table(a=YEARS), catch, model="mddm"), 1)
    assert peel.tables["catch"].dropna().iloc[-1].tolist() == [2009, 6, 1.0]


def test_settings_about_the_dropped_years_do_not_reach_a_peel():
    def peel(catch, recruits, last_scaled):
        stock = stock_with(
            index_table(a=YEARS),
            fishing={"next_year_catch": [catch] * 12},
            projection={"known_recruits": {2011: recruits}, "first_year": 2012},
            sam={"catch_scaling_years": f"2007-{last_scaled}"},
            recruitment={"years": f"2001-{last_scaled}"},
        )
        return peels.peel(stock, 2)

    one, other = peel(1, 100, 2009), peel(7, 900, 2010)
    assert stock_key(one) == stock_key(other)
    assert one.config.sam.catch_scaling_years.named == (2007, 2008)
    assert one.config.projection.first_year is None
