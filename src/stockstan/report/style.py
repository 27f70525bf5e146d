"""The look of every figure. Nothing here touches pyplot or outlives its `with` block."""

from contextlib import AbstractContextManager
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler
from matplotlib.ticker import (
    FuncFormatter,
    LogFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
    ScalarFormatter,
)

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
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.0f}"))


def plain_ticks(ax: Axes) -> None:
    """Make each default tick label complete in itself, with no offset or formula."""
    for axis in (ax.xaxis, ax.yaxis):
        formatter = axis.get_major_formatter()
        low, high = sorted(axis.get_view_interval())
        if isinstance(formatter, LogFormatter):
            subs = (1, 2, 5) if high < 40 * low else (1, 3) if high < 300 * low else (1,)
            narrow = high < 4 * low
            axis.set_major_locator(MaxNLocator(4) if narrow else LogLocator(subs=subs, numticks=6))
            axis.set_minor_locator(NullLocator())
            axis.set_major_formatter(lambda x, place: _tick_text(x, place, x, separated=True))
        elif isinstance(formatter, ScalarFormatter):
            if axis.isDefault_majloc:
                axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            largest = max(abs(low), abs(high))
            separated = axis is ax.yaxis or largest >= 1e4  # else it may hold years
            axis.set_major_formatter(partial(_tick_text, largest=largest, separated=separated))


def _tick_text(x: float, _: object, largest: float, separated: bool) -> str:
    """A label short enough for the fixed margins, in the form that suits the largest one."""
    if abs(x) <= 1e-12 * largest:
        return "0"
    if largest >= 1e10 or largest < 1e-3:
        return f"{x:.4g}"
    if largest >= 1e6:
        return f"{x / 1e6:,.7g}M"
    return f"{x:,.7g}" if separated else f"{x:.6g}"
