import numpy as np
import pandas as pd
import pytest
from aged_stocks import AGES, MATURITY, WEIGHT, YEARS, M, fit, frame, simulate, stock_of
from numpy.testing import assert_allclose
from said import about

from stockstan.errors import InputError
from stockstan.models.age_structured.biology import biology_at_age

GROWING = np.outer(1 + 0.1 * np.arange(len(YEARS)), WEIGHT)
IN_CONFIG = {"natural_mortality": 0.3, "maturity": [0, 0.5, 1]}


def biology(weights, config=IN_CONFIG, **more):
    tables = {"biology": None, "weight_at_age": weights}
    return biology_at_age(stock_of(simulate(), tables=tables, biology=config, **more), YEARS, AGES)


def test_config_values_units_and_the_scale_of_m():
    units = {"catch": "kt", "weight": "g", "numbers": "thousand"}
    found = biology(frame(GROWING), IN_CONFIG | {"natural_mortality_scale": 2}, units=units)
    assert_allclose(found.by_year.weight, GROWING * 1e-6)
    assert_allclose(found.recent.catch_weight, GROWING[-3:].mean(axis=0) * 1e-6)
    assert_allclose(found.recent.maturity, MATURITY)
    assert_allclose(found.by_year.natural_mortality, 0.6)


def test_missing_last_years_take_the_three_year_mean_with_a_note():
    found = biology(frame(GROWING[:-2], YEARS[:-2]))
    assert_allclose([*found.by_year.weight[-2:], found.recent.weight], [GROWING[-4]] * 3)
    assert about(found.notes, "filled_biology")["years"] == (2018, 2019)


def test_tables_are_joined_by_year_and_later_years_are_not_used():
    found = biology(frame(np.vstack([GROWING[:2] * 9, GROWING, GROWING[:1]]), range(1998, 2021)))
    assert_allclose(found.by_year.weight, GROWING)
    assert_allclose(found.recent.weight, GROWING[-2])


def test_a_year_without_weights_is_refused_with_its_place():
    weights = GROWING.copy()
    weights[4] = np.nan
    with pytest.raises(InputError, match="year 2004, age 1: weight is missing"):
        biology(frame(weights))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"maturity": [1]}, "natural_mortality is needed"),
        (IN_CONFIG | {"natural_mortality": [0.3, 0.2]}, "2 values for the 5 ages"),
        (IN_CONFIG | {"maturity": [0, 0, 0, 0, 0.5, 1]}, "6 values for the 5 ages"),
        (IN_CONFIG | {"maturity": [0]}, "no age is mature"),
        (IN_CONFIG | {"recruitment_age": 0}, "youngest age"),
    ],
)
def test_bad_settings_are_refused(config, message):
    with pytest.raises(InputError, match=message):
        biology(frame(GROWING), config)


def test_a_quantity_given_twice_is_refused():
    with pytest.raises(InputError, match=r"also given by data\.biology"):
        biology_at_age(stock_of(simulate(), biology={"natural_mortality": 0.2}), YEARS, AGES)


def test_ages_beyond_the_plus_group_are_refused():
    table = pd.DataFrame({"age": AGES, "weight": WEIGHT, "natural_mortality": M})
    with pytest.raises(InputError, match=r"age 5: the catch's plus group is 4\+"):
        biology_at_age(stock_of(simulate(), tables={"biology": table}), YEARS, AGES[:-1])


def test_the_year_after_the_fit_keeps_its_own_biology():
    found = biology(frame(np.vstack([GROWING, GROWING[:2]]), range(2000, 2022)))
    assert_allclose(
        [found.in_future(2020).weight, found.in_future(2020).catch_weight], [WEIGHT] * 2
    )
    assert_allclose(found.in_future(2021).weight, GROWING[-2])
    _, kept, unused = about(found.notes, "future_biology")["parts"]
    assert (kept["year"], *map(str, kept["kept"]), unused["year"]) == (2020, "weight", 2020)
    assert about(biology(frame(GROWING)).notes, "future_biology")["year"] == 2020


@pytest.mark.parametrize("index_only_year", [False, True])
def test_the_forecast_weighs_the_fish_as_its_year_does(index_only_year):
    truth = simulate()
    index = truth.numbers[:, 1:].sum(axis=1)

    def biomass(next_weight):
        weights = frame(np.vstack([GROWING, next_weight]), range(2000, 2021))
        stock = stock_of(
            truth,
            {"cpue": np.append(index, index[-1]) if index_only_year else index},
            {"biology": None, "weight_at_age": weights},
            biology=IN_CONFIG,
            measuring={"cpue": {"measures": "numbers"}},
        )
        return fit(stock).forecast["biomass"]["estimate"]

    assert biomass(WEIGHT) == pytest.approx(biomass(2 * WEIGHT) / 2)
