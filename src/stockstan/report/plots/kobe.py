"""The Kobe plot: biomass and fishing mortality against their MSY levels."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from stockstan.arrays import Floats
from stockstan.formats import percent
from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of
from stockstan.report.plots.common import floats
from stockstan.report.style import BLUE, INK

_MOST_POINTS = 1500
# By (biomass at or above Bmsy, F above Fmsy).
_COLORS = {
    (True, False): "#c9e8d4",
    (True, True): "#fde0b8",
    (False, False): "#fcf4c2",
    (False, True): "#f6c9c2",
}


def quadrants(ax: Axes, x_max: float, y_max: float) -> None:
    """The four colours, on axes from zero to these limits."""
    for (large, heavy), color in _COLORS.items():
        width, height = x_max - 1 if large else 1, y_max - 1 if heavy else 1
        ax.add_patch(Rectangle((large, heavy), width, height, color=color, linewidth=0, zorder=0))
    ax.axhline(1, color=INK, linewidth=0.6)
    ax.axvline(1, color=INK, linewidth=0.6)
    ax.set(xlim=(0, x_max), ylim=(0, y_max))
    ax.grid(False)


def kobe_path(fit: Assessment) -> pd.DataFrame:
    """`b_ratio` and `f_ratio` in the years that have both."""
    ratios = {name: fit.series(name)["estimate"] for name in ("b_ratio", "f_ratio")}
    return pd.DataFrame(ratios).dropna().sort_index()


def kobe(fit: Assessment, ax: Axes) -> None:
    path = kobe_path(fit)
    first, last = path.index[[0, -1]]
    x, y = floats(path["b_ratio"]), floats(path["f_ratio"])
    cloud_x, cloud_y = _cloud(fit, last)
    quadrants(ax, _limit(x, cloud_x), _limit(y, cloud_y))
    if len(cloud_x):
        step = -(-len(cloud_x) // _MOST_POINTS)
        points = cloud_x[::step], cloud_y[::step]
        ax.plot(*points, ".", color=BLUE, alpha=0.35, mew=0, ms=6, label=f"Draws for {last}")
        _shares(ax, cloud_x, cloud_y)
    ax.plot(x, y, "o-", color=INK, linewidth=0.9, markersize=2.5, label="Yearly estimates")
    ax.plot(x[0], y[0], "s", color="white", mec=INK, markersize=8, label=str(first))
    ax.plot(x[-1], y[-1], "o", color="white", mec=INK, mew=2, markersize=9, label=str(last))
    _label_decades(ax, path.iloc[1:-1])
    ax.set(xlabel=label_of(fit.stock, "b_ratio"), ylabel=label_of(fit.stock, "f_ratio"))
    columns = 4 if ax.bbox.width > 6 * ax.figure.dpi else 2
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderpad=0, frameon=False)


def _label_decades(ax: Axes, path: pd.DataFrame) -> None:
    """A decade whose label would lie on an earlier one's gets none."""
    room = np.array([0.1 * ax.get_xlim()[1], 0.05 * ax.get_ylim()[1]])
    labelled: list[Floats] = []
    decades = path[path.index % 10 == 0]
    for year, point in zip(decades.index, decades.to_numpy(), strict=True):
        if all((np.abs(point - other) > room).any() for other in labelled):
            labelled.append(point)
            ax.annotate(str(year), tuple(point), (4, 4), textcoords="offset points", fontsize=8)


def _cloud(fit: Assessment, year: int) -> tuple[Floats, Floats]:
    if fit.draws is None or not {"b_ratio", "f_ratio"} <= set(fit.draws["posterior"].data_vars):
        return np.empty(0), np.empty(0)
    posterior = fit.draws["posterior"]
    x, y = (posterior[name].sel(year=year).to_numpy().ravel() for name in ("b_ratio", "f_ratio"))
    known = ~(np.isnan(x) | np.isnan(y))
    return x[known], y[known]


def _limit(path: Floats, cloud: Floats) -> float:
    """Room for the whole path and nearly all the cloud, whose tail may be endless."""
    finite = cloud[np.isfinite(cloud)]
    far = np.quantile(finite, 0.98) if len(finite) else 0.0
    top = np.nanmax([1.4, *path])
    return 1.1 * max(top, min(far, 3 * top))


def _shares(ax: Axes, x: Floats, y: Floats) -> None:
    for large, heavy in _COLORS:
        share = float(np.mean(((x >= 1) == large) & ((y > 1) == heavy)))
        ax.text(
            0.99 if large else 0.01,
            0.985 if heavy else 0.015,
            percent(share),
            transform=ax.transAxes,
            ha="right" if large else "left",
            va="top" if heavy else "bottom",
            fontsize=11,
        )
