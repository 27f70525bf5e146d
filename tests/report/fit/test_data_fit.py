from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from synthetic_fit import make_fit, monthly_catch

from stockstan.checks.residuals import observed_series
from stockstan.report.fit import data_fit


def test_the_fitted_line_does_not_bridge_missing_years(awkward_fit, draw):
    series = list(observed_series(awkward_fit))[-1]
    series = replace(series, rows=series.rows.iloc[[0, 1, 5, 6]])
    years = draw(partial(data_fit.fitted, awkward_fit.stock, series)).lines[0].get_xdata()
    np.testing.assert_array_equal(years, [1991, 1992, np.nan, 1996, 1997])


def test_a_positive_residual_points_up(awkward_fit, draw):
    series = list(observed_series(awkward_fit))[-1]
    ax = draw(partial(data_fit.residual_rows, awkward_fit.stock, [series]))
    base, tip = ax.transData.transform(ax.collections[0].get_segments()[0])
    assert ax.collections[0].get_label() == "Observed above the fit"
    assert ax.collections[0].get_segments()[0][0, 0] == 1992
    assert tip[1] > base[1]


def test_a_yearly_total_among_months_is_drawn_as_its_mean_month(draw):
    fit = make_fit(catch=monthly_catch(yearly_until=2010))
    ax = draw(partial(data_fit.fitted, fit.stock, next(observed_series(fit))))
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert lines["A year's total / 12"][0] == pytest.approx([1991.5, 100 * np.exp(0.2)])
    assert (len(lines["A year's total / 12"]), len(lines["Observed"])) == (20, 120)
    assert np.nanmax(lines["Fitted"][:, 1]) == pytest.approx(100)
    assert ax.get_yscale() == "linear"


def test_residuals_of_one_sign_still_have_both_in_their_legend(draw):
    fit = make_fit()
    series = next(observed_series(fit))
    above = replace(series, rows=series.rows.assign(residual=0.1))
    ax = draw(partial(data_fit.residual_rows, fit.stock, [above]))
    assert len(ax.legend().get_texts()) == 2
    ax.figure.draw_without_rendering()
