"""Each definition and branch of the two rules, by hand."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from stockstan.inputs.config.model_keys import IndexRule
from stockstan.models.data_limited.index_rule.rules import Unusable, apply_rule

NAN = math.nan
CATCH = [999, 80, 90, 100, 110, 120]  # the last five average 100, and the last three 110
RISING, FALLING = [1, 2, 3, 4, 5], [5, 4, 3, 2, 1]  # mean 3, variance 2.5
AAV = (2 / 3 + 2 / 5 + 2 / 7 + 2 / 9) / 4
HIGH, LOW = norm.cdf(2 / math.sqrt(2.5)), norm.cdf(-2 / math.sqrt(2.5))


def answer(rule, index, catch=CATCH, previous=None, **keys):
    """Both series end in 2020."""
    count = max(len(index), len(catch))
    series = (np.array([NAN] * (count - len(x)) + x, dtype=float) for x in (catch, index))
    years = np.arange(2021 - count, 2021)
    return apply_rule(IndexRule(rule=rule, **keys), years, *series, previous)


def fra(index, **keys):
    return answer("fra_type_2", index, **keys)


def rb(index, **keys):
    return answer("ices_rb", index, **keys)


def test_above_its_limit_fra_s_rule_has_the_first_slope():
    found = fra(RISING)
    assert (found.level, found.aav, found.k) == pytest.approx((HIGH, AAV, 0.5))
    assert found.abc == pytest.approx(100 * math.exp(0.5 * (HIGH - 0.8)))
    assert (found.year, list(found.start_years)) == (2022, [2016, 2017, 2018, 2019, 2020])


def test_below_its_limit_the_slope_steepens():
    k = 0.5 + 0.4 * (1 + AAV**2) ** 0.4 * (0.56 - LOW) / LOW
    assert fra(FALLING).abc == pytest.approx(100 * math.exp(k * (LOW - 0.8)))


def test_every_setting_of_fra_s_rule_counts():
    keys = {"target": 0.7, "limit": 0.4, "ban": 0.05, "deltas": (0.3, 0.6, 1), "beta": 0.9}
    k = 0.3 + 0.6 * (1 + AAV**2) * (0.4 - LOW) / (LOW - 0.05)
    expected = 0.9 * 115 * math.exp(k * (LOW - 0.7))
    assert fra(FALLING, catch_years=2, **keys).abc == pytest.approx(expected)


def test_below_the_ban_there_is_no_catch_whatever_the_cap():
    assert fra(FALLING, ban=0.2, catch_change={"down": 10}).abc == 0


def test_a_level_too_low_for_floating_point_gives_no_catch():
    index = [100, 101, 100, 101, 100, 0]
    assert fra(index, reference_years="2015-2019").abc == 0


def test_the_yearly_variation_skips_a_gap_and_takes_two_zeros_as_no_change():
    assert fra([0, 0, NAN, 1, 3, 3]).aav == pytest.approx((0 + 1 + 0) / 3)


def test_reference_years_fix_the_mean_and_sd():
    found = fra([*RISING, 4], reference_years="2015-2019")
    assert found.level == pytest.approx(norm.cdf(1 / math.sqrt(2.5)))


@pytest.mark.parametrize(
    ("index", "change", "abc"),
    [(FALLING, {"down": 40}, 72), (RISING, {"up": 1, "down": 5}, 114), (RISING, {"up": 0}, None)],
)
def test_fra_s_cap_is_about_the_last_catch(index, change, abc):
    assert fra(index, catch_change=change).abc == pytest.approx(abc or fra(index).abc)


def test_a_cap_holds_only_in_its_years():
    capped, free = (fra(FALLING, catch_change={"down": 40, "years": y}) for y in (2022, 2021))
    assert (capped.abc, free.abc) == pytest.approx((72, fra(FALLING).abc))


def test_an_index_a_year_past_the_catch_is_used_and_leaves_the_year_of_the_advice():
    found = fra(RISING, catch=[*CATCH, NAN])
    assert (found.year, found.abc) == (2021, fra(RISING).abc)


@pytest.mark.parametrize(
    ("index", "uncapped", "abc"),
    [
        ([1, 2, 3, 4, 4], 200 * 2 * 0.5, 200),  # within the cap
        ([1, 2, 3, 6, 6], 200 * 3 * 0.5, 240),  # +20%
        ([1, 2, 3, 2, 2], 200 * 1 * 0.5, 140),  # -30%
        ([1, 2, 3, 2.6, 1.4], 200 * 1 * 0.5, 140),  # at the trigger the cap still holds
        ([1, 2, 3, 2.8, 1.2], *[200 * 1 * (1.2 / 1.4) * 0.5] * 2),  # below it there is none
    ],
)
def test_the_branches_of_the_rb_rule(index, uncapped, abc):
    found = rb(index, last_advice=200)
    assert (found.trigger, found.uncapped, found.abc) == pytest.approx((1.4, uncapped, abc))


def test_without_a_last_advice_three_catches_stand_in():
    found = rb([1, 2, 3, 4, 4])
    assert (found.start, found.abc, list(found.start_years)) == (110, 110, [2018, 2019, 2020])


def test_the_advice_that_a_loop_passes_replaces_the_config_s_even_if_it_is_zero():
    assert [rb([1, 2, 3, 4, 4], last_advice=200, previous=x).abc for x in (50, 0)] == [50, 0]


def test_a_fixed_trigger_does_not_follow_a_new_low():
    index = [2, 2, 2, 3, 1]
    assert rb(index).safeguard == pytest.approx(1 / 1.4)
    assert rb(index, reference_years="2016-2019").safeguard == pytest.approx(1 / 2.8)
    assert rb(index, trigger=4, multiplier=0.8).abc == pytest.approx(110 * 1 * 0.25 * 0.8)


def test_the_trend_takes_the_last_five_values_across_a_gap():
    assert rb([9, 1, 2, 3, 4, NAN, 6]).ratio == pytest.approx(5 / 2)


@pytest.mark.parametrize(
    ("rule", "index", "keys", "table", "cause"),
    [
        (fra, [1, 2, NAN, 3, 4], {}, "indices", "too short"),
        (rb, [1, 2, 3, 4], {}, "indices", "too short"),
        (fra, [0.1] * 6, {}, "indices", "the same in every year"),
        (fra, [1, NAN, 2, NAN, 3, NAN, 4, NAN, 5], {}, "indices", "in a row"),
        (fra, RISING, {"reference_years": "2010-2017"}, "indices", "has 2 values"),
        (rb, [0, 1, 2, 3, 4], {}, "indices", "trigger would be 0"),
        (rb, [0, 0, 0, 3, 4], {"trigger": 1}, "indices", "no trend"),
        (fra, RISING, {"catch": [1, 2, NAN, 4, 5]}, "catch", "none for 2018"),
        (fra, RISING, {"catch_years": 7}, "catch", "none for 2014"),
        (rb, RISING, {"catch": [NAN]}, "catch", "no year"),
    ],
)
def test_data_that_a_rule_cannot_use_are_refused(rule, index, keys, table, cause):
    with pytest.raises(Unusable, match=cause) as refusal:
        rule(index, **keys)
    assert refusal.value.table == table


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rule": "ices_rb", "beta": 0.9}, "`beta` needs `rule: fra_type_2`"),
        ({"rule": "fra_type_2", "last_advice": 5}, "`last_advice` needs `rule: ices_rb`"),
        ({"rule": "fra_type_2", "limit": 0.9}, "not be above `target`"),
        ({"rule": "fra_type_2", "ban": 0.6}, "`ban` must be below"),
        ({"rule": "ices_rb", "trigger": 1, "reference_years": 2000}, "only one"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        IndexRule(**keys)
