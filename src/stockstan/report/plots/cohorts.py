"""What only age-structured fits have: status by %SPR, hatchery fish and the ridge profile."""

import pandas as pd
from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.quantities import name_of
from stockstan.report.labels import label_of
from stockstan.report.plots.common import band, floats
from stockstan.report.style import BLUE, GREY, ORANGE, RED, whole_ticks


def status_series(rows: pd.DataFrame, quantity: str, ax: Axes) -> None:
    own = rows[rows["quantity"] == quantity]
    band(ax, own["year"], own)
    if "_over_" in quantity:
        ax.axhline(1, color=GREY, linestyle="--", linewidth=1)
    ax.set(title=name_of(quantity), ylim=(0, None))
    whole_ticks(ax.xaxis)


def hatchery_split(fit: Assessment, ax: Axes) -> None:
    year, wild, hatchery = (fit.tables["hatchery"][name] for name in ("year", "wild", "hatchery"))
    ax.bar(year, wild, color=BLUE, label=tr("Wild"))
    ax.bar(year, hatchery, bottom=wild, color=ORANGE, label=tr("Hatchery"))
    ax.set(title=label_of(fit.stock, "recruits"))
    whole_ticks(ax.xaxis)


def hatchery_survival(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["hatchery"]
    ax.plot(table["year"], floats(table["survival"]), "o-", color=ORANGE)
    ax.set(title=tr("Survival from release to recruitment"), ylim=(0, None))
    whole_ticks(ax.xaxis)


def ridge_profile(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["ridge"]
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(table["ridge"], table["mohn_rho"], color=BLUE)
    if "converged" in table and not table["converged"].all():
        failed = table[~table["converged"]]
        ax.plot(failed["ridge"], failed["mohn_rho"], "x", color=RED, label=tr("Not converged"))
    ax.axvline(fit.diagnostics["ridge"], color=RED, linestyle="--", linewidth=1)
    ax.set(title=tr("Mohn's rho of SSB"), xlabel=tr("Ridge weight"))
