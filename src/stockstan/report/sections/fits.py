"""How well the model fits the catch and the indices."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import pandas as pd

from stockstan.checks.data_fit import CLOSE_CATCH
from stockstan.checks.residuals import LEVEL, Series
from stockstan.evaluation.findings import Findings
from stockstan.evaluation.loo import loo_summary, pareto_limit
from stockstan.formats import MISSING, decimals, percent, probability
from stockstan.report.blocks import Block, Plot, Section, Table, Text, Tone
from stockstan.report.plots import fits

_PER_FIGURE = 15
_MOST_PANELS = 90


def data_fits(findings: Findings) -> Section:
    series = [one.series for one in findings.tested]
    if not series:
        return Section("Fit to the data", [])
    blocks: list[Block] = []
    for kind in dict.fromkeys(one.kind for one in series):
        group = [one for one in series if one.kind == kind]
        blocks += _fit_plots(findings, kind, group)
        blocks += _residual_plots(findings, kind, [one for one in group if one.age is None])
        blocks += _bubble_plots(findings, kind, [one for one in group if one.age is not None])
    blocks += [_score_table(findings), *_loo_table(findings)]
    return Section("Fit to the data", blocks)


def _fit_plots(findings: Findings, kind: str, series: list[Series]) -> list[Block]:
    fit = findings.fit
    caption = "Catch, observed and fitted" if kind == "catch" else "Indices, observed and fitted"
    if any(one.rows["lower"].notna().any() for one in series):
        caption += ", with the 95% predictive interval" if fit.method else ", with 95% intervals"
    if wide := any(map(fits.is_wide, series)):
        caption += ", on a log scale"
    blocks: list[Block] = []
    for k, group in enumerate(batches(series[:_MOST_PANELS], _PER_FIGURE)):
        panels = [partial(fits.fitted, fit.stock, one, logarithmic=wide) for one in group]
        columns = 3 if len(series) > 4 else 2
        height = 2.2 if columns == 3 else 2.7
        name = numbered(f"{kind}_fit", k)
        blocks.append(Plot(name, f"{caption}.", panels, columns, height, 0.7, True))
    if len(series) > _MOST_PANELS:
        text = f"Only the first {_MOST_PANELS} of {len(series)} series are drawn; all are tested."
        blocks.append(Text(text, "note"))
    return blocks


def _residual_plots(findings: Findings, kind: str, series: list[Series]) -> list[Block]:
    caption = (
        "Log residuals over their SD. Long stretches of one colour mean that the model "
        "does not follow the series."
    )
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
    caption = (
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
            "Series": one.name,
            "Points": one.scores["n"],
            "RMSE": one.scores["rmse"],
            "Runs test p": probability(one.scores["runs_p"]),
            "Mean": decimals(one.scores["mean"], 2),
            "Mean p": probability(one.scores["mean_p"]),
        }
        if findings.innovations:
            del row["Runs test p"]
        if "coverage" in one.scores:
            row["In 95% interval"] = percent(one.scores["coverage"])
            for name in ("trend", "spread", "outlier"):
                row[f"{name.title()} p"] = probability(one.scores.get(f"{name}_p"))
        rows.append(row | {"Fails": ", ".join(one.faults)})
        tones.append("warn" if one.faults else "plain")
    return Table(pd.DataFrame(rows).fillna(MISSING), _score_caption(findings), tones=tones)


def _score_caption(findings: Findings) -> str:
    tested = findings.tested
    tests = (
        "test of the mean fails" if findings.innovations else "tests of runs and of the mean fail"
    )
    caption = f"Log residuals. The {tests} below p = {LEVEL}"
    if len(tested) > 1:
        caption += f" / {len(tested)} series"
    if any(one.series.split.any() for one in tested):
        caption += ", and leave out months split from a year's catch"
    if any("coverage" in one.scores for one in tested):
        caption += (
            ". The other p-values are the share of simulated series with a steeper trend, a wider "
            "spread or a larger outlier than the real one, and fail near 0 (trend and spread also "
            "near 1)"
        )
    if any(one.series.kind == "catch" for one in tested):
        caption += f". A catch with an RMSE below {CLOSE_CATCH} can fail only on trend or outlier"
    return f"{caption}."


def _loo_table(findings: Findings) -> list[Block]:
    if findings.loo is None:
        return []
    points, limit = findings.loo, pareto_limit(findings.fit)
    parts = {one.name: points.loc[one.series.rows.index] for one in findings.tested}
    rows = [("All data", points), *parts.items()]
    table = pd.DataFrame([{"Series": name, **loo_summary(part, limit)} for name, part in rows])
    table.columns = ["Series", "Points", "elpd_loo", "SE", "p_loo", f"Pareto k > {limit:.2g}"]
    caption = "Table of leave-one-out predictive scores (PSIS-LOO), for the log observations"
    return [Table(table, caption, folded=True)]


def batches(items: Sequence, size: int) -> list[Sequence]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def numbered(name: str, k: int) -> str:
    return f"{name}_{k + 1}" if k else name
