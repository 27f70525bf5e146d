import numpy as np
import pytest
from aged_stocks import M, simulate
from numpy.testing import assert_allclose

from stockstan.biology.per_recruit import survivors
from stockstan.inputs.config.model_keys import Vpa
from stockstan.models.vpa.cohorts import Cohorts


def back_calculate(catch, terminal_f, m=M, **options):
    cohorts = Cohorts.of(catch, np.broadcast_to(m, catch.shape), Vpa(**options))
    numbers, f = cohorts.back_calculate(terminal_f[None])
    return numbers[0], f[0]


@pytest.mark.parametrize(("equation", "ratio"), [("pope", 1), ("baranov", 1), ("baranov", 0.3)])
def test_the_true_terminal_f_returns_the_true_stock(equation, ratio):
    truth = simulate(equation == "pope", ratio, closed=[(2005, 1), (2010, 3)])
    options = {"catch_equation": equation, "plus_group_f_ratio": ratio}
    numbers, f = back_calculate(truth.catch, truth.f[-1], **options)
    assert_allclose(numbers, truth.numbers, rtol=1e-9)
    assert_allclose(f, truth.f, rtol=1e-9)


def test_pope_splits_the_plus_group_by_the_weighted_catches():
    catch = simulate().catch
    numbers, _ = back_calculate(catch, np.full(5, 0.4), plus_group_f_ratio=0.5)
    share = 0.5 * catch[:-1, 3] / (0.5 * catch[:-1, 3] + catch[:-1, 4])
    expected = share * numbers[1:, 4] * np.exp(M[3]) + catch[:-1, 3] * np.exp(M[3] / 2)
    assert_allclose(numbers[:-1, 3], expected)


@pytest.mark.parametrize("seed", range(40))
def test_any_catch_with_zeros_gives_a_stock_that_explains_it(seed):
    rng = np.random.default_rng(seed)
    shape, pope = (rng.integers(2, 15), rng.integers(2, 8)), seed % 2 == 0
    catch = rng.lognormal(3, 2, shape) * (rng.random(shape) > rng.uniform(0, 0.5))
    catch[0] += 1
    m, steady = rng.uniform(0.05, 1.2, shape), seed % 4 > 1
    numbers, f = back_calculate(
        catch,
        rng.uniform(0.01, 3, shape[1]),
        m,
        catch_equation="pope" if pope else "baranov",
        plus_group="steady_state" if steady else "survivors",
        plus_group_f_ratio=rng.uniform(0.3, 2),
    )
    assert np.isfinite([numbers, f]).all()
    assert (numbers > 0).all()
    assert ((f > 0) == (catch > 0)).all()
    share = f / (f + m) * (1 - np.exp(-f - m))
    if pope:
        by_pope = slice(-1 if steady else None)
        share[:, by_pope] = ((1 - np.exp(-f)) * np.exp(-m / 2))[:, by_pope]
    assert_allclose(numbers * share, catch, rtol=1e-8)
    linked = slice(1, -1 if steady else None)
    assert_allclose(survivors(numbers, f + m)[:-1, linked], numbers[1:, linked], rtol=1e-8)


def test_a_cohort_that_is_not_caught_in_the_last_year_takes_its_ages_next_f():
    truth = simulate(closed=[(2019, 3)])
    numbers, f = back_calculate(truth.catch, np.array([0.2, 0.5, 0.7, 0.6, 0.6]))
    assert (f[-2, 1], f[-1, 2]) == (0.5, 0)
    assert_allclose(numbers[-1, 2], numbers[-2, 1] * np.exp(-0.5 - M[1]))
