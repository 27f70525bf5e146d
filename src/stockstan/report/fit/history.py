"""The stock's history: by year, age and month, with its fishing pressure and hatchery fish."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.advice.abc import CatchAdvice
from stockstan.checks.residuals import decimal_years
from stockstan.core.arrays import runs_of
from stockstan.core.formats import with_interval
from stockstan.core.language import marked, tr
from stockstan.core.messages import cells_worded
from stockstan.core.quantities import FISH, MASS, QUANTITIES, name_of
from stockstan.evaluation.findings import is_sampled
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.models.parameters import priors_of
from stockstan.report import figure
from stockstan.report.figure import BLUE, GREY, INK, ORANGE, PLAIN, RED, Look, adopted, band, floats
from stockstan.report.fit.data_limited import headed
from stockstan.report.labels import CURVES, label_of, paragraph, shading, unit_of
from stockstan.report.page import Block, Panel, Plot, Section, Table

_MONTHLY = {
    "biomass": marked("Biomass by month ({unit})"),
    "fishing_mortality": marked("Fishing mortality (per month)"),
}


def reported_catch(fit: Assessment) -> pd.Series:
    """The weight in each year whose whole catch is known. Empty unless the catch is fitted."""
    if "reported_catch" in fit.tables:
        return fit.tables["reported_catch"].set_index("year")["catch"].dropna()
    rows, table = fit.tables.get("observations"), fit.stock.tables.get("catch")
    if rows is None or table is None or not (rows["age"].isna() & (rows["kind"] == "catch")).any():
        return pd.Series(dtype=float)
    yearly = table["month"].isna()
    by_month = table[~yearly].groupby("year")["catch"].sum(min_count=12)
    return table[yearly].set_index("year")["catch"].combine_first(by_month).dropna()


def numbers_at_age(fit: Assessment) -> pd.DataFrame:
    """The reported catch, a row a year. Empty unless the model has the same plus group."""
    table, at_age = fit.stock.tables.get("catch_at_age"), fit.tables.get("at_age")
    if table is None or at_age is None:
        return pd.DataFrame()
    labels = {int(str(label).rstrip("+")): label for label in at_age["age"].unique()}
    if list(table.columns) != list(labels):
        return pd.DataFrame()
    return table.rename(columns=labels)


def weight_at_age(fit: Assessment) -> pd.DataFrame:
    """The estimated catch, a row a year."""
    return _by_age(fit.tables["catch_by_age"], "year")


def yield_by_age(fit: Assessment, against: str, ax: Axes) -> None:
    """Stacked under the yield curve, against its `fishing_mortality` or its `ssb`."""
    curve = fit.tables["yield_curve"]
    x = floats(curve[against])
    if "yield_by_age" in fit.tables:
        figure.stack_ages(ax, x, _by_age(fit.tables["yield_by_age"], "fishing_mortality"))
    # The curve's interval holds at a given F, and would mislead against SSB.
    ax.plot(x, floats(curve["estimate"]), color=INK, linewidth=1)
    ax.set(xlabel=figure.label_with_ages(fit, against), xlim=(0, None))
    ax.set_title(tr("Equilibrium yield ({unit})", unit=unit_of(fit.stock, "catch")))
    figure.from_zero(ax)


def by_year_and_age(fit: Assessment, quantity: str) -> pd.DataFrame:
    """The estimates, a row a year and a column an age."""
    rows = _at_age_rows(fit, quantity)
    return rows.pivot(index="year", columns="age", values="estimate")[rows["age"].unique()]


def at_age(fit: Assessment, quantity: str, ax: Axes) -> None:
    """Amounts are stacked; rates get a line an age."""
    if quantity == "selectivity":
        _selectivity(fit, ax)
        return
    table = by_year_and_age(fit, quantity)
    if QUANTITIES[quantity].dimension in (MASS, FISH):
        figure.stack_ages(ax, table.index, table)
    else:
        colors, labels = figure.ordered_colors(table.shape[1]), figure.age_legend(table.columns)
        for row, color, label in zip(table.to_numpy(float).T, colors, labels, strict=True):
            ax.plot(table.index, row, color=color, label=label)
    name, unit = name_of(quantity), unit_of(fit.stock, quantity)
    figure.yearly_axes(ax, title=tr("{name} at age ({unit})", name=name, unit=unit), zero=True)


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
    figure.mark_levels(ax, adopted(advice, quantity))
    if quantity in fit.forecast:
        year = fit.forecast["year"]
        estimate, *ends = floats(pd.Series(fit.forecast[quantity])[VALUE_COLUMNS])
        ax.plot([year, year], ends, linewidth=1, **look.minor(RED))
        ax.plot(year, estimate, "o", **look.minor(RED, tr("Forecast for {year}", year=year)))
    ticks = 6 if figure.inches_wide(ax) > 3 else 5
    figure.yearly_axes(ax, title=figure.label_with_ages(fit, quantity), zero=True, ticks=ticks)


def split_periods(fit: Assessment) -> list[tuple[int, int]]:
    """The first and last year of each run of years whose monthly catch was not observed."""
    if "observations" not in fit.tables or "split" not in fit.tables["observations"]:
        return []
    table = fit.tables["observations"]
    years = np.unique(table.loc[table["split"].astype(bool), "year"])
    return [(int(run[0]), int(run[-1])) for run in runs_of(years)]


def history(fit: Assessment, advice: CatchAdvice | None = None) -> Section:
    quantities = figure.quantities_of(fit.timeseries)
    if not quantities:
        return Section(tr("Stock history"), [])
    panels = [partial(timeseries, fit, quantity, advice=advice) for quantity in quantities]
    caption = paragraph(tr("Estimates by year."), shading(fit))
    if adopted(advice, "fishing_mortality") and figure.f_ages(fit):
        target = tr("The target F has the rule's selectivity, and each year's F has its own.")
        caption = paragraph(caption, target)
    plot = Plot("timeseries", caption, panels, height=2.5)
    table = Table(_by_year(fit, quantities), tr("Table of estimates by year"), folded=True)
    return Section(tr("Stock history"), [plot, table])


def age_structure(fit: Assessment) -> Section:
    quantities = figure.quantities_of(fit.tables.get("at_age"))
    panels = [partial(at_age, fit, name) for name in quantities]
    caption = tr("Medians by age. Their sum can differ a little from the median of the total.")
    if not is_sampled(fit):
        caption = tr("Estimates by age.")
    blocks: list[Block] = [Plot("at_age", caption, panels)] if panels else []
    blocks += _catch_at_age(fit)
    tables = {name: by_year_and_age(fit, name) for name in quantities}
    if "catch_by_age" in fit.tables:
        tables["catch"] = weight_at_age(fit)
    for name, table in tables.items():
        title = tr("Table by age: {name}", name=label_of(fit.stock, name))
        blocks.append(Table(table.rename_axis(tr("Year")).reset_index(), title, folded=True))
    return Section(tr("Age structure"), blocks)


def months(fit: Assessment) -> Section:
    quantities = figure.quantities_of(fit.tables.get("monthly"))
    panels = [partial(_monthly, fit, quantity) for quantity in quantities]
    caption = paragraph(tr("Estimates by month."), shading(fit))
    if split_periods(fit):
        assumed = tr("In the grey years the season of the catch is assumed, not observed.")
        caption = paragraph(caption, assumed)
    blocks = [Plot("monthly", caption, panels, 1, 2.3)] if panels else []
    if "fishing_mortality" in quantities:
        caption = tr("How each year's fishing mortality is spread over its months, a line a year.")
        blocks.append(Plot("seasons", caption, [partial(_seasons, fit)]))
    return Section(tr("Months and seasons"), blocks)


def fishing_pressure(fit: Assessment) -> Section:
    if (status := fit.tables.get("status")) is None:
        return Section(tr("Fishing pressure by year"), [])
    known = figure.quantities_of(status)
    drawn = ("spr", "f_over_f_target", "f_over_f_msy_spr", "f_over_f_msy")
    caption = tr(
        "%SPR is the spawning biomass per recruit that a year's F would leave, as a percentage "
        "of the unfished one. A ratio by %SPR says how many times too high that year's F at "
        "age is to leave the reference %SPR."
    )
    wide = status.pivot(index="year", columns="quantity", values="estimate")[known]
    wide = wide.rename(columns=partial(label_of, fit.stock)).rename_axis(tr("Year")).reset_index()
    panels = [partial(_status_series, status, quantity) for quantity in drawn if quantity in known]
    plot = Plot("status", caption, panels, shared_legend=False)
    return Section(tr("Fishing pressure by year"), [plot, Table(wide, tr("By year"), folded=True)])


def hatchery(fit: Assessment) -> Section:
    if "hatchery" not in fit.tables:
        return Section(tr("Hatchery fish"), [])
    table, panels = fit.tables["hatchery"], [partial(_hatchery_split, fit)]
    if table["survival"].notna().any():
        panels.append(partial(_hatchery_survival, fit))
    caption = tr("Years with no measured mixing rate take the mean rate, and give no survival.")
    title = tr("By year of recruitment ({unit})", unit=unit_of(fit.stock, "recruits"))
    plot = Plot("hatchery", caption, panels)
    return Section(tr("Hatchery fish"), [plot, Table(headed(table), title, folded=True)])


def model_choices(fit: Assessment) -> Section:
    blocks: list[Block] = []
    if "recruitment_fits" in fit.tables:
        table: pd.DataFrame = fit.tables["recruitment_fits"]
        scale = tr("Scale ({unit})", unit=unit_of(fit.stock, "ssb"))
        shown = cells_worded(table).assign(curve=table["curve"].map(CURVES).map(tr))
        caption = tr("Stock-recruit curves on the same data; a lower AICc is better")
        blocks.append(Table(headed(shown).rename(columns={"scale": scale}), caption))
    if "ridge" in fit.tables:
        caption = tr(
            "The dashed line marks the ridge weight used: the one with the least bias, other than "
            "any crossed because the fit or a peel did not converge."
        )
        blocks.append(Plot("ridge", caption, [partial(_ridge_profile, fit)], shared_legend=False))
    return Section(tr("Model choices"), blocks)


def _by_age(rows: pd.DataFrame, index: str) -> pd.DataFrame:
    """Such a table has every age in turn, for each value of `index`."""
    ages = rows["age"].unique()
    values = floats(rows["estimate"]).reshape(-1, len(ages))
    return pd.DataFrame(values, rows[index].iloc[:: len(ages)], ages)


def _selectivity(fit: Assessment, ax: Axes) -> None:
    """The last year's selectivity, over that of the years before."""
    table, rows = by_year_and_age(fit, "selectivity"), _at_age_rows(fit, "selectivity")
    places, year = np.arange(table.shape[1]), table.last_valid_index()
    ax.plot(places, table.to_numpy(float).T, color=GREY, linewidth=0.5, alpha=0.4)
    band(ax, places, rows[rows["year"] == year])
    ax.set_xticks(places, [label or "" for label in figure.few_labels(list(table.columns), 16)])
    title = tr("Selectivity in {year}, and in other years (grey)", year=year)
    ax.set(title=title, xlabel=tr("Age"))
    figure.from_zero(ax)


