import numpy as np
import pytest
from scipy import stats

from stockstan.evaluation.closed_loop.loop import Step
from stockstan.evaluation.closed_loop.statistics import (
    Paths,
    mean_of,
    median_of,
    ratio_of,
    share_of,
)


@pytest.mark.parametrize("count", [0, 3, 40])
def test_a_share_has_wilsons_interval(count):
    expected = stats.binomtest(count, 40).proportion_ci(method="wilson")
    assert share_of(np.arange(40) < count) == pytest.approx((count / 40, *expected))


def test_a_mean_has_students_interval():
    values = np.array([4.0, 6, 5, 9])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_of(np.append(values, np.nan)) == pytest.approx((6, *expected))


def test_the_intervals_of_a_median_and_a_ratio_hold_the_truth_though_years_err_together():
    rng, medians, ratios = np.random.default_rng(1), [], []
    for _ in range(400):
        shared = rng.normal(0, 0.3, (50, 1))
        medians.append(median_of(np.exp(shared + rng.normal(0, 0.1, (50, 10)))))
        others = np.exp(shared[:, 0])
        ratios.append(ratio_of(others * rng.normal(0.9, 0.05, 50), others))
    for found, truth in ((medians, 1), (ratios, 0.9)):
        _, lower, upper = np.transpose(found)
        assert np.mean((lower < truth) & (truth < upper)) == pytest.approx(0.95, abs=0.035)


def test_the_scores_of_two_replicates_by_hand():
    ssb, catch = np.array([[5.0, 20, 30], [5, 15, 8]]), np.array([[10.0, 0, 20], [10, 20, 10]])
    status, ratio = (
        np.array([[1, 2, 3], [1, 0, 1]]),
        np.array([[1.1, np.nan, np.nan], [0.9, np.nan, 1.3]]),
    )
    steps = Step(ssb, catch, catch, catch, ratio, status, 0 * ssb)
    paths = Paths(steps, limit=np.array([4.0, 10]), target=np.array([25.0, 25]))
    assert {name: score[0] for name, score in paths.scores().items()} == pytest.approx(
        {
            "risk": 0.5,
            "p_above_target": 0.5,
            "mean_catch": 70 / 6,
            "catch_variation": (1 + (1 + 0.5) / 2) / 2,
            "ssb_bias": 1.1,
            "failed_fits": 2,
        }
    )
    assert (paths.worst, Paths(steps, paths.limit, paths.target, first_at_risk=1).worst) == (0, 2)
