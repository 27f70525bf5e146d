from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from matplotlib.path import Path
from synthetic_fit import make_fit, monthly_catch

from stockstan.checks.residuals import observed_series
from stockstan.models.priors import Prior, uniform
from stockstan.report.fit import data_fit, sampling
from stockstan.report.fit.history import timeseries
from stockstan.report.fit.productivity import kobe


@pytest.mark.parametrize(
    "prior",
    [
        uniform(2, 7),
        Prior("loguniform", 2, 7, 2, 7),
        Prior("normal", 1, 3, 0.2, 1),
        Prior("lognormal", 0, 0.5, 0.2, 1),
        Prior("beta", 2, 3, 0.2, 1),
    ],
)
def test_the_drawn_prior_is_the_models_own_with_a_mass_of_one(prior):
    x = np.linspace(prior.lower, prior.upper, 2001)[:-1]
    shape = np.exp(prior.log_density(x))
    np.testing.assert_allclose(
        sampling.prior_density(prior, x), shape / np.trapezoid(shape, x), 2e-3
    )


def test_kobe_shares_count_every_draw_even_an_infinite_one(draw):
    b = np.repeat([0.5, 0.5, 2, 2], [40, 80, 120, 160])
    f = np.repeat([np.inf, 0.5, 2, 0.5], [40, 80, 120, 160])
    fit = make_fit(yearly={"b_ratio": np.tile(b[:, None], 30), "f_ratio": np.tile(f[:, None], 30)})
    ax = draw(partial(kobe, fit))
    corners = {(text.get_ha(), text.get_va()): text.get_text() for text in ax.texts[:4]}
    assert corners == {
        ("left", "top"): "10%",
        ("left", "bottom"): "20%",
        ("right", "top"): "30%",
        ("right", "bottom"): "40%",
    }
    assert np.isfinite(ax.get_ylim()).all()


@pytest.mark.parametrize("slope", [-1, 0, 1])
def test_a_year_is_written_clear_of_the_kobe_track(draw, slope):
    step = np.tile(np.linspace(-0.4, 0.4, 30), (400, 1))
    ax = draw(partial(kobe, make_fit(yearly={"b_ratio": 1 + step, "f_ratio": 1 + slope * step})))
    track = Path(ax.transData.transform([(0.6, 1 - 0.4 * slope), (1.4, 1 + 0.4 * slope)]))
    years = [text for text in ax.texts if text.get_text().isdigit()]
    assert [text.get_text() for text in years] == ["2020", "1991", "2000", "2010"]
    assert not any(track.intersects_bbox(text.get_window_extent(), filled=False) for text in years)


def test_the_fitted_line_does_not_bridge_missing_years(awkward_fit, draw):
    series = list(observed_series(awkward_fit))[-1]
    series = replace(series, rows=series.rows.iloc[[0, 1, 5, 6]])
    years = draw(partial(data_fit.fitted, awkward_fit.stock, series)).lines[0].get_xdata()
    np.testing.assert_array_equal(years, [1991, 1992, np.nan, 1996, 1997])


def test_a_bound_on_f_is_drawn_when_it_is_near(draw):
    fit = make_fit(priors={"fishing_mortality": uniform(0.1, 2)})
    lines = draw(partial(timeseries, fit, "fishing_mortality")).lines
    assert [line.get_ydata()[0] for line in lines if line.get_label() == "Bound on F"] == [0.1]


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
