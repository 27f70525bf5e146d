import numpy as np
import pandas as pd
import pytest
from aged_stocks import WEIGHT, YEARS, frame, simulate, stock_of

from stockstan.errors import InputError
from stockstan.models.vpa.data import check

TRUTH = simulate()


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
        ({"recruitment": {"curve": "random_walk"}}, "a VPA fits one of"),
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
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        check(stock_of(TRUTH, **given))


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ({"sampler": {"chains": 2}, "sam": {"tie_oldest_f": False}}, "not use sam, sampler.chains"),
        ({"recruitment": {"loss": "absolute"}}, "not use recruitment.loss"),
        ({"indices": {"cpue": (YEARS != 2004) * (TRUTH.numbers @ WEIGHT)}}, "left out in 2004"),
        ({"indices": {"cpue": np.ones(22)}}, "left out in 2021"),
        ({"indices": {"cpue": np.ones(20), "once": [1]}}, "once is left out in 2000"),
        ({"measuring": {"cpue": {"catchability_breaks": [2010, 2100]}}}, "no effect: 2100."),
        ({"measuring": {"cpue": {"power": "fixed"}}}, "its power is estimated, as `fixed`"),
        ({"measuring": {"cpue": {"sd_group": "all"}}}, "`sd_group` has no say"),
        (
            {"tables": {"catch_numbers": pd.DataFrame({"year": [2000], "catch": [1]})}},
            "not use data.catch_numbers",
        ),
        (with_catch(6, -1, 0), "no catch in 2006"),
        ({"tables": hatchery(0.2)}, "18 years have no hatchery mixing rate"),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(given, note):
    assert note in " ".join(check(stock_of(TRUTH, **given)))
