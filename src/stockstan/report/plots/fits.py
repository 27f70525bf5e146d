"""Observations against the fit, and their residuals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.arrays import Bools, Floats
from stockstan.checks.innovations import Innovations
from stockstan.checks.residuals import (
    Series,
    decimal_years,
    observed_name,
    series_name,
    yearly_among_months,
)
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.language import marked, tr
from stockstan.models.assessment import VALUE_COLUMNS
from stockstan.report.labels import unit_of
from stockstan.report.plots.common import (
    PLAIN,
    Look,
    band,
    floats,
    from_zero,
    inches_wide,
    shortened,
)
from stockstan.report.style import BLUE, GREY, INK, ORANGE, RED, whole_ticks

_SIGNS = {1: (BLUE, marked("Observed above the fit")), -1: (RED, marked("Observed below the fit"))}
# A value can lie above the fit, and yet below what the error before it would lead one to expect.
_WHITENED = {1: marked("Higher than expected"), -1: marked("Lower than expected")}


def observed_label(stock: Stock, series: Series) -> str:
    """The name with its unit. That of an index is not known."""
    name = observed_name(stock, series).worded()
    unit = unit_of(stock, series.kind if series.age is None else "numbers")
    return name if series.kind == "index" else tr("{name} ({unit})", name=name, unit=unit)


def fitted(
    stock: Stock, series: Series, ax: Axes, logarithmic: bool = False, look: Look = PLAIN
) -> None:
    rows, totals = _on_one_scale(series), _totals(series)
    time, observed = decimal_years(rows), floats(rows["observed"])
    band(ax, *_with_gaps(time, rows, totals), **look.main(BLUE, tr("Fitted")))
    dense = len(rows) > 100
    ax.lines[-1].set(linewidth=0.8 if dense else 1.5, marker="" if dense else ".", markersize=2)
    split, size = series.split, 2 if dense else 3.2
    own = ~split & ~totals
    ax.plot(time[own], observed[own], "o", color=INK, ms=size, label=tr("Observed"))
    if totals.any():
        label = tr("A year's total / 12")
        ax.plot(time[totals], observed[totals], "D", color=ORANGE, ms=3, label=label)
    if split.any():
        label = tr("Split from the year's total")
        ax.plot(time[split], observed[split], "x", color=RED, ms=3, mew=0.6, label=label)
    width = int(inches_wide(ax) * 13)
    ax.set(title=shortened(observed_label(stock, series), width))
    if logarithmic or is_wide(series):
        ax.set_yscale("log")
    elif series.kind != MEAN_WEIGHT:  # which varies too little to be seen against zero
        from_zero(ax)
    whole_ticks(ax.xaxis, min(max(width // 7, 4), 10))


def is_wide(series: Series) -> bool:
    """Would a linear axis flatten most of the series against zero?"""
    rows = _on_one_scale(series)
    observed = floats(rows["observed"])
    top = np.nanmax([*observed, *floats(rows["upper"])])
    return bool(observed.min() > 0 and top > 6 * np.median(observed))


def residual_rows(stock: Stock, group: Sequence[Series], ax: Axes) -> None:
    """A row of bars for each series, all on one scale."""
    scaled = [_standardised(series) for series in group]
    reach = np.nanmax(np.abs(np.concatenate([[1e-9], *scaled])))
    whitened = any(series.whitened is not None for series in group)
    for sign, (color, plain) in _SIGNS.items():
        label = _WHITENED[sign] if whitened else plain
        for row, (series, z) in enumerate(zip(group, scaled, strict=True)):
            time = decimal_years(series.rows)[sign * z > 0]
            widths = np.where(series.rows["month"].notna(), 1.0, 3.5)[sign * z > 0]
            width = widths if len(widths) else 3.5  # the legend needs one, even with no bar
            tips = row - 0.5 * z[sign * z > 0] / reach
            ax.vlines(time, row, tips, color=color, linewidth=width, label="" if row else tr(label))
    names = [shortened(observed_name(stock, series).worded(), 26) for series in group]
    ax.set_yticks(range(len(group)), names)
    ax.set(title=tr("Residuals (the longest bar is {reach:.1f} SD)", reach=reach))
    ax.set_ylim(len(group) - 0.4, -0.6)
    ax.grid(axis="y", color=GREY)
    whole_ticks(ax.xaxis, 10)


def bubbles(stock: Stock, ages: Sequence[Series], ax: Axes) -> None:
    """One series' residuals by year and age. A bubble's area is the residual in SDs."""
    time = np.concatenate([decimal_years(series.rows) for series in ages])
    rows = np.concatenate([np.full(len(series.rows), k) for k, series in enumerate(ages)])
    z = np.concatenate([_standardised(series) for series in ages])
    labels = {1: tr("Observed above the fit by 2 SD"), -1: tr("Observed below the fit by 2 SD")}
    _bubbles(ax, time, rows, z, labels)
    name = tr("Catch") if ages[0].kind == "catch" else series_name(stock, ages[0].name)
    ax.set_yticks(range(len(ages)), [str(series.age) for series in ages])
    ax.set(title=shortened(name, 90), ylabel=tr("Age"), ylim=(-0.7, len(ages) - 0.3))
    whole_ticks(ax.xaxis, 10)


def innovation_bubbles(group: Innovations, years: tuple[int, int], ax: Axes) -> None:
    """A fleet's one-step-ahead residuals, or a process's, between the first and last `years`."""
    grid = group.grid
    time, rows = np.meshgrid(grid.index, range(grid.shape[1]), indexing="ij")
    labels = {1: tr("Above what was expected by 2 SD"), -1: tr("Below what was expected by 2 SD")}
    _bubbles(ax, time.ravel(), rows.ravel(), grid.to_numpy().ravel(), labels)
    ax.set_yticks(range(grid.shape[1]), list(grid.columns))
    ax.set(title=shortened(group.name.worded(), 90), ylabel=tr("Age") * any(grid.columns))
    ax.set(xlim=(years[0] - 1, years[1] + 1), ylim=(-0.7, grid.shape[1] - 0.3))
    whole_ticks(ax.xaxis, 10)


def _bubbles(ax: Axes, time: Floats, rows: Floats, z: Floats, labels: dict[int, str]) -> None:
    area = 45
    for sign, (color, _) in _SIGNS.items():
        shown, label = sign * z > 0, labels[sign]
        size = area * np.abs(z[shown])
        ax.scatter(time[shown], rows[shown], size, color=color, alpha=0.6, linewidths=0)
        ax.scatter([], [], 2 * area, color=color, alpha=0.6, linewidths=0, label=label)


def _standardised(series: Series) -> Floats:
    """Residuals over the observation SD, or over their RMSE for a fit that has none."""
    if (whitened := series.whitened) is not None:
        return whitened
    rows = series.rows
    residuals, sigma = floats(rows["residual"]), floats(rows["sigma"])
    rmse = np.sqrt(np.nansum(residuals**2) / len(rows))
    return residuals / np.where(sigma > 0, sigma, rmse or 1.0)


def _totals(series: Series) -> Bools:
    """Which rows are a year's catch among monthly ones."""
    return yearly_among_months(series.rows) & (series.kind == "catch")


def _on_one_scale(series: Series) -> pd.DataFrame:
    """The rows, with such a total as the catch of its mean month."""
    months = np.where(_totals(series), 12, 1)
    return series.rows.assign(
        **{name: floats(series.rows[name]) / months for name in ("observed", *VALUE_COLUMNS)}
    )


def _with_gaps(time: Floats, rows: pd.DataFrame, totals: Bools) -> tuple[Floats, pd.DataFrame]:
    """Break the line where it would bridge years with no observation, or join years to months."""
    gaps = np.flatnonzero((np.diff(time) > 1.5) | np.diff(totals)) + 1
    values = {name: np.insert(floats(rows[name]), gaps, np.nan) for name in VALUE_COLUMNS}
    return np.insert(time, gaps, np.nan), pd.DataFrame(values)
