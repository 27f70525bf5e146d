"""The fit to the data: observations against the fit, their residuals, and the tests of those."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.checks import residuals
from stockstan.checks.data_fit import CLOSE_CATCH
from stockstan.checks.residuals import FLEETS, LEVEL, Innovations, Series, decimal_years
from stockstan.core.arrays import Bools, Floats
from stockstan.core.formats import MISSING, decimals, percent, probability
from stockstan.core.language import marked, tr
from stockstan.evaluation.findings import Findings, loo_summary, pareto_limit
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.assessment import VALUE_COLUMNS
from stockstan.report import figure
from stockstan.report.figure import BLUE, GREY, INK, ORANGE, PLAIN, RED, Look, floats, shortened
from stockstan.report.labels import paragraph, unit_of
from stockstan.report.page import Block, Plot, Section, Table, Text, Tone, batches

_SIGNS = {1: (BLUE, marked("Observed above the fit")), -1: (RED, marked("Observed below the fit"))}
# A value can lie above the fit, and yet below what the error before it would lead one to expect.
_WHITENED = {1: marked("Higher than expected"), -1: marked("Lower than expected")}
_PER_FIGURE = 15
_MOST_PANELS = 90
_CAPTIONS = {
    "catch": marked("Catch, observed and fitted."),
    "index": marked("Indices, observed and fitted."),
    MEAN_WEIGHT: marked("The mean weight of one fish in the catch, observed and fitted."),
}
_FAULTS = {
    "runs": marked("runs"),
    "mean": marked("mean"),
    "trend": marked("trend"),
    "spread": marked("spread"),
    "outlier": marked("outlier"),
}
_SIMULATED = {
    "trend_p": marked("Trend p"),
    "spread_p": marked("Spread p"),
    "outlier_p": marked("Outlier p"),
}
_BUBBLES_PER_FIGURE, _MOST_BUBBLE_PANELS = 6, 36
_HEADINGS = {
    "mean": marked("Mean"),
    "variance": marked("Variance"),
    "years": marked("Between years"),
    "ages": marked("Between ages"),
    "normality": marked("Normality"),
}
_ONE_STEP = marked(
    "One-step-ahead residuals: each observation against its prediction from all earlier ones, in "
    "SDs. They should show no pattern by year, age or year class. The first two years have none."
)
_PROCESS = marked(
    "Process residuals: each year's recruitment, survival and step in log F against what the year "
    "before implies, in SDs. They are from one draw of the states, so they change with the seed."
)


def observed_label(stock: Stock, series: Series) -> str:
    """The name with its unit. That of an index is not known."""
    name = residuals.observed_name(stock, series).worded()
    unit = unit_of(stock, series.kind if series.age is None else "numbers")
    return name if series.kind == "index" else tr("{name} ({unit})", name=name, unit=unit)


def fitted(
    stock: Stock, series: Series, ax: Axes, logarithmic: bool = False, look: Look = PLAIN
) -> None:
    rows, totals = _on_one_scale(series), _totals(series)
    time, observed = decimal_years(rows), floats(rows["observed"])
    figure.band(ax, *_with_gaps(time, rows, totals), **look.main(BLUE, tr("Fitted")))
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
    width = int(figure.inches_wide(ax) * 13)
    ax.set(title=shortened(observed_label(stock, series), width))
    if logarithmic or _is_wide(series):
        ax.set_yscale("log")
    elif series.kind != MEAN_WEIGHT:  # which varies too little to be seen against zero
        figure.from_zero(ax)
    figure.whole_ticks(ax.xaxis, min(max(width // 7, 4), 10))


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
    names = [shortened(residuals.observed_name(stock, series).worded(), 26) for series in group]
    ax.set_yticks(range(len(group)), names)
    ax.grid(axis="y", color=GREY)
    title = tr("Residuals (the longest bar is {reach:.1f} SD)", reach=reach)
    figure.yearly_axes(ax, ticks=10, title=title, ylim=(len(group) - 0.4, -0.6))


def bubbles(stock: Stock, ages: Sequence[Series], ax: Axes) -> None:
    """One series' residuals by year and age. A bubble's area is the residual in SDs."""
    time = np.concatenate([decimal_years(series.rows) for series in ages])
    rows = np.concatenate([np.full(len(series.rows), k) for k, series in enumerate(ages)])
    z = np.concatenate([_standardised(series) for series in ages])
    labels = {1: tr("Observed above the fit by 2 SD"), -1: tr("Observed below the fit by 2 SD")}
    _bubbles(ax, time, rows, z, labels)
    name = tr("Catch") if ages[0].kind == "catch" else residuals.series_name(stock, ages[0].name)
    ax.set_yticks(range(len(ages)), [str(series.age) for series in ages])
    figure.yearly_axes(
        ax, title=shortened(name, 90), ylabel=tr("Age"), ylim=(-0.7, len(ages) - 0.3), ticks=10
    )


def data_fits(findings: Findings) -> Section:
    series = [one.series for one in findings.tested]
    if not series:
        return Section(tr("Fit to the data"), [])
    blocks: list[Block] = []
    for kind in dict.fromkeys(one.kind for one in series):
        group = [one for one in series if one.kind == kind]
        blocks += _fit_plots(findings, kind, group)
        blocks += _residual_plots(findings, kind, [one for one in group if one.age is None])
        blocks += _bubble_plots(findings, kind, [one for one in group if one.age is not None])
    blocks += [_score_table(findings), *_loo_table(findings)]
    return Section(tr("Fit to the data"), blocks)


def one_step_residuals(findings: Findings) -> Section:
    title, groups = tr("One-step-ahead and process residuals"), findings.innovations
    if not groups:
        return Section(title, [])
    years = min(g.grid.index[0] for g in groups), max(g.grid.index[-1] for g in groups)
    fleets = [one for one in groups if one.kind in FLEETS]
    processes = [one for one in groups if one.kind not in FLEETS]
    caption = tr(_ONE_STEP)
    if len(fleets) > _MOST_BUBBLE_PANELS:
        cut = marked("Only the first {most} fleets are drawn; all are tested.")
        caption = paragraph(caption, tr(cut, most=_MOST_BUBBLE_PANELS))
    blocks: list[Block] = [
        *_innovation_plots("one_step_residuals", caption, fleets[:_MOST_BUBBLE_PANELS], years),
        *_innovation_plots("process_residuals", tr(_PROCESS), processes, years),
        _innovation_table(groups),
    ]
    return Section(title, blocks)


def _is_wide(series: Series) -> bool:
    """Would a linear axis flatten most of the series against zero?"""
    rows = _on_one_scale(series)
    observed = floats(rows["observed"])
    top = np.nanmax([*observed, *floats(rows["upper"])])
    return bool(observed.min() > 0 and top > 6 * np.median(observed))


def _innovation_bubbles(group: Innovations, years: tuple[int, int], ax: Axes) -> None:
    """A fleet's one-step-ahead residuals, or a process's, between the first and last `years`."""
    grid = group.grid
    time, rows = np.meshgrid(grid.index, range(grid.shape[1]), indexing="ij")
    labels = {1: tr("Above what was expected by 2 SD"), -1: tr("Below what was expected by 2 SD")}
    _bubbles(ax, time.ravel(), rows.ravel(), grid.to_numpy().ravel(), labels)
    ax.set_yticks(range(grid.shape[1]), list(grid.columns))
    ax.set(title=shortened(group.name.worded(), 90), ylabel=tr("Age") * any(grid.columns))
    figure.yearly_axes(
        ax, xlim=(years[0] - 1, years[1] + 1), ylim=(-0.7, grid.shape[1] - 0.3), ticks=10
    )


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
    errors, sigma = floats(rows["residual"]), floats(rows["sigma"])
    rmse = np.sqrt(np.nansum(errors**2) / len(rows))
    return errors / np.where(sigma > 0, sigma, rmse or 1.0)


def _totals(series: Series) -> Bools:
    """Which rows are a year's catch among monthly ones."""
    return residuals.yearly_among_months(series.rows) & (series.kind == "catch")


