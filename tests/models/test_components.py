import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from stockstan.models.components import of_observations
from stockstan.models.sampled import Autocorrelation, Fitted


def test_each_series_has_the_joint_density_of_its_correlated_errors():
    errors, sigma = np.random.default_rng(1).normal(0, 0.3, 5), np.array([0.2, 0.3, 0.4, 0.2, 0.5])
    rows = pd.DataFrame({"series": ["trawl"] * 3 + ["catch"] * 2, "observed": np.exp(errors)})
    by_age, median = linalg.toeplitz([1, 0.6, 0.2]), np.zeros((1, 5))
    catch = Fitted(rows, median, sigma, [(np.array([[0, 1, 2]]), by_age[None])])
    by_year = Autocorrelation.of(0.5, np.array([0, 1, 2, 0, 1]))

    def density(part, correlation):
        covariance = correlation * np.outer(sigma[part], sigma[part])
        return pytest.approx([stats.multivariate_normal.logpdf(errors[part], cov=covariance)])

    assert of_observations(catch, Fitted(rows, median, sigma, autocorrelation=by_year)) == {
        "catch": density(slice(5), linalg.block_diag(by_age, np.eye(2))),
        "trawl": density(slice(3), 0.5 ** np.abs(np.subtract.outer([0, 1, 3], [0, 1, 3]))),
        "index catch": density(slice(3, 5), linalg.toeplitz([1, 0.5])),
    }
