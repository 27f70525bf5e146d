"""Quantities through time, by year and by month."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.advice.abc import CatchAdvice
from stockstan.arrays import runs_of
from stockstan.checks.residuals import decimal_years
from stockstan.language import marked, tr
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.models.parameters import priors_of
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.catches import reported_catch
from stockstan.report.plots.common import (
    PLAIN,
    Look,
    band,
    few_labels,
    floats,
    from_zero,
    inches_wide,
    label_with_ages,
    ordered_colors,
)
from stockstan.report.plots.levels import adopted, mark_levels
from stockstan.report.style import BLUE, GREY, INK, RED, whole_ticks

_MONTHLY = {
    "biomass": marked("Biomass by month ({unit})"),
    "fishing_mortality": marked("Fishing mortality (per month)"),
}


def timeseries(
    fit: Assessment,
    quantity: str,
    ax: Axes,
    *,
    advice: CatchAdvice | None = None,
    look: Look = PLAIN,
) -> None:
    values = fit.series(quantity)
    band(ax, values.index, values, **look.main(BLUE))
    if quantity in ("b_ratio", "f_ratio"):
        ax.axhline(1, color=INK, linewidth=0.8, linestyle="--")
    if quantity == "fishing_mortality" and "monthly" not in fit.tables:
        _mark_f_bounds(fit, ax, look)
    if quantity == "catch" and len(reported := reported_catch(fit)):
        label = tr("Reported catch")
        ax.plot(reported.index, floats(reported), "o", color=INK, markersize=2.2, label=label)
    mark_levels(ax, adopted(advice, quantity))
    if quantity in fit.forecast:
        year = fit.forecast["year"]
        estimate, *ends = floats(pd.Series(fit.forecast[quantity])[VALUE_COLUMNS])
        ax.plot([year, year], ends, linewidth=1, **look.minor(RED))
        ax.plot(year, estimate, "o", **look.minor(RED, tr("Forecast for {year}", year=year)))
    ax.set(title=label_with_ages(fit, quantity))
    from_zero(ax)
    whole_ticks(ax.xaxis, 6 if inches_wide(ax) > 3 else 5)


def monthly(fit: Assessment, quantity: str, ax: Axes) -> None:
    rows = _monthly_rows(fit, quantity)
    band(ax, decimal_years(rows), rows)
    ax.lines[-1].set_linewidth(0.9)
    if quantity == "fishing_mortality":
        _mark_f_bounds(fit, ax)
    for k, (first, last) in enumerate(split_periods(fit)):
        label = None if k else tr("Catch split from the year's total")
        ax.axvspan(first, last + 1, color=GREY, alpha=0.15, linewidth=0, label=label)
    title = tr(_MONTHLY.get(quantity, ""), unit=unit_of(fit.stock, quantity))
    ax.set_title(title or label_of(fit.stock, quantity))
    if quantity not in ("trend", "season"):
        from_zero(ax)
    whole_ticks(ax.xaxis, 10)


def seasons(fit: Assessment, ax: Axes) -> None:
    """Each month's share of its year's fishing mortality, a line a year."""
    rows = _monthly_rows(fit, "fishing_mortality")
    by_year = rows.pivot(index="year", columns="month", values="estimate")
    shares = 100 * by_year.div(by_year.sum(axis=1), axis=0)
    labels = few_labels([str(year) for year in shares.index], 5)
    colors = ordered_colors(len(shares))
    for values, color, label in zip(shares.to_numpy(), colors, labels, strict=True):
        ax.plot(shares.columns.to_numpy(float), values, color=color, linewidth=0.8, label=label)
    ax.set(title=tr("Season of fishing"), xlabel=tr("Month"), ylabel=tr("% of the year's F"))
    ax.set(xticks=range(1, 13))
    from_zero(ax)


def split_periods(fit: Assessment) -> list[tuple[int, int]]:
    """The first and last year of each run of years whose monthly catch was not observed."""
    if "observations" not in fit.tables or "split" not in fit.tables["observations"]:
        return []
    table = fit.tables["observations"]
    years = np.unique(table.loc[table["split"].astype(bool), "year"])
    return [(int(run[0]), int(run[-1])) for run in runs_of(years)]


def _mark_f_bounds(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    """Show the prior's bounds on each step's F, but for those far from every estimate."""
    if prior := priors_of(fit).get("fishing_mortality"):
        for bound in (prior.lower, prior.upper):
            if 1e-4 * ax.dataLim.y1 < bound < 1.3 * ax.dataLim.y1:
                style = look.minor(RED, tr("Bound on F"))
                ax.axhline(bound, linestyle="--", linewidth=0.8, **style)


def _monthly_rows(fit: Assessment, quantity: str) -> pd.DataFrame:
    """A month with no value, as in a closed season, gets an empty row that breaks the line."""
    table = fit.tables["monthly"]
    rows = table[table["quantity"] == quantity].set_index(["year", "month"])
    every_month = pd.MultiIndex.from_product([np.unique(table["year"]), range(1, 13)])
    return rows.reindex(every_month).rename_axis(["year", "month"]).reset_index()
