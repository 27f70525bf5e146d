"""The figures of CPUE standardisation."""

import numpy as np
from matplotlib.axes import Axes

from stockstan.formats import number
from stockstan.language import tr
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.report.plots.common import band
from stockstan.report.style import BLUE, GREY, INK, RED, whole_ticks


def trends(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["cpue"]
    band(
        ax, years["year"], years[VALUE_COLUMNS] / years["estimate"].mean(), label=tr("Standardised")
    )
    nominal = years["nominal"] / years["nominal"].mean()
    ax.plot(years["year"], nominal, "o--", color=RED, linewidth=1, label=tr("Nominal"))
    ax.set(title="CPUE", ylabel=tr("relative to its mean"), ylim=(0, None))
    whole_ticks(ax.xaxis)
    ax.legend(loc="lower left")


def records(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["cpue"]
    ax.bar(years["year"], years["records"], color=GREY, label=tr("No catch"))
    ax.bar(years["year"], years["catches"], color=BLUE, label=tr("With a catch"))
    ax.set(title=tr("Records"), ylim=(0, 1.2 * years["records"].max()))
    whole_ticks(ax.xaxis)
    ax.legend(loc="upper left", ncols=2)


def roc(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["roc"]
    ax.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1)
    ax.plot(curve["false_positive_rate"], curve["true_positive_rate"])
    title = tr("Presence model: AUC = {auc}", auc=number(fit.diagnostics["auc"]))
    ax.set(title=title, xlabel=tr("False positive rate"), ylabel=tr("True positive rate"))


def residual_quantiles(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["residual_quantiles"]
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
    ax.plot(table["expected"], table["residual"], "o", markersize=2.5)
    ax.set(title=tr("Normal quantiles"), xlabel=tr("Expected"), ylabel=tr("Residual of log CPUE"))


def residual_spread(fit: Assessment, by: str, ax: Axes) -> None:
    """The median, quartiles and 90% range of the residuals by `year` or by `fitted` value."""
    table = fit.tables["residual_spread"]
    boxes = table[table["by"] == by]
    ax.axhline(0, color=GREY, linewidth=1)
    ax.vlines(boxes["at"], boxes["q05"], boxes["q95"], color=BLUE, linewidth=1)
    width = np.clip(150 / len(boxes), 1.5, 6)
    ax.vlines(boxes["at"], boxes["q25"], boxes["q75"], color=BLUE, alpha=0.5, linewidth=width)
    ax.plot(boxes["at"], boxes["q50"], "o", color=INK)
    ax.set_ylabel(tr("Residual of log CPUE"))
    if by == "year":
        ax.set_title(tr("Residuals by year"))
        whole_ticks(ax.xaxis)
    else:
        ax.set(title=tr("Residuals by fitted value"), xlabel=tr("Fitted log CPUE"))
