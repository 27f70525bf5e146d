import numpy as np
import pytest
from aged_stocks import random_schedule
from numpy.testing import assert_allclose

from stockstan.biology.per_recruit import f_multiplier_at_spr, per_recruit, survivors, unfished_spr


def follow_a_recruit(s, f):
    """Year by year for 500 years, with no formula for the plus group."""
    alive, totals = 1.0, np.zeros(3)
    for age in np.minimum(np.arange(500), len(f) - 1):
        m, z = s.natural_mortality[age], s.natural_mortality[age] + f[age]
        caught = np.exp(-m / 2) * (1 - np.exp(-f[age])) if s.pope else f[age] / z * (1 - np.exp(-z))
        spawns = np.exp(-s.f_before_spawning[age] * f[age] - s.m_before_spawning[age] * m)
        each = caught * s.catch_weight[age], s.weight[age], spawns * s.maturity[age] * s.weight[age]
        totals += alive * np.array(each)
        alive *= np.exp(-z)
    return totals


@pytest.mark.parametrize("seed", range(12))
def test_sums_agree_with_following_a_recruit(seed):
    rng = np.random.default_rng(seed)
    schedule = random_schedule(rng, rng.integers(2, 12), pope=seed % 2)
    selectivity, f_multipliers = rng.uniform(0, 1, len(schedule.weight)), np.array([0, 0.3, 2.5])
    expected = [
        follow_a_recruit(schedule, f_multiplier * selectivity) for f_multiplier in f_multipliers
    ]
    assert_allclose(
        np.transpose(per_recruit(schedule, selectivity, f_multipliers)), expected, atol=1e-12
    )


@pytest.mark.parametrize("seed", range(6))
def test_multiplier_at_spr_inverts_spr(seed):
    rng = np.random.default_rng(seed)
    schedule, selectivitys = random_schedule(rng, 6), rng.uniform(0.1, 1, (40, 6))
    f_multiplier = rng.uniform(0.01, 3, 40)
    spr = per_recruit(schedule, selectivitys, f_multiplier).ssb
    assert (spr < unfished_spr(schedule)).all()
    assert_allclose(f_multiplier_at_spr(schedule, selectivitys, spr), f_multiplier, rtol=1e-6)


def test_the_plus_group_keeps_its_survivors():
    assert_allclose(survivors(np.array([8.0, 4, 2]), np.log([2, 2, 2])), [0, 4, 3])
