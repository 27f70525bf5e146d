"""The look of every figure, and the marks and labels that several of them share.

Nothing here touches pyplot or outlives its `with` block.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import colormaps, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from numpy.typing import ArrayLike
from rich.cells import cell_len

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.ices_points import SSB_POINTS, STATUS_F_POINTS
from stockstan.advice.levels import SSB_LEVELS
from stockstan.advice.status import has_other_msy
from stockstan.core.arrays import spans_of
from stockstan.core.language import tr
from stockstan.core.quantities import name_of, unit_ladders
from stockstan.inputs.config.fields import Span
from stockstan.models.assessment import Assessment
from stockstan.models.stated_biology import selectivity
from stockstan.report.labels import label_of, unit_of

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, GREY, INK = "#cc79a7", "#56b4e9", "#8a8f98", "#1f2933"
PALETTE = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
# For the Chinese and Korean characters that the Japanese font lacks: Linux, Windows and macOS.
_SYSTEM_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.usetex": False,
    "text.hinting": "no_hinting",  # faster, and the page scales the image anyway
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares Matplotlib measuring every tick label
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.prop_cycle": cycler(color=PALETTE),
    "grid.color": "#e8eaed",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "lines.markersize": 3.5,
    "legend.edgecolor": "#d5d9de",
    "legend.framealpha": 0.9,
    "legend.fontsize": 8.5,
    "xtick.bottom": False,  # the grid marks the ticks
    "ytick.left": False,
    "xtick.major.pad": 1,
    "ytick.major.pad": 0.5,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
}
_LEAST_SIZE = 0.8  # of a title's font, before it takes two lines
# As FRA draws them. The dashes tell them apart in black and white.
_LINES = {
    "ssb_msy": (PURPLE, (0, (7, 2))),
    "ssb_target": (GREEN, "--"),
    "ssb_limit": (ORANGE, "-."),
    "ssb_ban": (RED, ":"),
    "f_target": (INK, (0, (5, 2, 1, 2, 1, 2))),
    "msy_btrigger": (GREEN, "--"),
    "bpa": (ORANGE, "-."),
    "blim": (RED, ":"),
    "f_msy": (PURPLE, (0, (7, 2))),
    "f_p05": (SKY, (0, (5, 2, 1, 2, 1, 2))),
    "f_lim": (INK, (0, (1, 3))),
}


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


@cache
def font_families() -> list[str]:
    """Matplotlib takes each character from the first of these that has it."""
    families = ["DejaVu Sans"]
    # Importing matplotlib_fontja would change the user's own default font, so only find its file.
    package = find_spec("matplotlib_fontja")
    if package and package.origin:
        font_manager.fontManager.addfont(Path(package.origin).parent / "fonts" / "ipaexg.ttf")
        families.append("IPAexGothic")
    installed = set(font_manager.fontManager.get_font_names())
    return families + [name for name in _SYSTEM_FONTS if name in installed]


def figure_style() -> AbstractContextManager[None]:
    """Matplotlib's defaults with our changes, whatever the user's own settings are."""
    settings: Any = {**mpl.rcParamsDefault, **_SETTINGS, "font.family": font_families()}
    del settings["backend"]
    return mpl.rc_context(settings)


def whole_ticks(axis: Axis, most: int = 6) -> None:
    """Ticks for years or ages: whole numbers with no thousands separator."""
    locator = ticker.MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    axis.set(major_locator=locator, major_formatter=lambda x, _: f"{x:.0f}")


def plain_ticks(ax: Axes) -> None:
    """Make each default tick label complete in itself, with no offset or formula."""
    for axis in (ax.xaxis, ax.yaxis):
        formatter = axis.get_major_formatter()
        low, high = sorted(axis.get_view_interval())
        if isinstance(formatter, ticker.LogFormatter):
            subs = (1, 2, 5) if high < 40 * low else (1, 3) if high < 300 * low else (1,)
            wide = ticker.LogLocator(subs=subs, numticks=6)
            axis.set_major_locator(ticker.MaxNLocator(4) if high < 4 * low else wide)
            axis.set_minor_locator(ticker.NullLocator())
            axis.set_major_formatter(lambda x, place: _tick_text(x, place, x, separated=True))
        elif isinstance(formatter, ticker.ScalarFormatter):
            if axis.isDefault_majloc:
                axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            largest = max(abs(low), abs(high))
            if (size := _larger_unit(ax, axis, largest)) > 1:
                axis.set_major_formatter(partial(_tick_in, size))
                continue
            separated = axis is ax.yaxis or largest >= 1e4  # else it may hold years
            axis.set_major_formatter(partial(_tick_text, largest=largest, separated=separated))


def fit_labels(ax: Axes, spare_inches: float) -> None:
    """Shrink a title or label that is longer than its panel, and break a much longer title."""
    width, height = ax.bbox.width + spare_inches * ax.figure.dpi, ax.bbox.height
    for text in (_title(ax), ax.xaxis.label, ax.yaxis.label):
        upright = text is ax.yaxis.label
        room = height + 0.6 * ax.figure.dpi if upright else width
        # Measuring is slow, and no letter is wider than it is high.
        if cell_len(text.get_text()) * float(text.get_fontsize()) * ax.figure.dpi / 72 < room:
            continue
        if (share := room / max(text.get_window_extent().size)) < _LEAST_SIZE and not upright:
            text.set(text=_in_two_lines(text.get_text()), fontsize=8.5, linespacing=1.0)
            share = room / max(text.get_window_extent().size)
        text.set_fontsize(float(text.get_fontsize()) * min(share, 1))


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
    text = ", ".join(spans_of(ages))
    return text + "+" * (oldest in ages and labels[-1].endswith("+"))


def label_with_ages(fit: Assessment, key: str) -> str:
    """A quantity's name and unit, and for F its ages."""
    if key == "fishing_mortality" and (ages := f_ages(fit)):
        return tr("Mean F, ages {ages} ({unit})", ages=ages, unit=unit_of(fit.stock, key))
    if key == "fishing_mortality" and selectivity(fit.stock):
        return tr("Fully selected F ({unit})", unit=unit_of(fit.stock, key))
    return label_of(fit.stock, key)


