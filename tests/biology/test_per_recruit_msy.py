import numpy as np
import pytest
from aged_stocks import random_schedule

from stockstan.biology.per_recruit import (
    max_f_multiplier,
    msy_f_multiplier,
    steady_state,
    unfished_spr,
)
from stockstan.biology.recruitment import SCALE_NAMES, Curve


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", SCALE_NAMES)
def test_no_multiplier_on_a_fine_grid_beats_msy(name, seed):
    rng = np.random.default_rng(seed)
    schedule, selectivitys = random_schedule(rng, 6, pope=seed % 2), rng.uniform(0.05, 1, (20, 6))
    slopes = rng.uniform(1.2, 30, 20) / unfished_spr(schedule)
    curve = Curve(name, slopes, rng.uniform(10, 1e4, 20), rng.uniform(0.3, 8, 20))
    msy = steady_state(
        schedule, curve, selectivitys, msy_f_multiplier(schedule, curve, selectivitys)
    ).catch
    grid = max_f_multiplier(selectivitys)[:, None] * np.linspace(0, 1, 2000) ** 2
    best = steady_state(schedule, curve[:, None], selectivitys[:, None], grid).catch.max(axis=1)
    assert (msy >= best * (1 - 1e-5)).all()
    assert (msy <= best * 1.01).all()


def test_a_stock_that_cannot_replace_itself_has_no_yield():
    schedule = random_schedule(np.random.default_rng(0), 4)
    curve = Curve("beverton_holt", 0.9 / unfished_spr(schedule), 100.0)
    assert msy_f_multiplier(schedule, curve, np.ones(4)) == 0
