"""The figures of Suda's catch-and-effort method."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import band, shortened
from stockstan.report.style import BLUE, GREEN, GREY, INK, whole_ticks


def inverse_cpue(fit: Assessment, ax: Axes) -> None:
    """Raw and corrected 1/CPUE against effort, with the line that gives the estimates."""
    years = fit.tables["corrections"].query("fitted")
    raw = years["effort"] / years["catch"]
    corrected = raw / years["correction"]
    effort = np.array([0, years["effort"].max()])
    line = np.polyval(np.polyfit(years["effort"], corrected, 1), effort)
    # As a ratio, because effort over catch is often a millionth.
    ax.plot(years["effort"], raw / line[0], "o", color=GREY, fillstyle="none", label=tr("Raw"))
    ax.plot(years["effort"], corrected / line[0], "o", color=BLUE, label=tr("Corrected"))
    ax.plot(effort, line / line[0], color=BLUE)
    ax.set(
        title="1 / CPUE", xlabel=_effort(fit), ylabel=tr("times the unfished value"), ylim=(0, None)
    )
    ax.legend()


def catches(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["corrections"]
    ax.plot(years["year"], years["predicted_catch"], color=BLUE, label=tr("Predicted"))
    ax.plot(years["year"], years["catch"], "o", color=INK, label=tr("Observed"))
    if years["recruit_loss"].any():
        label = tr("Without the earlier fishery")
        ax.plot(years["year"], years["catch_without_loss"], "^", color=GREEN, label=label)
    ax.set(title=tr("Catch"), ylabel=unit_of(fit.stock, "numbers"), ylim=(0, None))
    whole_ticks(ax.xaxis)
    ax.legend()


def corrections(fit: Assessment, ax: Axes) -> None:
    years = fit.tables["corrections"]
    ax.axhline(1, color=GREY, linewidth=1)
    ax.plot(years["year"], years["correction"], marker="o")
    ax.set(title=tr("Correction factor"), ylabel=tr("equilibrium catch / catch"))
    whole_ticks(ax.xaxis)


def iterations(fit: Assessment, ax: Axes) -> None:
    steps = fit.tables["iterations"]
    ax.plot(steps["iteration"], steps["recruitment"], marker="o", linewidth=0.8, markersize=2.5)
    ax.axhline(fit.parameters["recruitment"]["estimate"] or 0, color=INK, label=tr("Fixed point"))
    ax.set(title=tr("Recruitment by iteration"), xlabel=tr("Iteration"))
    ax.set_ylabel(unit_of(fit.stock, "numbers"))
    whole_ticks(ax.xaxis)
    ax.legend()


def sustainable_catch(fit: Assessment, measure: str, ax: Axes) -> None:
    """The equilibrium catch in `numbers`, with each year's catch, or in `weight`."""
    table = fit.tables["sustainable_catch"]
    curve = table[table["measure"] == measure]
    band(ax, curve["effort"], curve)
    title, unit = tr("Sustainable catch in weight"), unit_of(fit.stock, "catch")
    if measure == "numbers":
        title, unit = tr("Sustainable catch in numbers"), unit_of(fit.stock, "numbers")
        _mark_years(ax, fit.tables["corrections"])
    ax.set(title=title, xlabel=_effort(fit), ylabel=unit, ylim=(0, None))


def _mark_years(ax: Axes, years: pd.DataFrame) -> None:
    rose = np.diff(years["effort"], prepend=0) > 0
    for rows, fill, label in (
        (rose, "full", tr("Effort rose")),
        (~rose, "none", tr("Effort did not")),
    ):
        points = years.loc[rows, ["effort", "catch_without_loss"]].to_numpy().T
        ax.plot(*points, "o", color=INK, fillstyle=fill, markersize=4.5, label=label)
    ax.legend(loc="lower right")


def _effort(fit: Assessment) -> str:
    unit = fit.stock.config.units.effort
    return tr("Effort ({unit})", unit=shortened(unit, 40)) if unit else tr("Effort")
