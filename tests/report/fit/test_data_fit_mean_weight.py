from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from synthetic_fit import make_fit, make_stock, make_weighed_fit

from stockstan import figures
from stockstan.api.fit import Fit
from stockstan.checks.priors import scale_checks
from stockstan.core.language import in_language
from stockstan.errors import InputError
from stockstan.evaluation.findings import examine
from stockstan.models import assumptions
from stockstan.report.figure import label_with_ages
from stockstan.report.fit.data_fit import data_fits
from stockstan.report.page import Plot
from stockstan.report.workbook import fit_sheets


@pytest.fixture(scope="module")
def findings():
    return examine(make_weighed_fit())


def test_the_report_draws_them_with_their_unit_and_whitened_residuals(findings, draw):
    plots = {one.name: one for one in data_fits(findings).blocks if isinstance(one, Plot)}
    assert draw(plots["mean_weight_fit"].panels[0]).get_title() == "Mean weight (g)"
    # Errors of 0.5 SD that alternate are (0.5 + 0.6 * 0.5) / 0.8 once whitened.
    assert "1.0 SD" in draw(plots["mean_weight_residuals"].panels[0]).get_title()
    assert "whitened" not in plots["index_residuals"].caption


def test_they_are_scored_and_in_the_workbook(findings):
    assert np.isfinite(findings.loo.query("kind == 'mean_weight'")["elpd"]).sum() == 30
    sheet = fit_sheets(findings, None)["Fit to the data"].query("Series == 'Mean weight (g)'")
    given = findings.fit.stock.tables["mean_weight"]["mean_weight"]
    assert sheet.set_index("Year")["Observed"].to_dict() == given.to_dict()


def test_with_a_selectivity_f_is_that_of_fully_selected_fish(findings):
    stock = make_stock(biology={"recruitment_age": 2})
    fishing = stock.config.fishing.model_copy(update={"selectivity": (0.3, 0.8, 1.0)})
    stock = replace(stock, config=stock.config.model_copy(update={"fishing": fishing}))
    text = assumptions.describe_biology(stock)["selectivity"]
    assert str(text).startswith("0.3, 0.8, 1 at ages 2 to 4+; from fishing.selectivity")
    with in_language("ja"):
        assert text.worded().endswith("fishing.selectivity；F は選択率が1の魚に対する値")
    fit = replace(findings.fit, stock=stock, scale={"from": "priors", "prior_share": 0.5})
    assert label_with_ages(fit, "fishing_mortality") == "Fully selected F (per year)"
    assert "selectivity" not in str(next(scale_checks(fit)).finding)


def test_their_figure_in_python(findings):
    ax = figures.mean_weight_fit(Fit(findings.fit), ax=Figure().add_subplot())
    given = findings.fit.stock.tables["mean_weight"]["mean_weight"]
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), given)
    with pytest.raises(InputError, match="no mean weights"):
        figures.mean_weight_fit(Fit(make_fit()))
