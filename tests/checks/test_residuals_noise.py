import math

import numpy as np
import pytest
from scipy import stats

from stockstan.checks import residuals
from stockstan.checks.residuals import TESTS


def white(seed=1, shape=(30, 4)):
    return np.random.default_rng(seed).standard_normal(shape)


def test_the_tests_agree_with_scipy():
    z = white() + 0.2
    assert residuals.mean(z)[1] == pytest.approx(stats.ttest_1samp(z.ravel(), 0).pvalue)
    assert residuals.variance(1.2 * z)[1] == pytest.approx(
        2 * stats.chi2.sf(1.44 * z.size * z.var(), z.size - 1)
    )
    assert residuals.between_ages(z[:, :2])[0] == pytest.approx(stats.pearsonr(*z.T[:2])[0])
    skewed = np.exp(0.3 * z)
    assert residuals.normality(skewed)[0] == pytest.approx(
        stats.shapiro(skewed.ravel())[0], abs=0.005
    )


@pytest.mark.parametrize("name", TESTS)
def test_white_noise_with_gaps_fails_one_time_in_twenty(name):
    grids = white(shape=(1000, 15, 4))
    grids[:, :2], grids[:, 7, 1] = np.nan, np.nan
    assert np.mean([TESTS[name](z)[1] < 0.05 for z in grids]) == pytest.approx(0.05, abs=0.022)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("mean", lambda z: z + 0.6),
        ("variance", lambda z: 1.5 * z),
        ("years", lambda z: (z[1:] + z[:-1]) / math.sqrt(2)),
        ("ages", lambda z: (z[:, 1:] + z[:, :-1]) / math.sqrt(2)),
        ("normality", lambda z: (z**2 - 1) / math.sqrt(2)),
    ],
)
def test_each_fault_fails_its_own_test_alone(name, spoil):
    grids = [spoil(z) for z in white(shape=(21, 40, 5))]
    typical = {test: np.median([run(z)[1] for z in grids]) for test, run in TESTS.items()}
    assert [test for test, p in typical.items() if p < 0.01] == [name]


def test_too_few_residuals_are_not_tested():
    assert all(math.isnan(test(white(shape=(7, 1)))[1]) for test in TESTS.values())
    assert math.isnan(residuals.between_ages(white(shape=(30, 1)))[1])
