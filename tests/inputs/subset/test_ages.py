"""Each way of pooling, by hand. Ages 1 to 4 become 1, 2 and 3+."""

import math

import pandas as pd
import pytest
from said import about, facts, topics

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock

NAN = math.nan
CATCH = [[9, 8, 3, 1], [9, 8, 1, 3], [9, 8, 4, 0]]  # in all, 8 fish of age 3 and 4 of age 4


def by_age(*rows):
    years = pd.Index(range(2000, 2000 + len(rows)), name="year")
    return pd.DataFrame(rows, years, range(1, len(rows[0]) + 1))


def survey(*rows, ages=None):
    table = by_age(*rows).rename_axis(columns="age").stack().dropna().rename("value").reset_index()
    return table[table["age"].isin(ages or table["age"])].assign(index="a")


def pooled(config=None, model="sam", plus=3, catch=CATCH, **tables):
    config = {"model": model, "data": {"plus_age": plus}, **(config or {})}
    return read_stock(config, tables={"catch_at_age": by_age(*catch), **tables})


def group(stock, kind):
    table = stock.tables[kind]
    assert (table["age"].max() if "age" in table else table.columns[-1]) == 3
    return list(table.query("age == 3")["value"] if "age" in table else table[3])


@pytest.mark.parametrize(
    "kind", ["weight_at_age", "maturity_at_age", "natural_mortality_at_age", "f_before_spawning"]
)
def test_a_year_is_weighted_by_its_own_catch_and_one_without_by_all(kind):
    stock = pooled(**{kind: by_age(*[[0.1, 0.2, 0.4, 1]] * 4)})
    assert group(stock, kind) == pytest.approx([0.55, 0.85, 0.4, 0.6])
    assert group(stock, "catch_at_age") == [4, 4, 4]


def test_landed_weights_are_weighted_by_the_landings():
    stock = pooled(
        landed_share_at_age=by_age(*[[0, 0, 0.5, 1]] * 3),
        landings_weight_at_age=by_age(*[[1, 1, 1, 2]] * 3),
    )
    assert group(stock, "landings_weight_at_age") == pytest.approx([3.5 / 2.5, 6.5 / 3.5, 1])


def test_an_unmeasured_weight_is_not_averaged_in():
    stock = pooled(weight_at_age=by_age([1, 2, 3, 0], [1, 2, 0, 0], [1, 2, 3, NAN]))
    assert group(stock, "weight_at_age") == [3, 0, 3]
    assert facts(about(stock.notes, "pooled_in_part"))["years"] == [2000]


def test_a_table_may_already_end_in_the_new_plus_group_but_in_no_other_age():
    assert group(pooled(weight_at_age=by_age(*[[1, 2, 3]] * 3)), "weight_at_age") == [3, 3, 3]
    with pytest.raises(InputError, match="oldest age must be 4 or 3"):
        pooled(weight_at_age=by_age(*[[1, 2, 3, 4, 5]] * 3))


def test_a_missing_catch_leaves_the_sum_missing_unless_it_is_of_the_oldest_ages():
    catch = [[9, 8, NAN, 1], [9, 8, 5, -1], [9, 8, 4, NAN]]
    stock = pooled(catch=catch)
    assert group(stock, "catch_at_age") == pytest.approx([NAN, -1, 4], nan_ok=True)
    assert facts(about(stock.warnings, "empty_oldest_ages"))["years"] == [2002]
    changing = pooled({"vpa": {"plus_group": "changing"}}, "vpa", catch=[*CATCH, catch[2]])
    assert changing.warnings == ()


def test_errors_are_averaged_as_sds():
    values = survey(*CATCH[:2])
    stock = pooled(
        catch_se=by_age([0.1, 0.1, 0.2, 0.6]),
        catch_precision=by_age([1, 1, NAN, NAN], [1, 1, 4, 1]),
        indices=values,
        index_se=values.assign(value=values["age"] / 10),
    )
    assert group(stock, "catch_se") == pytest.approx([0.3])
    assert group(stock, "catch_precision") == pytest.approx([NAN, 0.875**-2], nan_ok=True)
    assert group(stock, "index_se") == pytest.approx([0.325, 0.375])