def distinct_levels(advice: CatchAdvice) -> dict[str, float]:
    """The SSB levels, without an SSBmsy that is also the target."""
    points = advice.reference_points
    names = [name for name in ("ssb_msy", *SSB_LEVELS, *SSB_POINTS) if name in points]
    if "ssb_msy" in points and points["ssb_msy"] == points.get("ssb_target"):
        names.remove("ssb_msy")
    return {name: points[name]["estimate"] or 0.0 for name in names}


def adopted(advice: CatchAdvice | None, quantity: str) -> dict[str, float]:
    """The rule's points that are measured in this quantity."""
    points = {} if advice is None else advice.reference_points
    names = {"ssb": SSB_LEVELS, "fishing_mortality": ("f_target",)}.get(quantity, ())
    if advice and advice.ices:
        names = {"ssb": SSB_POINTS, "fishing_mortality": STATUS_F_POINTS}.get(quantity, ())
    return {name: points[name]["estimate"] or 0.0 for name in names if name in points}


def on_kobe_axes(
    fit: Assessment, advice: CatchAdvice | None
) -> tuple[dict[str, float], dict[str, float]]:
    """The adopted SSB levels and target F, over the MSY levels, as the axes are.

    On an axis of total biomass, an SSB stands at the biomass that holds it in equilibrium.
    """
    stock, unit = adopted(advice, "ssb"), estimate_of(fit, "ssb_msy")
    if fit.stock.config.reference_points.kobe != "spr":
        # A stochastic Bmsy lies off the equilibrium curve, and a target of SSBmsy must stand at 1.
        on_curve = _as_biomass(fit, {"ssb_msy": unit} if unit and has_other_msy(fit) else {})
        stock, unit = _as_biomass(fit, stock), on_curve.get("ssb_msy", estimate_of(fit, "b_msy"))
    fishing = adopted(advice, "fishing_mortality")
    return _over(stock, unit), _over(fishing, estimate_of(fit, "f_msy"))


def mark_levels(ax: Axes, levels: Mapping[str, float], vertical: bool = False) -> None:
    line = ax.axvline if vertical else ax.axhline
    for name, level in levels.items():
        color, dashes = _LINES[name]
        line(level, color=color, linestyle=dashes, linewidth=1.2, label=name_of(name))


def yearly_axes(ax: Axes, zero: bool = False, ticks: int = 6, **settings: Any) -> None:
    """Finish a panel that has years or ages along x. With `zero`, y starts at zero."""
    ax.set(**settings)
    if zero:
        from_zero(ax)
    whole_ticks(ax.xaxis, ticks)


def _title(ax: Axes) -> Text:
    texts = (child for child in ax.get_children() if isinstance(child, Text))
    return next(text for text in texts if text.get_text() == ax.get_title("left"))


def _in_two_lines(text: str) -> str:
    middle = len(text) // 2
    spaces = [place for place, letter in enumerate(text) if letter == " "]
    cut = min(spaces, key=lambda place: abs(place - middle), default=middle)
    return f"{text[:cut]}\n{text[cut:].lstrip()}"


def _larger_unit(ax: Axes, axis: Axis, largest: float) -> int:
    """Put an axis of millions into a larger unit, and give that unit's size in the old one."""
    labels = (axis.label, _title(ax)) if axis is ax.yaxis else (axis.label,)
    for label, ladder in product(labels if largest >= 1e6 else (), unit_ladders()):
        for step, unit in enumerate(ladder):
            bare = label.get_text() == unit
            old = unit if bare else tr("{name} ({unit})", name="", unit=unit).strip()
            if label.get_text().endswith(old):
                steps = min(int(np.log10(largest) - 1) // 3, len(ladder) - 1 - step)
                new = old.replace(unit, ladder[step + steps])
                label.set_text(label.get_text().removesuffix(old) + new)
                return 1000**steps
    return 1


def _tick_in(size: int, x: float, _: object) -> str:
    return f"{x / size:,.7g}"


def _tick_text(x: float, _: object, largest: float, separated: bool) -> str:
    """A label short enough for the fixed margins, in the form that suits the largest one."""
    if abs(x) <= 1e-12 * largest:
        return "0"
    if largest >= 1e10 or largest < 1e-3:
        return f"{x:.4g}"
    if largest >= 1e6:
        return f"{x / 1e6:,.7g}M"
    return f"{x:,.7g}" if separated else f"{x:.6g}"


def _as_biomass(fit: Assessment, levels: Mapping[str, float]) -> dict[str, float]:
    if not levels or "yield_curve" not in fit.tables:
        return {}
    curve = fit.tables["yield_curve"].query("ssb > 0").sort_values("ssb")
    if curve.empty:
        return {}
    ssb, ratio = floats(curve["ssb"]), floats(curve["biomass"] / curve["ssb"])
    return {name: level * float(np.interp(level, ssb, ratio)) for name, level in levels.items()}


def _over(levels: Mapping[str, float], unit: float | None) -> dict[str, float]:
    return {name: level / unit for name, level in levels.items()} if unit else {}