def _at_age_rows(fit: Assessment, quantity: str) -> pd.DataFrame:
    table = fit.tables["at_age"]
    return table[table["quantity"] == quantity]


def _monthly(fit: Assessment, quantity: str, ax: Axes) -> None:
    rows = _monthly_rows(fit, quantity)
    band(ax, decimal_years(rows), rows)
    ax.lines[-1].set_linewidth(0.9)
    if quantity == "fishing_mortality":
        _mark_f_bounds(fit, ax)
    for k, (first, last) in enumerate(split_periods(fit)):
        label = None if k else tr("Catch split from the year's total")
        ax.axvspan(first, last + 1, color=GREY, alpha=0.15, linewidth=0, label=label)
    title = tr(_MONTHLY.get(quantity, ""), unit=unit_of(fit.stock, quantity))
    zero = quantity not in ("trend", "season")
    figure.yearly_axes(ax, title=title or label_of(fit.stock, quantity), zero=zero, ticks=10)


def _seasons(fit: Assessment, ax: Axes) -> None:
    """Each month's share of its year's fishing mortality, a line a year."""
    rows = _monthly_rows(fit, "fishing_mortality")
    by_year = rows.pivot(index="year", columns="month", values="estimate")
    shares = 100 * by_year.div(by_year.sum(axis=1), axis=0)
    labels = figure.few_labels([str(year) for year in shares.index], 5)
    colors = figure.ordered_colors(len(shares))
    for values, color, label in zip(shares.to_numpy(), colors, labels, strict=True):
        ax.plot(shares.columns.to_numpy(float), values, color=color, linewidth=0.8, label=label)
    ax.set(title=tr("Season of fishing"), xlabel=tr("Month"), ylabel=tr("% of the year's F"))
    ax.set(xticks=range(1, 13))
    figure.from_zero(ax)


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


