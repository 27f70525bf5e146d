import numpy as np
import pytest

from stockstan.models.assessment import value_of, values_of

LEVELS = (0.5, 0.025, 0.975)


@pytest.mark.parametrize("count", [1, 2, 41, 1000])
def test_intervals_equal_numpys_quantiles_and_leave_the_draws_alone(count):
    draws = np.random.default_rng(count).normal(size=(count, 3, 2))
    kept, expected = draws.copy(), np.quantile(draws, LEVELS, axis=0).reshape(3, -1).T
    np.testing.assert_allclose(values_of(draws), expected, rtol=1e-13)
    column = draws[:, 0, 0].copy()
    assert list(value_of(column).values()) == pytest.approx(expected[0], rel=1e-13)
    assert np.array_equal(draws, kept) and np.array_equal(column, kept[:, 0, 0])


def test_an_infinite_draw_keeps_its_rank_and_an_unknown_one_leaves_no_interval():
    draws = np.random.default_rng(1).normal(size=(50, 3))
    draws[:5, 0], draws[7, 1] = np.inf, np.nan
    expected = np.quantile(draws, LEVELS, axis=0, method="nearest").T
    np.testing.assert_array_equal(values_of(draws), expected)
    assert value_of(draws[:, 1], 2.0) == {"estimate": 2.0, "lower": None, "upper": None}
