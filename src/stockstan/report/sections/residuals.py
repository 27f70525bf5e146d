"""A state-space model's one-step-ahead and process residuals."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from stockstan.checks.innovations import FLEETS, Innovations
from stockstan.evaluation.findings import Findings
from stockstan.formats import MISSING, decimals, probability
from stockstan.language import marked, tr
from stockstan.report.blocks import Block, Plot, Section, Table, Tone, batches, numbered
from stockstan.report.plots.fits import innovation_bubbles
from stockstan.report.sections.captions import sentences

_PER_FIGURE, _MOST_PANELS = 6, 36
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


def residuals(findings: Findings) -> Section:
    title, groups = tr("One-step-ahead and process residuals"), findings.innovations
    if not groups:
        return Section(title, [])
    years = min(g.grid.index[0] for g in groups), max(g.grid.index[-1] for g in groups)
    fleets = [one for one in groups if one.kind in FLEETS]
    processes = [one for one in groups if one.kind not in FLEETS]
    caption = tr(_ONE_STEP)
    if len(fleets) > _MOST_PANELS:
        cut = tr("Only the first {most} fleets are drawn; all are tested.", most=_MOST_PANELS)
        caption = sentences(caption, cut)
    blocks = [
        *_plots("one_step_residuals", caption, fleets[:_MOST_PANELS], years),
        *_plots("process_residuals", tr(_PROCESS), processes, years),
        _tests(groups),
    ]
    return Section(title, blocks)


def _plots(
    name: str, caption: str, groups: Sequence[Innovations], years: tuple[int, int]
) -> list[Block]:
    return [
        Plot(
            numbered(name, k),
            caption,
            [partial(innovation_bubbles, one, years) for one in batch],
            columns=1,
            height=1.1 + 0.2 * max(one.grid.shape[1] for one in batch),
            shared_legend=True,
        )
        for k, batch in enumerate(batches(groups, _PER_FIGURE))
    ]


def _tests(groups: Sequence[Innovations]) -> Table:
    rows = [
        {
            tr("Fleet or process"): one.name.worded(),
            tr("Points"): int(one.grid.count().sum()),
            **{tr(heading): _cell(*one.scores[test]) for test, heading in _HEADINGS.items()},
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


def _cell(statistic: float, p: float) -> str:
    return f"{decimals(statistic, 2)} ({probability(p)})" if p >= 0 else MISSING
