import numpy as np
import pytest
import toy
from scipy import stats

SIGMA = "sigma[kg／haul]"


@pytest.fixture(scope="module")
def fit():
    return toy.assessment()


def test_estimates_are_medians_unless_given(fit):
    exact = stats.norm([11, 8], [1, 2])
    biomass = fit.series("biomass")
    np.testing.assert_allclose(biomass["estimate"], exact.median(), atol=0.25)
    np.testing.assert_allclose(biomass["lower"], exact.ppf(0.025), atol=0.6)
    assert fit.reference_points["msy"]["estimate"] == 99
    assert fit.reference_points["msy"]["upper"] == pytest.approx(100 * np.exp(0.49), rel=0.08)


def test_the_log_likelihood_is_the_normal_density_of_the_logarithm(fit):
    expected = stats.norm.logpdf(np.log([2.0, 0.3]), fit.pooled("numbers"), 0.5)
    found = fit.draws["log_likelihood"]["catch"]
    assert (found.dims, found.dtype) == (("chain", "draw", "catch_obs"), np.float32)
    np.testing.assert_allclose(found.to_numpy().reshape(-1, 2), expected, rtol=1e-4, atol=1e-4)


def test_predictions_add_observation_error_to_each_draw(fit):
    predicted = fit.draws["posterior_predictive"]["catch"].to_numpy().reshape(-1, 2)
    assert (np.log(predicted) - fit.pooled("numbers")).std() == pytest.approx(0.5, rel=0.05)
    assert fit.draws.equals(toy.assessment.__wrapped__().draws)


def test_observations_follow_the_order_of_the_groups(fit):
    rows = fit.tables["observations"]
    assert list(rows["kind"]) == ["catch", "catch", "index"]
    assert list(fit.draws["observed_data"]["catch"]) == list(rows["observed"][:2])
    index = rows.iloc[2]
    assert (index["month"], index["estimate"], index["split"]) == (6, 1, False)
    assert index["residual"] == pytest.approx(np.log(1.5))
    assert np.log(index["upper"]) == pytest.approx(2.2, abs=0.3)


def test_only_free_parameters_have_a_log_prior(fit):
    assert list(fit.draws["log_prior"].data_vars) == [SIGMA]
    exact = stats.lognorm.logpdf(fit.pooled(SIGMA), 0.25)
    assert np.ptp(fit.draws["log_prior"][SIGMA].to_numpy().ravel() - exact) < 1e-9
