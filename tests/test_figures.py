import io
from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import seabream
from matplotlib import pyplot
from matplotlib.figure import Figure
from saved_fits import saved
from synthetic_fit import make_fit, make_weighed_fit

import stockstan
from stockstan import figures
from stockstan.inputs.load import with_overrides

INDEX = r"まき網 $\frac{$"
ARGUMENTS = {"index_fit": [INDEX], "prior_posterior": [f"sigma_index[{INDEX}]"]}
RECRUITMENT = ("recruits_per_spawner", "recruitment_deviations")


@pytest.fixture(scope="module")
def fit():
    return stockstan.Fit(make_weighed_fit(indices=[INDEX]))


@pytest.mark.filterwarnings("error::UserWarning")  # Matplotlib warns of a missing glyph
@pytest.mark.parametrize("name", sorted({*figures.__all__} - {"overview", *RECRUITMENT}))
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


@pytest.mark.parametrize(
    "name", ["at_age", "catch_fit", "kobe", "stock_recruit", "yield_curve", *RECRUITMENT]
)
def test_a_figure_the_fit_cannot_give_is_refused(fit, name):
    assessment = fit._assessment
    bare = replace(assessment, tables={}, timeseries=assessment.timeseries[:30])
    with pytest.raises(stockstan.InputError, match=r"this (fit|model)"):
        getattr(figures, name)(stockstan.Fit(bare))


def configured(assessment, **sections):
    config = assessment.stock.config.model_copy(update=sections)
    return stockstan.Fit(replace(assessment, stock=replace(assessment.stock, config=config)))


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "name", ["timeseries", "kobe", "stock_recruit", "yield_curve", *RECRUITMENT]
)
def test_fits_are_overlaid_with_their_own_names_and_colours_and_all_in_view(name):
    def scaled(table):
        return table.assign(
            **{c: 9 * table[c] for c in ("estimate", "ssb", "recruits") if c in table}
        )

    small = seabream()
    tables = {key: scaled(table) for key, table in small.tables.items()}
    large = replace(small, timeseries=scaled(small.timeseries), tables=tables)
    for order in ((small, large), (large, small)):
        ax, draw = Figure().add_subplot(), getattr(figures, name)
        draw(stockstan.Fit(order[0]), ax=ax, label="_基本 $\\frac{$")
        draw(stockstan.Fit(order[1]), ax=ax, label="Low M", color="purple")
        assert legend(ax) == ["_基本 $\\frac{$", "Low M"]
        assert [one.get_color() for one in ax.get_legend().legend_handles] == ["#0072b2", "purple"]
        points = [one.get_xydata() for one in ax.lines if one.get_transform() is ax.transData]
        assert (np.nanmax(np.vstack(points), axis=0) <= [ax.get_xlim()[1], ax.get_ylim()[1]]).all()
    ax.figure.savefig(io.BytesIO(), dpi=40)


def test_fits_in_other_units_are_not_overlaid(fit):
    units = fit._assessment.stock.config.units.model_copy(update={"catch": "kg"})
    other = configured(fit._assessment, units=units)
    ax = figures.timeseries(fit, ax=Figure().add_subplot())
    with pytest.raises(stockstan.InputError, match="is in kg, but the axes hold one in t"):
        figures.timeseries(other, ax=ax)
    ax.clear()
    assert figures.timeseries(other, ax=ax).get_title() == "Biomass (kg)"
    ax = figures.kobe(fit, ax=Figure().add_subplot())
    with pytest.raises(stockstan.InputError, match="SSB / SSBmsy, but the axes hold one in B /"):
        figures.kobe(stockstan.Fit(seabream()), ax=ax)


def test_an_axis_names_the_ages_of_f_only_if_all_its_fits_share_them():
    other = replace(seabream(), stock=with_overrides(seabream().stock, {"vpa.mean_f_ages": "2-4"}))
    ax = figures.timeseries(stockstan.Fit(other), "fishing_mortality", ax=Figure().add_subplot())
    assert ax.get_title() == "Mean F, ages 2-4 (per year)"
    figures.timeseries(stockstan.Fit(seabream()), "fishing_mortality", ax=ax)
    assert ax.get_title() == "Fishing mortality (per year)"


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_overview_follows_the_configs_language():
    pyplot.switch_backend("agg")
    figure = figures.overview(configured(seabream(), language="ja"))
    figure.savefig(io.BytesIO(), dpi=40)
    pyplot.close(figure)
    assert [ax.get_title()[:3] for ax in figure.axes] == ["資源量", "漁獲量", "1-7", ""]
    assert figure.axes[3].get_ylabel() == "F / Fmsy"


@pytest.mark.parametrize(
    ("model", "panels"), [("catch_effort", 4), ("catch_curve", 1), ("delta_glm", 2)]
)
def test_the_overview_shows_what_the_model_has(model, panels):
    pyplot.switch_backend("agg")
    figure = figures.overview(stockstan.Fit(saved(model)))
    pyplot.close(figure)
    assert [ax.has_data() for ax in figure.axes] == [True] * panels


def test_a_fit_with_nothing_by_year_has_no_overview(fit):
    bare = replace(fit._assessment, timeseries=fit._assessment.timeseries[:0])
    with pytest.raises(stockstan.InputError, match="no estimates by year"):
        figures.overview(stockstan.Fit(bare))
