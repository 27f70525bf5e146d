"""The reference points that advice adopts, as lines on other figures."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.levels import SSB_LEVELS
from stockstan.models.assessment import Assessment
from stockstan.quantities import name_of
from stockstan.report.plots.common import estimate_of, floats
from stockstan.report.style import GREEN, INK, ORANGE, PURPLE, RED

# As FRA draws them. The dashes tell them apart in black and white.
_LINES = {
    "ssb_msy": (PURPLE, (0, (7, 2))),
    "ssb_target": (GREEN, "--"),
    "ssb_limit": (ORANGE, "-."),
    "ssb_ban": (RED, ":"),
    "f_target": (INK, (0, (5, 2, 1, 2, 1, 2))),
}


def distinct_levels(advice: CatchAdvice) -> dict[str, float]:
    """The SSB levels, without an SSBmsy that is also the target."""
    points = advice.reference_points
    names = [name for name in ("ssb_msy", *SSB_LEVELS) if name in points]
    if "ssb_msy" in points and points["ssb_msy"] == points.get("ssb_target"):
        names.remove("ssb_msy")
    return {name: points[name]["estimate"] or 0.0 for name in names}


def adopted(advice: CatchAdvice | None, quantity: str) -> dict[str, float]:
    """The rule's points that are measured in this quantity."""
    points = {} if advice is None else advice.reference_points
    names = {"ssb": SSB_LEVELS, "fishing_mortality": ("f_target",)}.get(quantity, ())
    return {name: points[name]["estimate"] or 0.0 for name in names if name in points}


def on_kobe_axes(
    fit: Assessment, advice: CatchAdvice | None
) -> tuple[dict[str, float], dict[str, float]]:
    """The adopted SSB levels and target F, over the fit's own MSY levels, as the axes are.

    On an axis of total biomass, an SSB stands at the biomass that holds it in equilibrium.
    """
    stock, unit = adopted(advice, "ssb"), estimate_of(fit, "ssb_msy")
    if fit.stock.config.reference_points.kobe != "spr":
        stock, unit = _as_biomass(fit, stock), estimate_of(fit, "b_msy")
    fishing = adopted(advice, "fishing_mortality")
    return _over(stock, unit), _over(fishing, estimate_of(fit, "f_msy"))


def mark_levels(ax: Axes, levels: Mapping[str, float], vertical: bool = False) -> None:
    line = ax.axvline if vertical else ax.axhline
    for name, level in levels.items():
        color, dashes = _LINES[name]
        line(level, color=color, linestyle=dashes, linewidth=1.2, label=name_of(name))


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