def _on_one_scale(series: Series) -> pd.DataFrame:
    """The rows, with such a total as the catch of its mean month."""
    months = np.where(_totals(series), 12, 1)
    values = {name: floats(series.rows[name]) / months for name in ("observed", *VALUE_COLUMNS)}
    return series.rows.assign(**values)


def _with_gaps(time: Floats, rows: pd.DataFrame, totals: Bools) -> tuple[Floats, pd.DataFrame]:
    """Break the line where it would bridge years with no observation, or join years to months."""
    gaps = np.flatnonzero((np.diff(time) > 1.5) | np.diff(totals)) + 1
    values = {name: np.insert(floats(rows[name]), gaps, np.nan) for name in VALUE_COLUMNS}
    return np.insert(time, gaps, np.nan), pd.DataFrame(values)


def _fit_plots(findings: Findings, kind: str, series: list[Series]) -> Iterator[Block]:
    fit = findings.fit
    parts = [tr(_CAPTIONS[kind])]
    if any(one.rows["lower"].notna().any() for one in series):
        name = tr("95% predictive interval") if fit.method else tr("95% interval")
        parts.append(tr("The shading is the {interval}.", interval=name))
    if wide := any(map(_is_wide, series)):
        parts.append(tr("The scale is logarithmic."))
    columns, height = (3, 2.2) if len(series) > 4 else (2, 2.7)
    for name, group in _figures(f"{kind}_fit", series, _PER_FIGURE):
        panels = [partial(fitted, fit.stock, one, logarithmic=wide) for one in group]
        yield Plot(name, paragraph(*parts), panels, columns, height, label_width=0.7)
    if len(series) > _MOST_PANELS:
        text = marked("Only the first {most} of {count} series are drawn; all are tested.")
        yield Text(tr(text, most=_MOST_PANELS, count=len(series)), "note")


