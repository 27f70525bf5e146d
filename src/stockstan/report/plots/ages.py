"""Quantities by age."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, name_of
from stockstan.report.plots.common import band, few_labels, from_zero, ordered_colors
from stockstan.report.style import GREY, whole_ticks


def by_year_and_age(fit: Assessment, quantity: str) -> pd.DataFrame:
    """The estimates, a row a year and a column an age."""
    rows = _rows(fit, quantity)
    return rows.pivot(index="year", columns="age", values="estimate")[rows["age"].unique()]


def at_age(fit: Assessment, quantity: str, ax: Axes) -> None:
    if quantity == "selectivity":
        _selectivity(fit, ax)
    else:
        _through_time(fit, quantity, ax)


def _through_time(fit: Assessment, quantity: str, ax: Axes) -> None:
    """Amounts are stacked; rates get a line an age."""
    table = by_year_and_age(fit, quantity)
    values, colors = table.to_numpy(float).T, ordered_colors(table.shape[1])
    labels = few_labels([f"Age {age}" for age in table.columns])
    base = np.zeros(len(table))
    for row, color, label in zip(values, colors, labels, strict=True):
        if quantity in ("biomass", "numbers"):
            top = base + np.nan_to_num(row)  # an age past the year's plus group is blank
            ax.fill_between(table.index, base, top, color=color, linewidth=0, label=label)
            base = top
        else:
            ax.plot(table.index, row, color=color, label=label)
    title = label_of(fit.stock, quantity).replace(name_of(quantity), f"{name_of(quantity)} at age")
    ax.set(title=title)
    from_zero(ax)
    whole_ticks(ax.xaxis)


def _selectivity(fit: Assessment, ax: Axes) -> None:
    """The last year's selectivity, over that of the years before."""
    table, rows = by_year_and_age(fit, "selectivity"), _rows(fit, "selectivity")
    places, year = np.arange(table.shape[1]), table.last_valid_index()
    ax.plot(places, table.to_numpy(float).T, color=GREY, linewidth=0.5, alpha=0.4)
    band(ax, places, rows[rows["year"] == year])
    ax.set_xticks(places, [label or "" for label in few_labels(list(table.columns), 16)])
    ax.set(title=f"Selectivity in {year}, and in other years (grey)", xlabel="Age")
    from_zero(ax)


def _rows(fit: Assessment, quantity: str) -> pd.DataFrame:
    table = fit.tables["at_age"]
    return table[table["quantity"] == quantity]
