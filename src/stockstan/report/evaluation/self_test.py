"""The page of the self-test."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.core.formats import MISSING
from stockstan.core.language import tr
from stockstan.core.quantities import name_of
from stockstan.evaluation.executor import CONVERGED
from stockstan.evaluation.result import SERIES, EvaluationResult
from stockstan.report.evaluation import common
from stockstan.report.figure import BLUE, GREY, INK, yearly_axes
from stockstan.report.labels import fitted_by, signed_percent
from stockstan.report.page import Block, Page, Plot, Section, Table, Text


def page(evaluation: EvaluationResult) -> Page:
    return common.page(
        evaluation,
        evaluation.base.stock.config.name,
        tr("{model}: self-test", model=fitted_by(evaluation.base)),
        Section(tr("Summary"), _summary(evaluation)),
        Section(tr("Errors by year"), _figures(evaluation.tables["self_test_replicates"])),
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    scores = evaluation.tables["self_test"]
    change = partial(signed_percent, digits=1)
    table = pd.DataFrame(
        {
            tr("Quantity"): scores["quantity"].map(name_of),
            tr("Bias, all years"): scores["bias"].map(change),
            tr("Its standard error"): scores["bias_se"].map(lambda se: change(se).lstrip("+")),
            tr("Coverage, all years"): scores["coverage"].map(common.share),
            tr("Bias, last year"): scores["last_year_bias"].map(change),
            tr("Coverage, last year"): scores["last_year_coverage"].map(common.share),
        }
    )
    return table.loc[:, (table != MISSING).any()]


def _summary(evaluation: EvaluationResult) -> list[Block]:
    if evaluation.tables["self_test"].empty:
        return []
    used, count = evaluation.summary["replicates_used"], evaluation.summary["replicates"]
    caption = tr("From {used} of {count} replicates", used=used, count=count)
    meaning = tr(
        "Each replicate is data simulated from the fit, then fitted again. Bias is the mean of "
        "(estimate - truth) / truth. Coverage is how often the 95% interval holds the truth. "
        "This tests the estimator where the model is right; it cannot show that it is right."
    )
    return [Table(headline(evaluation), caption), Text(meaning)]


def _figures(table: pd.DataFrame) -> list[Block]:
    table = table[table["status"] == CONVERGED]
    quantities = common.drawn(table, SERIES)
    rows = [table[table["quantity"] == quantity] for quantity in quantities]
    errors = [partial(_errors, own) for own in rows]
    coverage = [partial(_coverage, own) for own in rows if own["covered"].notna().any()]
    of_errors = tr("The relative error of each replicate that converged.")
    of_coverage = tr("The share of replicates whose 95% interval holds the truth.")
    plots = [
        Plot("self_test_errors", of_errors, errors),
        Plot("self_test_coverage", of_coverage, coverage, height=2.2, shared_legend=False),
    ]
    return [plot for plot in plots if plot.panels]


def _errors(rows: pd.DataFrame, ax: Axes) -> None:
    errors = 100 * rows.pivot(index="year", columns="replicate", values="relative_error")
    errors = errors.replace([np.inf, -np.inf], np.nan)
    years = errors.index.to_numpy(dtype=float)
    lines = ax.plot(years, errors.to_numpy(), color=GREY, linewidth=0.6, alpha=0.7)
    lines[0].set_label(tr("Replicates"))
    ax.plot(years, errors.mean(axis=1), color=BLUE, linewidth=2, label=tr("Mean"))
    ax.axhline(0, color=INK, linewidth=0.6)
    yearly_axes(ax, title=name_of(rows["quantity"].iloc[0]), ylabel=tr("Error (%)"))


def _coverage(rows: pd.DataFrame, ax: Axes) -> None:
    coverage = 100 * rows.groupby("year")["covered"].mean()
    ax.plot(coverage.index.to_numpy(dtype=float), coverage, "o-", color=BLUE)
    ax.axhline(95, color=INK, linewidth=0.8, linestyle="--")
    yearly_axes(
        ax, title=name_of(rows["quantity"].iloc[0]), ylabel=tr("Coverage (%)"), ylim=(-3, 103)
    )
