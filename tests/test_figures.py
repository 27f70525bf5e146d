import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from synthetic_fit import make_fit

import stockstan
from stockstan import figures

INDEX = r"まき網 $\frac{$"
ARGUMENTS = {"index_fit": [INDEX], "prior_posterior": [f"sigma_index[{INDEX}]"]}


@pytest.fixture(scope="module")
def fit():
    return stockstan.Fit(make_fit([INDEX]))


@pytest.mark.filterwarnings("error::UserWarning")  # Matplotlib warns of a missing glyph
@pytest.mark.parametrize("name", figures.__all__)
def test_a_figure_draws_on_the_users_axes_with_names_as_written(fit, name):
    ax = Figure().add_subplot()
    assert getattr(figures, name)(fit, *ARGUMENTS.get(name, []), ax=ax) is ax
    assert ax.has_data()
    ax.figure.savefig(io.BytesIO(), dpi=40)


def test_without_axes_a_figure_is_made(fit):
    pyplot.switch_backend("agg")
    ax = figures.timeseries(fit, "ssb")
    pyplot.close(ax.figure)
    expected = fit.timeseries.query("quantity == 'ssb'")["estimate"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)
    assert ax.get_title() == "Spawning biomass (t)"


def test_an_unknown_name_lists_the_known_ones(fit):
    with pytest.raises(stockstan.InputError, match="no quantity 'SSB'; it has: biomass, ssb"):
        figures.timeseries(fit, "SSB")
    with pytest.raises(stockstan.InputError, match="no index 'trawl'; it has: まき網"):
        figures.index_fit(fit, "trawl")
    with pytest.raises(stockstan.InputError, match="it has: 1, 2"):
        figures.catch_fit(stockstan.Fit(make_fit(ages=(1, 2))))


@pytest.mark.parametrize("name", ["at_age", "catch_fit", "kobe", "stock_recruit", "yield_curve"])
def test_a_figure_the_fit_cannot_give_is_refused(fit, name):
    assessment = fit._assessment
    bare = replace(assessment, tables={}, timeseries=assessment.timeseries[:30])
    with pytest.raises(stockstan.InputError, match=r"this (fit|model)"):
        getattr(figures, name)(stockstan.Fit(bare))
