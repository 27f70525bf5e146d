"""Marks that many figures share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike
from rich.cells import cell_len

from stockstan.arrays import runs_of
from stockstan.inputs.schema.base import Span
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.models.stated_biology import selectivity
from stockstan.report.labels import label_of, unit_of
from stockstan.report.style import BLUE


@dataclass(frozen=True)
class Look:
    """A user's name and colour for one fit's marks, which tell it from others on the same axes."""

    label: str | None = None
    color: Any = None

    def main(self, color: str, label: str | None = None) -> dict[str, Any]:
        """Keywords for the mark that stands for the fit in the legend."""
        return {"color": color if self.color is None else self.color, "label": self.label or label}

    def minor(self, color: str, label: str | None = None) -> dict[str, Any]:
        """Keywords for its other marks, which a named fit keeps out of the legend."""
        return self.main(color) | {"label": None if self.label else label}


PLAIN = Look()


def band(
    ax: Axes, x: ArrayLike, values: pd.DataFrame, color: str = BLUE, label: str | None = None
) -> None:
    """A line through `estimate`, shaded from `lower` to `upper` where there is an interval."""
    x = np.asarray(x, dtype=float)
    estimate, lower, upper = (floats(values[name]) for name in ("estimate", "lower", "upper"))
    if np.isfinite(lower).any():
        ax.fill_between(x, lower, upper, color=color, alpha=0.2, linewidth=0)
    ax.plot(x, estimate, color=color, label=label, marker="o" if len(x) == 1 else "")


def from_zero(ax: Axes) -> None:
    """Start the y axis at zero, with room above what has been drawn."""
    top = ax.dataLim.y1
    ax.set_ylim(0, 1.07 * top if 0 < top < np.inf else 1)


def quantities_of(table: pd.DataFrame | None) -> list[str]:
    """The quantities of a tidy table that have an estimate."""
    if table is None or table.empty:
        return []
    return list(table.loc[table["estimate"].notna(), "quantity"].unique())


def floats(column: pd.Series) -> np.ndarray:
    """A column that Matplotlib can draw: anything missing or infinite leaves a gap."""
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def shortened(name: str, width: int) -> str:
    """A user's name on one line of at most `width` letters; a kanji counts as two."""
    name = " ".join(name.split())
    used = np.cumsum([cell_len(letter) for letter in name])
    if not name or used[-1] <= width:
        return name
    # The end of a name is often what tells it from its neighbours.
    head, tail = np.searchsorted(used, [0.6 * width, used[-1] - 0.4 * width + 1], side="right")
    return f"{name[:head]}…{name[tail + 1 :]}"


def ordered_colors(count: int) -> list[str]:
    """Colours for things in order, such as ages: light to dark."""
    return [to_hex(rgba) for rgba in colormaps["viridis"](np.linspace(0.9, 0.05, count))]


def few_labels(labels: Sequence[str], most: int = 12) -> list[str | None]:
    """Labels for a legend of things in order. Of very many it names the last and every nth."""
    step = -(-len(labels) // most)
    return [text if (len(labels) - 1 - k) % step == 0 else None for k, text in enumerate(labels)]


def age_legend(ages: Sequence[object] | pd.Index) -> list[str | None]:
    return few_labels([tr("Age {age}", age=age) for age in ages])


def stack_ages(ax: Axes, x: ArrayLike, table: pd.DataFrame, bars: bool = False) -> None:
    """A layer for each column, the youngest age lowest. A blank cell adds nothing."""
    x, tops = np.asarray(x, dtype=float), np.nancumsum(table.to_numpy(float), axis=1)
    if bars:  # one outline an age is many times quicker than a rectangle a year
        x = np.add.outer(x, [-0.42, -0.42, 0.42, 0.42]).ravel()
        tops = (tops[:, None] * np.array([0, 1, 1, 0])[:, None]).reshape(len(x), -1)
    base, colors = np.zeros(len(x)), ordered_colors(table.shape[1])
    for top, color, label in zip(tops.T, colors, age_legend(table.columns), strict=True):
        ax.fill_between(x, base, top, color=color, linewidth=0, label=label)
        base = top


def inches_wide(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def estimate_of(fit: Assessment, point: str) -> float | None:
    return fit.reference_points[point]["estimate"] if point in fit.reference_points else None


def f_ages(fit: Assessment) -> str:
    """The ages that the fit's F is the mean of, such as "3-6" or "1, 3-7+"; "" if it has none."""
    table, config = fit.tables.get("at_age"), fit.stock.config
    if table is None or (key := config.spec.mean_f_key) is None:
        return ""
    rows = table[(table["quantity"] == "fishing_mortality") & table["estimate"].notna()]
    if rows.empty:
        return ""
    labels = [str(age) for age in table["age"].unique()]
    chosen = config.at(key) or Span(open_from=0)
    # The last year's plus group may be younger than that of earlier years, and then holds them.
    oldest = int(str(rows["age"].iloc[-1]).rstrip("+"))
    every = [int(label.rstrip("+")) for label in labels]
    ages = sorted({min(age, oldest) for age in every if age in chosen})
    text = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs_of(ages))
    return text + "+" * (oldest in ages and labels[-1].endswith("+"))


def label_with_ages(fit: Assessment, key: str) -> str:
    """A quantity's name and unit, and for F its ages."""
    if key == "fishing_mortality" and (ages := f_ages(fit)):
        return tr("Mean F, ages {ages} ({unit})", ages=ages, unit=unit_of(fit.stock, key))
    if key == "fishing_mortality" and selectivity(fit.stock):
        return tr("Fully selected F ({unit})", unit=unit_of(fit.stock, key))
    return label_of(fit.stock, key)
