"""The Kobe plot: biomass and fishing mortality against their MSY levels."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from stockstan.advice.abc import CatchAdvice
from stockstan.arrays import Floats
from stockstan.formats import percent
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of
from stockstan.report.plots.common import PLAIN, Look, floats, inches_wide
from stockstan.report.plots.levels import mark_levels, on_kobe_axes
from stockstan.report.style import BLUE, INK

_MOST_POINTS = 1500
_SHARE = "quadrant share"
_SIDES = ((14, 9), (-14, 9), (14, -10), (-14, -10), (0, 11), (0, -12), (18, 0), (-18, 0))  # points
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


def kobe(
    fit: Assessment, ax: Axes, *, advice: CatchAdvice | None = None, look: Look = PLAIN
) -> None:
    """The caller makes the legend. A small panel has a title, and names only its end years."""
    path, small, alone = kobe_path(fit), inches_wide(ax) < 3, not ax.has_data()
    x, y = floats(path["b_ratio"]), floats(path["f_ratio"])
    first, last = path.index[[0, -1]]
    (cloud_x, cloud_y), (stock, fishing) = _cloud(fit, last), on_kobe_axes(fit, advice)
    quadrants(
        ax,
        max(_limit(np.append(x, [*stock.values()]), cloud_x), 0 if alone else ax.get_xlim()[1]),
        max(_limit(np.append(y, [*fishing.values()]), cloud_y), 0 if alone else ax.get_ylim()[1]),
    )
    mark_levels(ax, stock, vertical=True)
    mark_levels(ax, fishing)
    for text in [text for text in ax.texts if text.get_gid() == _SHARE]:
        text.remove()  # among several fits, nothing would say whose they are
    if len(cloud_x):
        step = -(-len(cloud_x) * (1 + 2 * small) // _MOST_POINTS)
        style = look.minor(BLUE, tr("Draws for {year}", year=last))
        ax.plot(cloud_x[::step], cloud_y[::step], ".", alpha=0.35, mew=0, ms=6 - 2 * small, **style)
        if alone:
            _shares(ax, cloud_x, cloud_y, small)
    style = look.main(INK, None if small else tr("Yearly estimates"))
    ax.plot(x, y, "o-", linewidth=0.7 if small else 0.9, markersize=2.5 - small, **style)
    size = 5.5 if small else 8
    ax.plot(x[0], y[0], "s", mfc="white", ms=size, **look.minor(INK, str(first)))
    ax.plot(x[-1], y[-1], "o", mfc="white", mew=2, ms=size + 1, **look.minor(INK, str(last)))
    if small:
        ax.set_title(tr("Kobe plot"))
    decades = [] if small else [year for year in path.index if year % 10 == 0]
    _label_years(ax, path, [last] if look.label else [last, first, *decades], style["color"])
    ax.set(xlabel=label_of(fit.stock, "b_ratio"), ylabel=label_of(fit.stock, "f_ratio"))


def _label_years(ax: Axes, path: pd.DataFrame, years: list[int], color: str) -> None:
    """A year whose label would lie on an earlier one's gets none."""
    room = np.array([0.1 * ax.get_xlim()[1], 0.05 * ax.get_ylim()[1]])
    labelled: list[Floats] = []
    for year, point in zip(years, path.loc[years].to_numpy(), strict=True):
        if all((np.abs(point - other) > room).any() for other in labelled):
            labelled.append(point)
            offset = _clearest_side(ax, point, path.to_numpy())
            text = ax.annotate(str(year), tuple(point), offset, textcoords="offset points", size=8)
            text.set(color=color, ha="center", va="center")


def _clearest_side(ax: Axes, point: Floats, track: Floats) -> tuple[float, float]:
    """The offset that puts a label furthest from the track, and not outside the axes."""
    dots = ax.figure.dpi / 72
    places = ax.transData.transform(point) + dots * np.array(_SIDES)
    ends = ax.transData.transform(track)
    line = np.linspace(ends[:-1], ends[1:], 8).reshape(-1, 2)
    # A label is twice as wide as it is high.
    gaps = np.abs((places[:, None] - line) / (2, 1)).max(axis=2).min(axis=1, initial=1e6)
    inside = ax.bbox.padded(-10 * dots, -4 * dots)
    return _SIDES[np.argmax(gaps * [inside.contains(*place) for place in places])]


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


def _shares(ax: Axes, x: Floats, y: Floats, small: bool) -> None:
    for large, heavy in _COLORS:
        share = float(np.mean(((x >= 1) == large) & ((y > 1) == heavy)))
        ax.text(
            0.99 if large else 0.01,
            0.985 if heavy else 0.015,
            percent(share),
            transform=ax.transAxes,
            ha="right" if large else "left",
            va="top" if heavy else "bottom",
            fontsize=9 if small else 11,
            gid=_SHARE,
        )
