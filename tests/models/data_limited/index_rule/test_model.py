"""From a config to the rule's answer: the published ones, and what is refused or said."""

import math

import pandas as pd
import pytest
from said import about, facts, topics

import stockstan
from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock

YEARS = range(2011, 2021)
CATCH = pd.DataFrame({"year": YEARS, "catch": 100})
INDEX = pd.DataFrame({"year": YEARS, "a": [4, 5, 6, 5, 4, 3, 4, 5, 6, 7]})


def stock_of(rule="fra_type_2", catch=CATCH, indices=INDEX, **overrides):
    config = {"model": "index_rule", "units": {"catch": "kt"}, "index_rule": {"rule": rule}}
    tables = {"catch": catch, "indices": indices}
    tables = {kind: table for kind, table in tables.items() if table is not None}
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return read_stock(config, tables=tables, overrides=overrides)


def record(stock):
    return models.fit(stock, None).diagnostics["index_rule"]


@pytest.mark.parametrize(
    ("overrides", "year", "level", "aav", "abc"),
    [
        ({}, 2019, 0.894078, 0.0925263, 5257.496),
        ({"data.years": "1995-2003"}, 2005, 0.489316, 0.0995224, 3043.134),
        ({"indices.cpue.exclude_years": 2014}, 2019, 0.912786, 0.0918663, 5306.908),
    ],
)
def test_flathead_flounder_has_frasyr23_s_answers(external, overrides, year, level, aav, abc):
    advice = stockstan.project(external / "index_rules/flathead_flounder.yaml", overrides=overrides)
    found = advice.index_rule
    assert (found["level"], found["aav"]) == pytest.approx((level, aav), rel=1e-6)
    assert (advice.year, advice.abc["estimate"]) == (year, pytest.approx(abc, abs=5e-4))


def test_channel_plaice_has_cat3advice_s_answer(external):
    advice = stockstan.project(external / "index_rules/channel_plaice.yaml")
    found = advice.index_rule
    assert (found["trigger"], advice.abc["estimate"]) == pytest.approx((0.3924721, 1219.4))
    assert (round(found["uncapped"]), advice.verdict) == (643, "green")


def test_catch_and_index_are_joined_by_year():
    found = record(stock_of("ices_rb", CATCH[CATCH["year"] < 2020], INDEX.iloc[:3:-1]))
    assert (found["year"], found["start_years"]) == (2021, [2017, 2018, 2019])
    assert found["ratio"] == pytest.approx(6.5 / 4)


def test_months_are_added_up_or_averaged_and_a_part_of_a_year_is_left_out():
    months = pd.DataFrame([(y, m) for y in YEARS for m in range(1, 13)], columns=["year", "month"])
    catch = months.assign(catch=[5] * 119 + [math.nan])
    index = months[months["month"] <= 2].assign(a=range(1, 21)).iloc[:-1]
    stock = stock_of("ices_rb", catch, index)
    found = record(stock)
    assert (found["year"], found["start"], found["last_index"]) == (2021, 60, 17.5)
    assert facts(about(models.check(stock), "partial_years"))["years"] == [2020]


def test_of_two_indices_the_named_one_is_used():
    stock = stock_of(indices=INDEX.assign(b=INDEX["a"][::-1].to_numpy()), index_rule__index="B")
    assert record(stock)["last_index"] == 4
    assert facts(about(models.check(stock), "other_indices"))["others"] == ["a"]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, []),
        ({"units": None}, ["default_unit"]),
        ({"indices": INDEX[:-1]}, ["old_index"]),
        ({"catch": CATCH[:-1]}, []),
        ({"catch": CATCH[:-2]}, ["old_catch"]),
        ({"rule": "ices_rb"}, ["no_last_advice", "moving_trigger"]),
        (
            {
                **{"rule": "ices_rb", "index_rule__trigger": 2, "index_rule__last_advice": 90},
                "indices__a__exclude_years": 2018,
            },
            ["trend_across_gap"],
        ),
    ],
)
def test_what_is_assumed_or_doubtful_is_said(given, said):
    assert topics(models.check(stock_of(**given))) == said


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"rule": None}, "index_rule.rule: give `fra_type_2`"),
        ({"rule": "type_2"}, "Did you mean `fra_type_2`"),
        ({"catch": None}, "data.catch: index_rule needs this table"),
        ({"indices": None}, "data.indices: index_rule needs this table"),
        ({"indices": INDEX[-4:]}, "the indices table: index a: it is too short"),
        ({"indices__a__exclude_years": "2000+"}, "index a: it is too short"),
        ({"indices": INDEX.assign(b=INDEX["a"] ** 2)}, "index_rule.index: .* there are 2: a, b"),
        ({"index_rule__index": "c"}, "index_rule.index: there is no index `c`"),
        ({"indices": INDEX.assign(age=1)}, "index a: it is by age"),
        ({"catch": CATCH[-3:]}, "the catch table: catch: .* none for 2016, 2017"),
        ({"indices__a__catchability_breaks": 2015}, "it takes the index as it is"),
        ({"index_rule__target": 80}, "index_rule.target: should be less than 1"),
    ],
)
def test_bad_input_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        models.check(stock_of(**given))
