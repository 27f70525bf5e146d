import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from synthetic_fit import make_fit

from stockstan.checks.residuals import (
    decimal_years,
    mean_test,
    observed_series,
    residual_summary,
    runs_test,
)


def test_runs_test_matches_a_hand_calculation():
    # n1 = n2 = 5 and 2 runs: mean 6, variance 50 * 40 / 900, z = -2.683.
    assert runs_test([1] * 5 + [-1] * 5) == pytest.approx(0.003645, abs=1e-6)


@pytest.mark.parametrize("size", [6, 17, 60])
def test_runs_test_matches_statsmodels(size):
    residuals = np.random.default_rng(size).normal(size=size)
    z, two_sided = runstest_1samp(residuals, cutoff=0, correction=False)
    assert runs_test(residuals) == pytest.approx(two_sided / 2 if z < 0 else 1 - two_sided / 2)


def test_too_many_runs_are_no_fault():
    assert runs_test([1, -1] * 10) > 0.99


def test_residuals_of_one_sign_fail():
    assert runs_test([0.1] * 8) == 2 / 2**8


def test_zeros_and_gaps_have_no_sign():
    assert math.isnan(runs_test([1, -1, 1, 0, np.nan]))
    assert runs_test([1, 0, 1, np.nan, -1, -1]) == runs_test([1, 1, -1, -1])


def test_series_are_tested_in_time_order_whatever_the_row_order():
    fit = make_fit()
    table = fit.tables["observations"].assign(residual=lambda t: np.where(t["year"] < 2006, 3, -4))
    shuffled = replace(fit, tables={"observations": table.sample(frac=1, random_state=1)})
    for series in observed_series(shuffled):
        summary = residual_summary(series)
        assert summary["rmse"] == pytest.approx(math.sqrt(12.5))
        assert summary["runs_p"] == runs_test([1] * 15 + [-1] * 15)


def test_split_months_count_in_the_rmse_but_not_in_the_tests():
    series = next(observed_series(make_fit()))
    rows = series.rows.assign(residual=[1] * 20 + [1, -1] * 5, split=np.arange(30) < 20)
    summary = residual_summary(replace(series, rows=rows))
    expected = {"n": 30, "rmse": 1, "runs_p": runs_test([1, -1] * 5), "mean": 0, "mean_p": 1}
    assert summary == pytest.approx(expected)


def test_each_age_is_a_series_that_knows_its_place_in_the_draws():
    series = list(observed_series(make_fit(ages=(3, 2))))
    assert [(s.kind, s.age) for s in series] == [("catch", "2"), ("catch", "3+"), ("index", None)]
    assert [s.rows["position"].iloc[0] for s in series] == [30, 0, 0]


@pytest.mark.parametrize("sigma", [0.3, np.nan])
def test_the_mean_test_is_students(sigma):
    residuals = np.random.default_rng(1).normal(0.3, 1, 12)
    expected = residuals.mean(), stats.ttest_1samp(residuals, 0).pvalue
    assert mean_test(residuals, np.full(12, sigma)) == pytest.approx(expected)


def test_the_mean_test_weighs_each_residual_by_its_precision():
    sigma = np.linspace(0.1, 1, 12)
    residuals = np.random.default_rng(1).normal(0.1, sigma)
    expected = sm.WLS(residuals, np.ones(12), weights=sigma**-2).fit()
    assert mean_test(residuals, sigma) == pytest.approx((expected.params[0], expected.pvalues[0]))


def test_an_exact_fit_has_no_offset_and_a_short_one_no_test():
    assert mean_test(np.full(9, 1e-15), np.zeros(9))[1] > 0.99
    assert math.isnan(mean_test(np.array([1, 1.1, 0.9, np.nan]), np.ones(4))[1])


def test_a_year_among_months_lies_at_its_middle():
    rows = pd.DataFrame({"year": [2000, 2001], "month": pd.array([None, 2], "Int64")})
    assert decimal_years(rows).tolist() == [2000.5, 2001.125]
    assert decimal_years(rows[:1]).tolist() == [2000]