def _residual_plots(findings: Findings, kind: str, series: list[Series]) -> Iterator[Block]:
    caption = tr(
        "Log residuals over their SD. Long stretches of one colour mean that the model "
        "does not follow the series."
    )
    if any(one.whitened is not None for one in series):
        whitened = tr(
            "The model expects each error to resemble the one before, so a bar shows only the "
            "part that is new (the whitened residual)."
        )
        caption = paragraph(caption, whitened)
    for name, group in _figures(f"{kind}_residuals", series, 20):
        panels = [partial(residual_rows, findings.fit.stock, group)]
        yield Plot(name, caption, panels, height=1.3 + 0.45 * len(group), label_width=1.9)


def _bubble_plots(findings: Findings, kind: str, series: list[Series]) -> Iterator[Block]:
    groups = [list(ages) for _, ages in groupby(series, lambda one: one.name)]
    caption = tr(
        "Residuals by year and age; a bubble's area is the log residual over its SD. Look for "
        "years, ages or diagonal year classes of one colour."
    )
    for name, batch in _figures(f"{kind}_residuals_at_age", groups, 4):
        panels = [partial(bubbles, findings.fit.stock, ages) for ages in batch]
        yield Plot(name, caption, panels, columns=1, height=1.2 + 0.24 * max(map(len, batch)))


def _score_table(findings: Findings) -> Table:
    rows, tones = [], list[Tone]()
    for one in findings.tested:
        row = {
            tr("Series"): one.name.worded(),
            tr("Points"): one.scores["n"],
            "RMSE": one.scores["rmse"],
            tr("Runs test p"): probability(one.scores["runs_p"]),
            tr("Mean"): decimals(one.scores["mean"], 2),
            tr("Mean p"): probability(one.scores["mean_p"]),
        }
        if findings.innovations:
            del row[tr("Runs test p")]
        if "coverage" in one.scores:
            row[tr("In 95% interval")] = percent(one.scores["coverage"])
            for score, heading in _SIMULATED.items():
                row[tr(heading)] = probability(one.scores.get(score))
        rows.append(row | {tr("Fails"): ", ".join(tr(_FAULTS[name]) for name in one.faults)})
        tones.append("warn" if one.faults else "plain")
    caption = paragraph(*_score_caption(findings))
    return Table(pd.DataFrame(rows).fillna(MISSING), caption, tones=tones)


