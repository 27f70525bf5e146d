"""Marks that many figures share."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from stockstan.report.style import BLUE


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
    used = np.cumsum([1 + (unicodedata.east_asian_width(letter) in "WF") for letter in name])
    if not name or used[-1] <= width:
        return name
    # The end of a name is often what tells it from its neighbours.
    head, tail = np.searchsorted(used, [0.6 * width, used[-1] - 0.4 * width + 1], side="right")
    return f"{name[:head]}…{name[tail + 1 :]}"


def ordered_colors(count: int) -> list[tuple[float, ...]]:
    """Colours for things in order, such as ages: light to dark."""
    return [tuple(rgba) for rgba in colormaps["viridis"](np.linspace(0.9, 0.05, count))]


def few_labels(labels: Sequence[str], most: int = 12) -> list[str | None]:
    """Labels for a legend of things in order. Of very many it names the last and every nth."""
    step = -(-len(labels) // most)
    return [text if (len(labels) - 1 - k) % step == 0 else None for k, text in enumerate(labels)]
