"""The control rule, and the projections under it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.projection import Scenario
from stockstan.advice.rule import share_of_target
from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, name_of, unit_of
from stockstan.report.plots.common import band, floats, shortened
from stockstan.report.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, whole_ticks

_LEVELS = {"ssb_msy": PURPLE, "ssb_target": GREEN, "ssb_limit": ORANGE, "ssb_ban": RED}
_PAST_YEARS = 25


def distinct_levels(advice: CatchAdvice) -> dict[str, float]:
    """The SSB levels, without an SSBmsy that is also the target."""
    points = advice.reference_points
    levels = {name: points[name]["estimate"] or 0.0 for name in _LEVELS if name in points}
    if "ssb_msy" in points and points["ssb_msy"] == points.get("ssb_target"):
        del levels["ssb_msy"]
    return levels


def control_rule(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    levels, past_ssb = distinct_levels(advice), fit.series("ssb")["estimate"]
    highest = 1.1 * max(*levels.values(), past_ssb.max())
    ssb = np.sort([*np.linspace(0, highest, 400), levels["ssb_ban"], levels["ssb_limit"]])
    target = advice.reference_points["f_target"]["estimate"] or 0.0
    f = advice.beta * target * share_of_target(ssb, levels["ssb_limit"], levels["ssb_ban"])
    past_f = fit.series("fishing_mortality")["estimate"].reindex(past_ssb.index)
    ax.plot(past_ssb, past_f, "o", color=GREY, ms=3, label="Past years")
    ax.plot(past_ssb.iloc[-1], past_f.iloc[-1], "o", color=INK, label=str(past_ssb.index[-1]))
    ax.plot(ssb, f, color=BLUE, linewidth=2, label=f"Rule, beta {advice.beta:g}")
    _mark_levels(ax, advice, vertical=True)
    ax.set(xlabel=label_of(fit.stock, "ssb"), ylabel=label_of(fit.stock, "fishing_mortality"))
    ax.set(title="Control rule", xlim=(0, highest), ylim=(0, None))


def yield_and_levels(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    curve = fit.tables["yield_curve"]
    # Its interval holds at a given F, and would mislead against SSB.
    ax.plot(floats(curve["ssb"]), floats(curve["estimate"]), color=INK)
    _mark_levels(ax, advice, vertical=True)
    ax.set(xlabel=label_of(fit.stock, "ssb"), ylabel=f"Yield ({unit_of(fit.stock, 'catch')})")
    ax.set(title="Equilibrium yield of the fit", xlim=(0, None), ylim=(0, None))


def fan(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    """The recent past, then the means and 90% intervals under the rule and under current F."""
    if not advice.fits:  # a pool has no one past
        past = fit.series(quantity).tail(_PAST_YEARS)
        band(ax, past.index, past, INK, "Assessment")
    rows = advice.projection[advice.projection["quantity"] == quantity]
    for scenario, color in ((Scenario(), GREY), (Scenario(advice.beta), BLUE)):
        own = rows[rows["scenario"] == scenario.name]
        label = "Current F" if scenario.beta is None else f"Rule, beta {advice.beta:g}"
        if not own.empty:
            band(ax, own["year"], own, color, label)
    if quantity == "ssb":
        _mark_levels(ax, advice, vertical=False)
    ax.set(title=label_of(fit.stock, quantity), ylim=(0, None))
    whole_ticks(ax.xaxis)


def by_fit(fit: Assessment, advice: CatchAdvice, name: str, ax: Axes) -> None:
    """The ABC or a reference point of each fit of a pool, and of the pool below them."""
    pool: dict[str, Any] = {
        "name": "Pooled",
        "abc": advice.abc,
        "reference_points": advice.reference_points,
    }
    rows = [*advice.fits, pool]
    for place, own in enumerate(rows):
        value = own["abc"] if name == "abc" else own["reference_points"][name]
        color = BLUE if own is pool else INK
        if value["lower"] is not None:
            ax.plot([value["lower"], value["upper"]], [place, place], color=color)
        ax.plot(value["estimate"], place, "o", color=color)
    ax.set_yticks(range(len(rows)), [shortened(own["name"], 22) for own in rows], parse_math=False)
    kind = "mean and 90%" if name == "abc" else "median and 95%"
    ax.set(title=f"{label_of(fit.stock, name)}: {kind} interval", xlim=(0, None))
    ax.set_ylim(len(rows) - 0.5, -0.5)


def _mark_levels(ax: Axes, advice: CatchAdvice, vertical: bool) -> None:
    line = ax.axvline if vertical else ax.axhline
    for name, level in distinct_levels(advice).items():
        line(level, color=_LEVELS[name], linestyle="--", linewidth=1, label=name_of(name))
