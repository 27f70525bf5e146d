"""What the pages of all evaluations share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from stockstan.evaluation.execution.executor import CONVERGED, FAILED, NOT_CONVERGED
from stockstan.evaluation.result import EvaluationResult
from stockstan.formats import MISSING, percent
from stockstan.language import marked, tr
from stockstan.messages import Message, decoded
from stockstan.quantities import name_of
from stockstan.report.blocks import Bullets, Link, Page, Panel, Section, Table, Text, Tone
from stockstan.report.evaluation.verdicts import conclusion
from stockstan.report.labels import state_name, title_of, unit_of, worded
from stockstan.report.page import REPORT
from stockstan.report.plots.common import band, floats, quantities_of, shortened
from stockstan.report.sections.captions import sentences
from stockstan.report.style import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY, whole_ticks

TONES: dict[str, Tone] = {CONVERGED: "plain", NOT_CONVERGED: "warn", FAILED: "fail"}
_COLORS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_STATES = ("method", "status", "verdict")
_FIT_HEADINGS = {
    "name": marked("Model run"),
    "method": marked("Method"),
    "status": marked("Convergence"),
    "verdict": marked("Verdict"),
    "max_rhat": marked("Largest R-hat"),
    "min_ess_bulk": marked("Least ESS"),
    "divergences": marked("Divergences"),
    "max_gradient": marked("Largest gradient"),
    "message": marked("Message"),
}


def row_tones(rows: pd.DataFrame) -> list[Tone]:
    """For a table of fits, from its `status` and `verdict`."""
    pairs = zip(rows["status"], rows["verdict"], strict=True)
    return ["fail" if verdict == "red" else TONES[status] for status, verdict in pairs]


def line_style(position: int, status: str = CONVERGED, alternate: bool = False) -> dict[str, Any]:
    """A dotted line always means a fit that did not converge.

    With `alternate` every second line is dashed, so that it does not hide an equal one under it.
    """
    turn, color = divmod(position, len(_COLORS))
    turn = 2 * turn + position % 2 if alternate else turn
    dashes = _DASHES[turn % len(_DASHES)] if status == CONVERGED else ":"
    return {"color": _COLORS[color], "linestyle": dashes}


def legend_name(name: str, status: str = CONVERGED) -> str:
    name = shortened(name, 36)
    name = f" {name}" if name.startswith("_") else name  # or Matplotlib would leave it out
    return name if status == CONVERGED else f"{name} ({state_name(status)})"


def overlay(evaluation: EvaluationResult, series: pd.DataFrame, quantity: str, ax: Axes) -> None:
    """A line a fit, from a table whose first column names it. A base fit shows its interval."""
    label = series.columns[0]
    base = None if evaluation.kind == "compare" else evaluation.fits[0]["name"]
    others = [name for name in series[label].unique() if name != base]
    rows = series[series["quantity"] == quantity]
    for (name, status), own in rows.groupby([label, "status"], sort=False):
        shown = legend_name(evaluation.name_of(name), status)
        if name == base:
            band(ax, own["year"], own, INK, shown)
            ax.lines[-1].set_zorder(2.5)  # above the lines that coincide with it
        else:
            style = line_style(others.index(name), status, alternate=base is None)
            ax.plot(own["year"], floats(own["estimate"]), label=shown, **style)
    if quantity.endswith("_ratio"):
        ax.axhline(1, color=INK, linewidth=0.6)
    unit = unit_of(evaluation.base.stock, quantity)
    ax.set(title=shared_title(evaluation, quantity), ylabel=unit)
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    whole_ticks(ax.xaxis)


def overlays(
    evaluation: EvaluationResult, series: pd.DataFrame, quantities: Sequence[str]
) -> list[Panel]:
    return [partial(overlay, evaluation, series, name) for name in drawn(series, quantities)]


def shared_title(evaluation: EvaluationResult, quantity: str) -> str:
    """Compared models may define their ratios differently, and then have the plain name."""
    titles = {title_of(fit.stock, quantity) for fit in evaluation.assessments.values()}
    return titles.pop() if len(titles) == 1 else name_of(quantity)


def drawn(series: pd.DataFrame, quantities: Sequence[str]) -> list[str]:
    """Those of the quantities that have an estimate."""
    known = quantities_of(series)
    return [quantity for quantity in quantities if quantity in known]


def chosen(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Some columns under their headings, without those that are empty."""
    table = table[list(headings)]
    table = table.assign(**{key: table[key].map(state_name) for key in _STATES if key in table})
    return table.dropna(axis=1, how="all").rename(columns=headings)


def translated(headings: Mapping[str, str]) -> dict[str, str]:
    return {key: tr(heading) for key, heading in headings.items()}


def page(
    evaluation: EvaluationResult, title: str, subtitle: str, first: Section, *others: Section
) -> Page:
    """The conclusion and the warnings open the first section, and the list of fits comes last."""
    top = [Text(said, "warn") for said in worded(evaluation.warnings)]
    if found := conclusion(evaluation):
        top = [found, *top, Text("", link=Link(tr("Back to the assessment report"), REPORT))]
    first = replace(first, blocks=[*top, *first.blocks])
    return Page(title, subtitle, [first, *others, _fits(evaluation)])


def _fits(evaluation: EvaluationResult) -> Section:
    labels = [Message.decoded(fit["label"]) for fit in evaluation.fits]
    said = [worded(decoded(fit["messages"], "warning")) for fit in evaluation.fits]
    fits = pd.DataFrame(evaluation.fits).reindex(columns=list(_FIT_HEADINGS))
    fits = fits.astype({"divergences": "Int64"}).assign(
        name=worded(labels),
        message=[sentences(*own) or None for own in said],
        max_gradient=fits["max_gradient"].map("{:.1g}".format, na_action="ignore"),
    )
    sound = int((fits["status"] == CONVERGED).sum())
    table = Table(
        chosen(fits, translated(_FIT_HEADINGS)),
        tr("{sound} of {count} fits converged", sound=sound, count=len(fits)),
        folded=sound == len(fits) and not evaluation.red,
        tones=row_tones(fits),
    )
    notes = worded(evaluation.notes)
    return Section(tr("Fits and notes"), [table, Bullets(notes)] if notes else [table])


def share(value: float | None) -> str:
    return MISSING if value is None else percent(value)
