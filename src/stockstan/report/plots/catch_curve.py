"""The figures of the age-length key, the catch curve and the simplified cohort method."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.formats import number
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import age_legend, floats, ordered_colors
from stockstan.report.style import BLUE, GREY, INK, whole_ticks


def ages_by_length(fit: Assessment, year: int, ax: Axes) -> None:
    """One year's length frequency, each bar divided among its ages by the key."""
    table = fit.tables["ages_by_length"]
    bins = table[table["year"] == year].pivot(
        index=["length_min", "length_max"], columns="age", values="count"
    )
    bins = bins.reindex(columns=sorted(table["age"].unique())).fillna(0)
    left, right = (bins.index.get_level_values(edge).to_numpy() for edge in (0, 1))
    width, below = 0.94 * (right - left), bins.cumsum(axis=1) - bins
    labels = age_legend(bins.columns)
    for age, color, label in zip(bins, ordered_colors(len(labels)), labels, strict=True):
        ax.bar(left, bins[age], width, below[age], align="edge", color=color, label=label)
    limits = table["length_min"].min(), table["length_max"].max()
    ax.set(title=str(year), xlabel=tr("Length"), ylabel=tr("fish measured"), xlim=limits)
    ax.set_ylim(0, 1.05 * bins.sum(axis=1).max())


def catch_curve(fit: Assessment, year: int, ax: Axes) -> None:
    counts = fit.tables["age_composition"].set_index("year").loc[year].rename(int)
    counts = counts[counts > 0]
    line = fit.tables["catch_curves"].set_index("year").loc[year]
    ax.plot(counts.index, counts, "o", color=GREY, fillstyle="none", markersize=5)
    title = str(year)
    if pd.notna(line["total_mortality"]):
        used = counts.loc[int(line["first_age"]) : int(line["last_age"])]
        ages = used.index.to_numpy(dtype=float)
        ax.plot(ages, used, "o", color=INK, markersize=5)
        ax.plot(ages, np.exp(line["intercept"] - line["total_mortality"] * ages), color=BLUE)
        title += f": Z = {number(line['total_mortality'])}"
    ax.set(title=title, xlabel=tr("Age"), ylabel=tr("fish counted"))
    ax.set_yscale("log" if len(counts) else "linear")
    whole_ticks(ax.xaxis)


def life_spans(fit: Assessment, column: str, title: str, ax: Axes) -> None:
    """The stock under each life span; the chosen one is the thick line."""
    chosen = fit.parameters["life_span"]["estimate"]
    for span, rows in fit.tables["life_spans"].groupby("life_span"):
        width, label = 2.4 if span == chosen else 1, tr("Life span {span:.3g}", span=span)
        ax.plot(rows["year"], floats(rows[column]), "o-", linewidth=width, label=label)
    ax.set(title=title, ylabel=unit_of(fit.stock, "numbers"), ylim=(0, None))
    whole_ticks(ax.xaxis)
