import numpy as np
import pytest
from scipy import stats

from stockstan.evaluation import hindcast, result


def test_relative_error_is_undefined_against_zero():
    errors = result.relative_error(np.array([12.0, 1.0, 6.0]), np.array([10.0, 0.0, 10.0]))
    np.testing.assert_allclose(errors, [0.2, np.nan, -0.4])
    assert result.mean_of_known(errors) == pytest.approx(-0.1)
    assert np.isnan(result.mean_of_known(errors[1:2]))


def test_mase_uses_the_same_observations_above_and_below():
    error, naive = np.array([0.1, -0.3, 9.0]), np.array([-0.4, 0.4, np.nan])
    assert hindcast.mase(error, naive) == pytest.approx(0.5)
    assert np.isnan(hindcast.mase(error, np.zeros(3)))


def test_a_normal_mixture_of_normals_predicts_like_one_wider_normal():
    means = stats.norm(1.0, 0.3).ppf((np.arange(4000) + 0.5) / 4000)
    sigma, wider = np.full(4000, 0.4), stats.norm(1.0, 0.5)
    density = hindcast.log_predictive_density(np.array([1.7]), means[:, None], sigma[:, None])
    assert density == pytest.approx(wider.logpdf(1.7), abs=1e-3)
    assert hindcast.predictive_interval(means, sigma) == pytest.approx(
        wider.interval(0.95), abs=1e-3
    )


def test_coverage_is_unknown_without_an_interval():
    truth, lower, upper = np.ones(3), np.array([0.5, 1.1, np.nan]), np.array([2.0, 2.0, np.nan])
    np.testing.assert_array_equal(result.covered(truth, lower, upper), [1, 0, np.nan])
