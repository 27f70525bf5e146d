import numpy as np
import pandas as pd
import pytest
from aged_stocks import WEIGHT, YEARS, frame, simulate, stock_of
from said import about

from stockstan.core.messages import listed
from stockstan.errors import InputError
from stockstan.models import check

TRUTH = simulate()
CHANGING = {"vpa": {"plus_group": "changing"}}
FIXED = {"terminal_f": "fixed_selectivity"}
TOWARDS = {"ridge": 0.1, "ridge_towards": "recent_selectivity"}
EXPLOITABLE = {"measuring": {"cpue": {"measures": "exploitable_biomass"}}}


def with_catch(rows, columns, value):
    catch = TRUTH.catch.copy()
    catch[rows, columns] = value
    return {"tables": {"catch_at_age": frame(catch)}}


def hatchery(rate):
    return {"hatchery": pd.DataFrame({"year": [2010, 2011], "mixing_rate": [0.1, rate]})}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            with_catch(slice(5), -1, np.nan),
            "year 2000, age 5: .* plus group that changes over time",
        ),
        (with_catch(3, 1, np.nan), "year 2003, age 2: is empty"),
        (with_catch(3, 1, -1), "negative"),
        (with_catch(slice(None), 0, 0), "age 1: is never caught"),
        (with_catch(slice(-4, -1), 1, 0), "age 2 has no catch in the 3 years"),
        ({"tables": {"catch_at_age": None}}, "needs the catch in numbers at age"),
        ({"indices": {}, "vpa": {"terminal_f": "by_age"}}, "needs an abundance index"),
        ({"indices": {}, "vpa": {"bootstrap": 100}}, "tuned to indices"),
        ({"indices": {"cpue": [1, 2, 3]}, "vpa": {"terminal_f": "by_age"}}, "too few observations"),
        ({"vpa": {"oldest_f": 0.5}}, "only with `terminal_f: recent_mean`"),
        ({"vpa": {"selectivity_years": 20}}, "less than the 20 years"),
        ({"vpa": {"mean_f_ages": "4-7"}}, "among the ages 1 to 5"),
        ({"vpa": {"project_bootstrap": True}}, "needs replicates"),
        ({"measuring": {"cpue": {"months": [1, 3]}}}, "time_of_year"),
        ({"measuring": {"cpue": {"ages": 0}}}, "age 0 is not among"),
        ({"measuring": {"cpue": {"ages": 1, "measures": "ssb"}}}, "not mature"),
        ({"tables": {"biology": None}, "biology": {"natural_mortality": 0.3}}, "give weight"),
        ({"recruitment": {"curve": "random_walk"}}, "curve: vpa does not have .* `model: sam`"),
        ({"recruitment": {"curve": "ricker", "fixed": {"slop": 1}}}, "Did you mean `slope`"),
        ({"recruitment": {"curve": "ricker", "fixed": {"autocorrelation": 1}}}, "between -1 and 1"),
        ({"recruitment": {"curve": "ricker", "years": "2017+"}}, "needs 5 years"),
        ({"reference_points": {"selectivity": [1, 1]}}, "a value for each of the ages"),
        (
            {"reference_points": {"selectivity": [0, 1, 1, 1, 1]}, "vpa": {"mean_f_ages": 1}},
            "is 0 at all of `mean_f_ages`",
        ),
        ({"recruitment": {"years": "1950-1960"}}, "recruitment.years: none of them"),
        ({"tables": hatchery(1.0)}, "mixing_rate"),
        (with_catch(3, 1, np.nan) | CHANGING, "year 2003, age 2: is empty"),
        (with_catch(3, slice(1, None), np.nan) | CHANGING, "year 2003, age 2: is empty"),
        (with_catch([3, 4], [4, 2], [np.nan, 0]) | CHANGING, "2004, age 3: is 0, where the plus"),
        (with_catch(slice(17), 4, np.nan) | CHANGING, "selectivity_years: reaches back to 2016"),
        (
            with_catch(slice(18), 4, np.nan) | {"vpa": CHANGING["vpa"] | {"selectivity_years": 1}},
            "reference_points.years: reaches back to 2017",
        ),
        (with_catch(3, 3, 0) | {"vpa": {"plus_group": "none"}}, "year 2003, age 4: is 0"),
        ({"vpa": {"selectivity": [1]}}, "vpa.selectivity: this needs `vpa.terminal_f: fixed"),
        ({"vpa": FIXED | {"selectivity": [0, 1]}}, "is 0 at age 1, which is caught"),
        ({"vpa": FIXED | {"selectivity": [1] * 6}}, "6 values for the 5 ages"),
        ({"vpa": {"ridge": 0.1, "ridge_weights": [0]}}, "leaves no penalty"),
        (
            {"vpa": {"terminal_f": "by_age", "last_recruits": 900}},
            "not used with `vpa.terminal_f: by_age`",
        ),
        ({"vpa": {"last_recruits": 9}}, "9 recruits cannot supply"),
        ({"vpa": {"last_recruits": {"f_years": 20}}}, "fewer than the 20 years"),
        ({"vpa": {"last_recruits": {"f_years": 2, "mean_years": 2}}}, "give one of"),
        (with_catch(-1, 0, 0) | {"vpa": {"last_recruits": {"f_years": 2}}}, "needs a catch"),
        ({"measuring": {"cpue": {"measures": "catch"}}}, "cpue.measures: .* use `model: sam`"),
        ({"measuring": {"cpue": {"weight": 0}}}, "cpue.weight: should be greater than 0"),
        (EXPLOITABLE | {"vpa": {"selectivity_scale": "none"}}, "measures: needs a selectivity"),
        (EXPLOITABLE | with_catch(6, 3, 0), "no selectivity in 2006"),
        ({"vpa": TOWARDS | {"selectivity_scale": "none"}}, "ridge_towards: needs a selectivity"),
        (with_catch(-1, 3, 0) | {"vpa": TOWARDS}, "ridge_towards: zero catches"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        check(stock_of(TRUTH, **given))


@pytest.mark.parametrize(
    ("given", "topic", "field", "value"),
    [
        ({"sampler": {"chains": 2}}, "unused_key", "keys", ("sampler.chains",)),
        ({"sam": {"tie_oldest_f": False}}, "unused_key", "keys", ("sam.tie_oldest_f",)),
        ({"recruitment": {"loss": "absolute"}}, "unused_key", "keys", ("recruitment.loss",)),
        (
            {"indices": {"cpue": (YEARS != 2004) * (TRUTH.numbers @ WEIGHT)}},
            "index_years",
            "years",
            (2004,),
        ),
        ({"indices": {"cpue": np.ones(22)}}, "index_years", "years", (2021,)),
        ({"indices": {"cpue": np.ones(20), "once": [1]}}, "index_years", "years", (2000,)),
        (
            {"measuring": {"cpue": {"catchability_breaks": [2010, 2100]}}},
            "idle_break",
            "years",
            (2100,),
        ),
        ({"measuring": {"cpue": {"power": "fixed"}}}, "lone_power", "group", "fixed"),
        ({"measuring": {"cpue": {"sd_group": "all"}}}, "idle_group", None, None),
        (
            {"tables": {"catch_numbers": pd.DataFrame({"year": [2000], "catch": [1]})}},
            "unused_key",
            "keys",
            ("data.catch_numbers",),
        ),
        (with_catch(6, -1, 0), "untied_ages", "years", listed([2006])),
        ({"vpa": {"ridge_towards": "recent_f"}}, "unused_key", "keys", ("vpa.ridge_towards",)),
        (
            {"vpa": FIXED | {"selectivity_scale": "sum"}},
            "unused_key",
            "keys",
            ("vpa.selectivity_scale",),
        ),
        ({"tables": hatchery(0.2)}, "missing_mixing_rate", "count", 8),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(given, topic, field, value):
    assert about(check(stock_of(TRUTH, **given)), topic).fields.get(field) == value


def test_each_change_of_the_plus_group_is_noted():
    notes = check(stock_of(TRUTH, **with_catch(slice(5), 4, np.nan), **CHANGING))
    groups = about(notes, "plus_group")["groups"]
    assert [(group["age"], group["year"]) for group in groups] == [(4, 2000), (5, 2005)]