def _catch_at_age(fit: Assessment) -> list[Block]:
    panels: list[Panel] = []
    caption = tr("The catch by age.")
    if not (numbers := numbers_at_age(fit)).empty:
        title = tr("Reported catch at age ({unit})", unit=unit_of(fit.stock, "numbers"))
        panels.append(partial(_stacked_catch, numbers, title))
        if numbers.isna().any(axis=None):
            gap = tr("An age with no reported catch is left out of its year.")
            caption = paragraph(caption, gap)
    if "catch_by_age" in fit.tables:
        title = tr("Estimated catch at age ({unit})", unit=unit_of(fit.stock, "catch"))
        panels.append(partial(_stacked_catch, weight_at_age(fit), title))
    return [Plot("catch_at_age", caption, panels)] if panels else []


def _by_year(fit: Assessment, quantities: list[str]) -> pd.DataFrame:
    columns = {
        figure.label_with_ages(fit, name): {
            year: with_interval(value) for year, value in fit.series(name).to_dict("index").items()
        }
        for name in quantities
    }
    return pd.DataFrame(columns).sort_index().rename_axis(tr("Year")).reset_index()


def _status_series(rows: pd.DataFrame, quantity: str, ax: Axes) -> None:
    own = rows[rows["quantity"] == quantity]
    band(ax, own["year"], own)
    if "_over_" in quantity:
        ax.axhline(1, color=GREY, linestyle="--", linewidth=1)
    figure.yearly_axes(ax, title=name_of(quantity), ylim=(0, None))