def test_an_index_is_added_up_in_the_years_that_have_every_age():
    stock = pooled(indices=survey([5, 4, 3, 2], [5, 4, 3, NAN], [5, 4, 3, 0]))
    assert (group(stock, "indices"), len(stock.tables["indices"])) == ([5, 3], 8)
    assert facts(about(stock.notes, "index_not_pooled"))["years"] == [2001]
    assert stock.warnings == ()


def test_an_index_that_stops_short_of_the_old_plus_group_warns_unless_it_holds_it():
    rows = survey(*CATCH)
    for stock in (
        pooled(indices=survey(*CATCH, ages=[2, 3])),
        pooled({"indices": {"a": {"ages": "1-3"}}}, indices=rows),
    ):
        assert topics(stock.warnings) == ["index_in_plus_group"]
        assert group(stock, "indices") == [3, 1, 4]
    holds = pooled({"indices": {"a": {"plus_group": True}}}, indices=survey(*CATCH, ages=[2, 3]))
    assert holds.warnings == ()


def test_lists_groups_and_ranges_are_pooled():
    config = {
        "biology": {"natural_mortality": [0.4, 0.3, 0.2, 0.5], "maturity": [0, 0.5, 1]},
        "sam": {"f_groups": [1, 2, 3, "4+"], "catch_sd_groups": {"young": "1-3", "old": 4}},
        "vpa": {"ridge_weights": [1, 1, 1, 0]},
        "projection": {"weights": {2005: [1, 2, 3, 6]}},
        "indices": {"a": {"ages": "2-4", "power_groups": [4]}},
    }
    found = pooled(config, indices=survey(*CATCH)).config.model_dump(mode="json")
    assert found["biology"]["natural_mortality"] == pytest.approx([0.4, 0.3, 0.3])
    assert found["biology"]["maturity"] == [0, 0.5, 1]
    assert found["projection"]["weights"] == {"2005": [1, 2, 4]}
    assert found["vpa"]["ridge_weights"] == [1, 1, 0]
    assert (found["sam"]["f_groups"], found["sam"]["catch_sd_groups"]) == (
        [1, 2, 3],
        {"young": "1-3"},
    )
    assert (found["indices"]["a"]["ages"], found["indices"]["a"]["power_groups"]) == ("2-3", None)


@pytest.mark.parametrize(
    ("config", "warns"),
    [
        ({"sam": {"mean_f_ages": "2-4"}}, True),
        ({"projection": {"rule": {"f_target": 0.3}}}, True),
        ({"projection": {"rule": {"f_target": 0.3}}, "sam": {"mean_f_ages": "1-3"}}, False),
        ({}, False),
    ],
)
def test_a_mean_f_that_changes_its_ages_warns(config, warns):
    assert topics(pooled(config).warnings) == ["mean_f_pooled"] * warns


TOTAL = pd.DataFrame({"year": [2000, 2001], "a": [1.5, 2.5]})


@pytest.mark.parametrize(
    ("config", "more", "cause"),
    [
        ({"indices": {"a": {"ages": "4+"}}}, {"indices": TOTAL}, "only a part of the plus group"),
        ({"indices": {"a": {"ages": "2-3"}}}, {"indices": TOTAL}, "only a part of the plus group"),
        ({}, {"indices": survey(*CATCH, ages=[4])}, "has age 4 but not 3"),
        ({"sam": {"mean_f_ages": 4}}, {}, "mean_f_ages: all its ages are inside"),
        ({"vpa": {"plus_group": "none"}}, {"model": "vpa"}, "remove `vpa.plus_group: none`"),
        ({"catch_curve": {"last_age": 3}}, {"model": "catch_curve"}, "last_age: age 3 is inside"),
    ],
)
def test_what_a_plus_group_cannot_stand_for_is_refused(config, more, cause):
    with pytest.raises(InputError, match=cause):
        pooled(config, **more)


def test_the_samples_of_a_catch_curve_are_pooled():
    key = pd.DataFrame({"age": [2, 3, 4], "proportion": [0.5, 0.3, 0.2]})
    tables = {
        "age_length_key": key.assign(year=2000, length_min=10, length_max=20),
        "age_composition": by_age(*CATCH),
    }
    stock = read_stock({"model": "catch_curve", "data": {"plus_age": 3}}, tables=tables)
    assert stock.tables["age_length_key"][["age", "proportion"]].to_numpy().tolist() == [
        [2, 0.5],
        [3, 0.5],
    ]
    assert group(stock, "age_composition") == [4, 4, 4]
