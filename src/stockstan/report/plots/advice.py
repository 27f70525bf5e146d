"""The control rule, and the projections under it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.illustrations import RULE_SHARES
from stockstan.advice.projection import Scenario
from stockstan.advice.rule import share_of_target
from stockstan.arrays import Floats
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.quantities import name_of
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.catches import yield_by_age
from stockstan.report.plots.common import (
    band,
    few_labels,
    from_zero,
    label_with_ages,
    ordered_colors,
    shortened,
)
from stockstan.report.plots.levels import adopted, distinct_levels, mark_levels
from stockstan.report.style import BLUE, GREY, INK, whole_ticks

_PAST_YEARS = 25
_MOST_BANDS = 3


def control_rule(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    ssb, share = _rule_shares(fit, advice)
    target = advice.reference_points["f_target"]["estimate"] or 0.0
    _rule(fit, advice, "fishing_mortality", ssb, advice.beta * target * share, ax)
    ax.set_title(tr("Control rule"))


def rule_as_catch(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    ssb, share = _rule_shares(fit, advice)
    per_ssb = np.interp(share, RULE_SHARES, np.array(advice.catch_per_ssb, float))
    _rule(fit, advice, "catch", ssb, ssb * per_ssb, ax)
    ax.set_title(tr("Control rule, as catch"))


def _rule_shares(fit: Assessment, advice: CatchAdvice) -> tuple[Floats, Floats]:
    levels = distinct_levels(advice)
    highest = 1.1 * max(*levels.values(), fit.series("ssb")["estimate"].max())
    ssb = np.sort([*np.linspace(0, highest, 400), levels["ssb_ban"], levels["ssb_limit"]])
    return ssb, share_of_target(ssb, levels["ssb_limit"], levels["ssb_ban"])


def _rule(
    fit: Assessment, advice: CatchAdvice, quantity: str, ssb: Floats, values: Floats, ax: Axes
) -> None:
    past_ssb = fit.series("ssb")["estimate"]
    past = fit.series(quantity)["estimate"].reindex(past_ssb.index)
    ax.plot(past_ssb, past, "o", color=GREY, ms=3, label=tr("Past years"))
    ax.plot(past_ssb.iloc[-1], past.iloc[-1], "o", color=INK, label=str(past_ssb.index[-1]))
    ax.plot(ssb, values, color=BLUE, linewidth=2, label=_rule_name(advice))
    mark_levels(ax, distinct_levels(advice), vertical=True)
    ax.set(xlabel=label_of(fit.stock, "ssb"), ylabel=label_with_ages(fit, quantity))
    ax.set(xlim=(0, ssb[-1]), ylim=(0, None))


def _rule_name(advice: CatchAdvice) -> str:
    return tr("Rule, beta {beta:g}", beta=advice.beta)


def yield_and_levels(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    # First, so that the axis holds a level beyond the unfished SSB.
    mark_levels(ax, distinct_levels(advice), vertical=True)
    yield_by_age(fit, "ssb", ax)


def fan(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    """The means, 90% intervals and a few single runs, under the rule and under current F."""
    _past(fit, advice, quantity, ax)
    drawn = ((Scenario(), GREY, tr("Current F")), (Scenario(advice.beta), BLUE, _rule_name(advice)))
    for scenario, color, label in drawn:
        if (own := _rows(advice, scenario, quantity)).empty:
            continue
        if runs := advice.sample_runs.get(scenario.name, {}).get(quantity):
            ax.plot(own["year"], np.array(runs, float), color=color, linewidth=0.45, alpha=0.7)
        band(ax, own["year"], own, color, label)
        ax.lines[-1].set(linewidth=2.2, zorder=3)
    _frame(fit, advice, quantity, ax)


def fixed_catches(advice: CatchAdvice) -> list[float]:
    return sorted(set(advice.settings["projection"]["catches"]))


def fixed_catch_fan(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    """The mean under each fixed catch, and the 90% intervals if they are few enough to read."""
    _past(fit, advice, quantity, ax)
    few = len(fixed_catches(advice)) <= _MOST_BANDS
    for own, color, label in _by_catch(fit, advice, quantity):
        band(ax, own["year"], own if few else own.assign(lower=np.nan, upper=np.nan), color, label)
    _frame(fit, advice, quantity, ax)


def fixed_catch_chance(fit: Assessment, advice: CatchAdvice, level: str, ax: Axes) -> None:
    for own, color, label in _by_catch(fit, advice, f"p_above_{level}"):
        ax.plot(own["year"], 100 * own["estimate"], "o-", color=color, markersize=2.5, label=label)
    ax.set(title=name_of(f"p_above_{level}"), ylabel="%", ylim=(-2, 102))
    whole_ticks(ax.xaxis)


def _by_catch(
    fit: Assessment, advice: CatchAdvice, quantity: str
) -> Iterator[tuple[pd.DataFrame, str, str | None]]:
    """Each fixed catch's rows, colour and label."""
    catches, unit = fixed_catches(advice), unit_of(fit.stock, "catch")
    names = [tr("Catch of {catch} {unit}", catch=f"{c:,.12g}", unit=unit) for c in catches]
    colors = ordered_colors(len(catches) + 1)[:0:-1]  # the lightest is too faint for a line
    rows = [_rows(advice, Scenario(catch=catch), quantity) for catch in catches]
    return zip(rows, colors, few_labels(names), strict=True)


def _rows(advice: CatchAdvice, scenario: Scenario, quantity: str) -> pd.DataFrame:
    rows = advice.projection
    return rows[(rows["quantity"] == quantity) & (rows["scenario"] == scenario.name)]


def _past(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    if not advice.fits:  # a pool has no one past
        past = fit.series(quantity).tail(_PAST_YEARS)
        band(ax, past.index, past, INK, tr("Assessment"))


def _frame(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    mark_levels(ax, distinct_levels(advice) if quantity == "ssb" else adopted(advice, quantity))
    ax.set_title(label_with_ages(fit, quantity))
    from_zero(ax)
    whole_ticks(ax.xaxis)


def by_fit(fit: Assessment, advice: CatchAdvice, name: str, ax: Axes) -> None:
    """The ABC or a reference point of each fit of a pool, and of the pool below them."""
    pool = {"name": tr("Pooled"), "abc": advice.abc, "reference_points": advice.reference_points}
    rows: list[Mapping[str, Any]] = [*advice.fits, pool]
    for place, own in enumerate(rows):
        value = own["abc"] if name == "abc" else own["reference_points"][name]
        color = BLUE if own is pool else INK
        if value["lower"] is not None:
            ax.plot([value["lower"], value["upper"]], [place, place], color=color)
        ax.plot(value["estimate"], place, "o", color=color)
    ax.set_yticks(range(len(rows)), [shortened(own["name"], 22) for own in rows], parse_math=False)
    title = tr("{name}: median and 95% interval", name=label_of(fit.stock, name))
    if name == "abc":
        title = tr("{name}: mean and 90% interval", name=label_of(fit.stock, name))
    ax.set(title=title, xlim=(0, None))
    ax.set_ylim(len(rows) - 0.5, -0.5)