def _hatchery_split(fit: Assessment, ax: Axes) -> None:
    year, wild, hatchery = (fit.tables["hatchery"][name] for name in ("year", "wild", "hatchery"))
    ax.bar(year, wild, color=BLUE, label=tr("Wild"))
    ax.bar(year, hatchery, bottom=wild, color=ORANGE, label=tr("Hatchery"))
    figure.yearly_axes(ax, title=label_of(fit.stock, "recruits"))


def _hatchery_survival(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["hatchery"]
    ax.plot(table["year"], floats(table["survival"]), "o-", color=ORANGE)
    figure.yearly_axes(ax, title=tr("Survival from release to recruitment"), ylim=(0, None))


def _ridge_profile(fit: Assessment, ax: Axes) -> None:
    table = fit.tables["ridge"]
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(table["ridge"], table["mohn_rho"], color=BLUE)
    if "converged" in table and not table["converged"].all():
        failed = table[~table["converged"]]
        ax.plot(failed["ridge"], failed["mohn_rho"], "x", color=RED, label=tr("Not converged"))
    ax.axvline(fit.diagnostics["ridge"], color=RED, linestyle="--", linewidth=1)
    ax.set(title=tr("Mohn's rho of SSB"), xlabel=tr("Ridge weight"))


def _stacked_catch(table: pd.DataFrame, title: str, ax: Axes) -> None:
    figure.stack_ages(ax, table.index, table, bars=True)
    figure.yearly_axes(ax, title=title, zero=True)
