"""The figures of a stock that is split by species. `column` is `mixed` or `species`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.formats import number
from stockstan.language import marked, tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import (
    floats,
    from_zero,
    shortened,
    stack_ages,
)
from stockstan.report.style import BLUE, GREY, INK, whole_ticks

METHODS = {"simplified": marked("Simplified method"), "vpa": marked("VPA")}


def title_of(fit: Assessment, column: str) -> str:
    species = shortened(fit.stock.config.mixed_stock.species, 40)
    return tr("Mixed stock") if column == "mixed" else species


def by_method(fit: Assessment, column: str) -> pd.DataFrame:
    return fit.tables["species_split"].pivot(index="year", columns="method", values=column)


def methods(fit: Assessment, column: str, ax: Axes) -> None:
    for method, numbers in by_method(fit, column).items():
        ax.plot(numbers.index, floats(numbers), marker="o", label=tr(METHODS[method]))
    ax.set(title=title_of(fit, column), ylabel=unit_of(fit.stock, "numbers"), ylim=(0, None))
    whole_ticks(ax.xaxis)


def species_at_age(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["species_at_age"].set_index("year")
    stack_ages(ax, table.index, table, bars=True)
    ax.set(title=title_of(fit, "species"), ylabel=unit_of(fit.stock, "numbers"))
    from_zero(ax)
    whole_ticks(ax.xaxis, most=8)


def regression(fit: Assessment, column: str, ax: Axes) -> None:
    pairs = by_method(fit, column).dropna()
    line = fit.tables["method_comparison"].set_index("stock").loc[column]
    ends = np.array([pairs["simplified"].min(), pairs["simplified"].max()])
    ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label=tr("Equal estimates"))
    ax.plot(ends, line["intercept"] + line["slope"] * ends, color=BLUE, label=tr("Regression"))
    ax.plot(pairs["simplified"], pairs["vpa"], "o", color=INK, markersize=5)
    unit, r2 = unit_of(fit.stock, "numbers"), number(line["adjusted_r2"], 2)
    ax.set_title(tr("{name}: adjusted R² = {r2}", name=title_of(fit, column), r2=r2))
    ax.set(xlabel=f"{tr(METHODS['simplified'])} ({unit})", xlim=(0, None))
    ax.set(ylabel=f"{tr(METHODS['vpa'])} ({unit})", ylim=(0, None))
