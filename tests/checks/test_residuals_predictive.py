import numpy as np
import pytest
from scipy import stats
from synthetic_fit import make_fit

from stockstan.checks.residuals import misfits, observed_series, predictive_checks, replicates_of

TIME = np.arange(20.0)


def checks(log_observed):
    replicates = np.random.default_rng(1).lognormal(size=(20_000, len(TIME)))
    return predictive_checks(TIME, np.exp(log_observed), replicates)


def test_p_values_match_the_exact_distributions():
    data = np.random.default_rng(2).normal(size=20)
    data[3] = 2.4
    centred = TIME - TIME.mean()
    exact = {
        "coverage": np.mean(np.abs(data) < 1.96),
        "trend_p": stats.norm.sf(data @ centred / np.linalg.norm(centred)),
        "spread_p": stats.chi2.sf(20 * data.var(), 19),
        "outlier_p": 1 - (1 - 2 * stats.norm.sf(np.abs(data).max())) ** 20,
    }
    assert checks(data) == pytest.approx(exact, abs=0.012)


@pytest.mark.parametrize(
    ("log_observed", "faults"),
    [
        ((-1) ** TIME, []),
        (np.linspace(1.5, -1.5, 20), ["trend"]),
        (2 * (-1) ** TIME, ["spread"]),
        (np.where(TIME == 9, 4.0, 0.5 * (-1) ** TIME), ["outlier"]),
    ],
)
def test_each_kind_of_misfit_is_named(log_observed, faults):
    assert misfits(checks(log_observed)) == faults


def test_a_short_series_gets_only_its_coverage():
    found = predictive_checks(TIME[:2], np.array([1.0, 99.0]), np.array([[0.5, 1], [2, 2]]))
    assert found == {"coverage": 0.5}


def test_replicates_belong_to_their_series():
    fit = make_fit(["a", "b"])
    last = list(observed_series(fit))[-1]
    expected = fit.draws["posterior_predictive"]["index"].to_numpy()[..., 30:]
    np.testing.assert_array_equal(replicates_of(fit, last), expected.reshape(-1, 30))
