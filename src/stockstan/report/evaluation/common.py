"""What the pages of all evaluations share."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from stockstan.evaluation.execution.executor import CONVERGED, FAILED, NOT_CONVERGED
from stockstan.evaluation.result import EvaluationResult
from stockstan.formats import MISSING, percent
from stockstan.inputs.stock import Stock
from stockstan.language import marked, message, tr
from stockstan.report.blocks import Block, Bullets, Link, Section, Table, Text, Tone
from stockstan.report.evaluation.verdicts import verdict
from stockstan.report.evaluation.words import fit_name, remark, state_name
from stockstan.report.labels import name_of, title_of, unit_of
from stockstan.report.page import REPORT
from stockstan.report.plots.common import band, floats, shortened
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


def overlay(
    evaluation: EvaluationResult, series: pd.DataFrame, stock: Stock, quantity: str, ax: Axes
) -> None:
    """A line a fit, from a table whose first column names it. A base fit shows its interval."""
    label = series.columns[0]
    base = None if evaluation.kind == "compare" else evaluation.fits[0]["name"]
    others = [name for name in series[label].unique() if name != base]
    rows = series[series["quantity"] == quantity]
    for (name, status), own in rows.groupby([label, "status"], sort=False):
        shown = legend_name(fit_name(evaluation, name), status)
        if name == base:
            band(ax, own["year"], own, INK, shown)
            ax.lines[-1].set_zorder(2.5)  # above the lines that coincide with it
        else:
            style = line_style(others.index(name), status, alternate=base is None)
            ax.plot(own["year"], floats(own["estimate"]), label=shown, **style)
    if quantity.endswith("_ratio"):
        ax.axhline(1, color=INK, linewidth=0.6)
    # Compared models may define their ratios differently.
    title = name_of(quantity) if base is None else title_of(stock, quantity)
    ax.set(title=title, ylabel=unit_of(stock, quantity))
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    whole_ticks(ax.xaxis)


def drawn(series: pd.DataFrame, quantities: Sequence[str]) -> list[str]:
    """Those of the quantities that have an estimate."""
    known = set(series.dropna(subset="estimate")["quantity"])
    return [quantity for quantity in quantities if quantity in known]


def chosen(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Some columns under their headings, without those that are empty."""
    table = table[list(headings)]
    table = table.assign(**{key: table[key].map(state_name) for key in _STATES if key in table})
    return table.dropna(axis=1, how="all").rename(columns=headings)


def translated(headings: Mapping[str, str]) -> dict[str, str]:
    return {key: tr(heading) for key, heading in headings.items()}


def opening(evaluation: EvaluationResult) -> list[Block]:
    """The top of a page that stands beside a fit's report."""
    back = Text("", link=Link(tr("Back to the assessment report"), REPORT))
    return [verdict(evaluation), *warning_boxes(evaluation), back]


def warning_boxes(evaluation: EvaluationResult) -> list[Block]:
    return [Text(remark(evaluation, warning), "warn") for warning in evaluation.warnings]


def fits_section(evaluation: EvaluationResult) -> Section:
    # Peels saved by earlier releases lack some columns.
    fits = pd.DataFrame(evaluation.fits).reindex(columns=list(_FIT_HEADINGS))
    fits = fits.astype({"divergences": "Int64"}).assign(
        name=[fit_name(evaluation, fit["name"]) for fit in evaluation.fits],
        message=[
            message(fit["message"]) if fit.get("message") else None for fit in evaluation.fits
        ],
        max_gradient=fits["max_gradient"].map("{:.1g}".format, na_action="ignore"),
    )
    sound = int((fits["status"] == CONVERGED).sum())
    table = Table(
        chosen(fits, translated(_FIT_HEADINGS)),
        tr("{sound} of {count} fits converged", sound=sound, count=len(fits)),
        folded=sound == len(fits) and not evaluation.red,
        tones=row_tones(fits),
    )
    notes = [remark(evaluation, note) for note in evaluation.notes]
    return Section(tr("Fits and notes"), [table, Bullets(notes)] if notes else [table])


def share(value: float | None) -> str:
    return MISSING if value is None else percent(value)