def _score_caption(findings: Findings) -> Iterator[str]:
    tested = findings.tested
    level = tr("{level} / {count} series", level=LEVEL, count=len(tested)) if tested[1:] else LEVEL
    if findings.innovations:
        yield tr("Log residuals. The test of the mean fails below p = {p}.", p=level)
    else:
        yield tr("Log residuals. The tests of runs and of the mean fail below p = {p}.", p=level)
    if any(one.series.whitened is not None for one in tested):
        yield tr("For autocorrelated errors, those tests use the whitened residuals.")
    if any(one.series.split.any() for one in tested):
        yield tr("Those tests leave out months split from a year's catch.")
    if any("coverage" in one.scores for one in tested):
        yield tr(
            "The other p-values are the share of simulated series with a steeper trend, a wider "
            "spread or a larger outlier than the real one, and fail near 0 (trend and spread also "
            "near 1)."
        )
    if any(one.series.kind == "catch" for one in tested):
        text = marked("A catch with an RMSE below {rmse} can fail only on trend or outlier.")
        yield tr(text, rmse=CLOSE_CATCH)


def _loo_table(findings: Findings) -> list[Block]:
    if findings.loo is None:
        return []
    points, limit = findings.loo, pareto_limit(findings.fit)
    parts = {one.name.worded(): points.loc[one.series.rows.index] for one in findings.tested}
    rows = [(tr("All data"), points), *parts.items()]
    table = pd.DataFrame([{"series": name, **loo_summary(part, limit)} for name, part in rows])
    unreliable = f"Pareto k > {limit:.2g}"
    table.columns = [tr("Series"), tr("Points"), "elpd_loo", tr("SE"), "p_loo", unreliable]
    caption = tr("Table of leave-one-out predictive scores (PSIS-LOO), for the log observations")
    return [Table(table, caption, folded=True)]


def _innovation_plots(
    name: str, caption: str, groups: Sequence[Innovations], years: tuple[int, int]
) -> Iterator[Plot]:
    for numbered, batch in _figures(name, groups, _BUBBLES_PER_FIGURE):
        panels = [partial(_innovation_bubbles, one, years) for one in batch]
        height = 1.1 + 0.2 * max(one.grid.shape[1] for one in batch)
        yield Plot(numbered, caption, panels, columns=1, height=height)


def _figures(name: str, items: Sequence, size: int) -> Iterator[tuple[str, Sequence]]:
    """The name and the items of each figure, if one holds `size` of them."""
    for k, batch in enumerate(batches(items[:_MOST_PANELS], size)):
        yield f"{name}_{k + 1}" if k else name, batch


def _innovation_table(groups: Sequence[Innovations]) -> Table:
    rows = [
        {
            tr("Fleet or process"): one.name.worded(),
            tr("Points"): int(one.grid.count().sum()),
            **{tr(heading): _with_p(*one.scores[test]) for test, heading in _HEADINGS.items()},
            tr("Fails"): ", ".join(tr(_HEADINGS[test]).lower() for test in one.faults),
        }
        for one in groups
    ]
    tones: list[Tone] = ["warn" if one.faults else "plain" for one in groups]
    caption = tr(
        "Each statistic, with its p-value. The mean and the correlations should be near 0, the "
        "variance and normality (W) near 1. Allowing for their number, a test fails below "
        "p = {p:.2g}.",
        p=groups[0].limit,
    )
    return Table(pd.DataFrame(rows), caption, tones=tones)


def _with_p(statistic: float, p: float) -> str:
    return f"{decimals(statistic, 2)} ({probability(p)})" if p >= 0 else MISSING
