"""What the pages of all studies share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from stockstan.evaluation.execution.executor import CONVERGED, FAILED, NOT_CONVERGED
from stockstan.evaluation.study import Study
from stockstan.formats import MISSING, percent
from stockstan.inputs.stock import Stock
from stockstan.report.blocks import Block, Bullets, Section, Table, Text, Tone
from stockstan.report.labels import name_of, unit_of
from stockstan.report.plots.common import band, floats, shortened
from stockstan.report.style import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY, whole_ticks

TONES: dict[str, Tone] = {CONVERGED: "plain", NOT_CONVERGED: "warn", FAILED: "fail"}
_COLORS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))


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
    return name if status == CONVERGED else f"{name} ({status})"


def overlay(
    series: pd.DataFrame, stock: Stock, quantity: str, ax: Axes, base: str | None = None
) -> None:
    """A line a fit, from a table whose first column names it. Only `base` shows its interval."""
    label = series.columns[0]
    others = [name for name in series[label].unique() if name != base]
    rows = series[series["quantity"] == quantity]
    for (name, status), own in rows.groupby([label, "status"], sort=False):
        if name == base:
            band(ax, own["year"], own, INK, legend_name(name, status))
            ax.lines[-1].set_zorder(2.5)  # above the lines that coincide with it
        else:
            style = line_style(others.index(name), status, alternate=base is None)
            ax.plot(own["year"], floats(own["estimate"]), label=legend_name(name, status), **style)
    if quantity.endswith("_ratio"):
        ax.axhline(1, color=INK, linewidth=0.6)
    ax.set(title=name_of(quantity), ylabel=unit_of(stock, quantity))
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    whole_ticks(ax.xaxis)


def drawn(series: pd.DataFrame, quantities: Sequence[str]) -> list[str]:
    """Those of the quantities that have an estimate."""
    known = set(series.dropna(subset="estimate")["quantity"])
    return [quantity for quantity in quantities if quantity in known]


def chosen(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Some columns under their headings, without those that are empty."""
    return table[list(headings)].dropna(axis=1, how="all").rename(columns=headings)


def warning_boxes(study: Study) -> list[Block]:
    return [Text(warning, "warn") for warning in study.warnings]


def fits_section(study: Study) -> Section:
    fits = pd.DataFrame(study.fits)
    headings = {
        "name": "Fit",
        "method": "Method",
        "status": "Status",
        "verdict": "Verdict",
        "max_rhat": "Largest R-hat",
        "min_ess_bulk": "Least ESS",
        "divergences": "Divergences",
        "max_gradient": "Largest gradient",
        "message": "Message",
    }
    fits = fits.reindex(columns=list(headings))  # peels saved by earlier releases lack some
    fits = fits.astype({"divergences": "Int64"}).replace({"message": {"": None}})
    fits["max_gradient"] = fits["max_gradient"].map("{:.1g}".format, na_action="ignore")
    table = chosen(fits, headings)
    sound = int((fits["status"] == CONVERGED).sum())
    blocks: list[Block] = [
        Table(
            table,
            f"{sound} of {len(fits)} fits converged",
            folded=sound == len(fits) and not study.red,
            tones=row_tones(fits),
        )
    ]
    return Section("Fits and notes", blocks + ([Bullets(study.notes)] if study.notes else []))


def signed_percent(change: float, digits: int = 0) -> str:
    return f"{round(change, digits + 2) + 0:+,.{digits}%}" if math.isfinite(change) else MISSING


def share(value: float | None) -> str:
    return MISSING if value is None else percent(value)
