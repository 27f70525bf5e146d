import numpy as np
from numpy.testing import assert_allclose

from stockstan.models.future_recruits import resampled_backward


def test_each_period_keeps_to_one_of_the_newest_blocks_with_chances_by_size():
    years_ago = np.tile(np.arange(11)[::-1], (20_000, 1))  # blocks of 3, 3 and 5
    drawn = resampled_backward(years_ago, 11, 3, np.random.default_rng(1))
    block = np.minimum(drawn // 3, 2)
    chances = [np.bincount(block[year], minlength=3) / 20_000 for year in (0, 3, 6, 9)]
    whole = np.array([3, 3, 5]) / 11
    assert_allclose(chances, [[1, 0, 0], [0.5, 0.5, 0], whole, whole], atol=0.01)
    assert (block[6:9] == block[6]).all()
    assert (block[6] != block[9]).any()
    assert_allclose(np.bincount(drawn[10]) / 20_000, 1 / 11, atol=0.01)
