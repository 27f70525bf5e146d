"""How well the model fits the catch, the indices and the mean weights."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

import pandas as pd

from stockstan.checks.data_fit import CLOSE_CATCH
from stockstan.checks.residuals import LEVEL, Series
from stockstan.evaluation.findings import Findings
from stockstan.evaluation.loo import loo_summary, pareto_limit
from stockstan.formats import MISSING, decimals, percent, probability
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.language import marked, tr
from stockstan.report.blocks import Block, Plot, Section, Table, Text, Tone, batches, numbered
from stockstan.report.plots import fits
from stockstan.report.sections.captions import sentences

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


def _fit_plots(findings: Findings, kind: str, series: list[Series]) -> list[Block]:
    fit = findings.fit
    parts = [tr(_CAPTIONS[kind])]
    if any(one.rows["lower"].notna().any() for one in series):
        name = tr("95% predictive interval") if fit.method else tr("95% interval")
        parts.append(tr("The shading is the {interval}.", interval=name))
    if wide := any(map(fits.is_wide, series)):
        parts.append(tr("The scale is logarithmic."))
    blocks: list[Block] = []
    for k, group in enumerate(batches(series[:_MOST_PANELS], _PER_FIGURE)):
        panels = [partial(fits.fitted, fit.stock, one, logarithmic=wide) for one in group]
        columns = 3 if len(series) > 4 else 2
        height = 2.2 if columns == 3 else 2.7
        name = numbered(f"{kind}_fit", k)
        blocks.append(Plot(name, sentences(*parts), panels, columns, height, 0.7, True))
    if len(series) > _MOST_PANELS:
        text = tr(
            "Only the first {most} of {count} series are drawn; all are tested.",
            most=_MOST_PANELS,
            count=len(series),
        )
        blocks.append(Text(text, "note"))
    return blocks


def _residual_plots(findings: Findings, kind: str, series: list[Series]) -> list[Block]:
    caption = tr(
        "Log residuals over their SD. Long stretches of one colour mean that the model "
        "does not follow the series."
    )
    if any(one.whitened is not None for one in series):
        whitened = tr(
            "The model expects each error to resemble the one before, so a bar shows only the "
            "part that is new (the whitened residual)."
        )
        caption = sentences(caption, whitened)
    return [
        Plot(
            numbered(f"{kind}_residuals", k),
            caption,
            [partial(fits.residual_rows, findings.fit.stock, group)],
            height=1.3 + 0.45 * len(group),
            label_width=1.9,
            shared_legend=True,
        )
        for k, group in enumerate(batches(series[:_MOST_PANELS], 20))
    ]


def _bubble_plots(findings: Findings, kind: str, series: list[Series]) -> list[Block]:
    groups = [list(ages) for _, ages in groupby(series, lambda one: one.name)]
    caption = tr(
        "Residuals by year and age; a bubble's area is the log residual over its SD. Look for "
        "years, ages or diagonal year classes of one colour."
    )
    return [
        Plot(
            numbered(f"{kind}_residuals_at_age", k),
            caption,
            [partial(fits.bubbles, findings.fit.stock, ages) for ages in batch],
            columns=1,
            height=1.2 + 0.24 * max(map(len, batch)),
            shared_legend=True,
        )
        for k, batch in enumerate(batches(groups[:_MOST_PANELS], 4))
    ]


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
    caption = sentences(*_score_caption(findings))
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
