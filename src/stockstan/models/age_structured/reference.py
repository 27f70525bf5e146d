"""Reference points of an age-structured fit, draw by draw, and its status and curves.

Equilibria have mean recruits and mean survival, as projected means do. Per-recruit points have
no process error.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import (
    MAX_F,
    Lifetime,
    Schedule,
    f_multiplier_at_spr,
    max_f_multiplier,
    msy_f_multiplier,
    per_recruit,
    steady_state,
    unfished_spr,
)
from stockstan.biology.solve import find_root
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, note, phrase, warning
from stockstan.models import results
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Summarise, labelled, values_around_first, values_of
from stockstan.models.results import spr_name

Draws = dict[str, Floats]
_CAUSES = {
    "zero_msy": phrase(
        "MSY is 0: the stock-recruit curve cannot sustain even an unfished stock, or recent F is 0"
    ),
    "f_msy_bound": phrase(
        "Yield still rises where F at some age reaches {f:g}, so that bound sets Fmsy", f=MAX_F
    ),
    "f_msy_at_collapse": phrase(
        "The equilibrium Fmsy is at the edge of collapse, where the stock only just replaces itself"
    ),
    "f_msy_near_collapse": phrase(
        "At the equilibrium Fmsy the stock replaces itself only through its strong year classes"
    ),
    "plus_group_errors": phrase(
        "The plus group's survival errors are so large that its mean is hardly bounded, and the "
        "equilibria understate it"
    ),
}
_BLOCK_CELLS = 8000  # draws x years solved together; more would not fit in the CPU's cache
_CURVE_POINTS = 101
_CURVE_DRAWS = 2000


def reference_points(history: History) -> Draws:
    """Per-recruit points, and with a stock-recruit curve those of MSY. %SPR is in percent."""
    schedule, selectivity = history.recent(), history.selectivity
    unit_f, spr0 = history.mean_f(selectivity), unfished_spr(schedule)
    stocks, points = AgePopulation.of_draws(history), {}
    if (f_multiplier := stocks.msy_f_multiplier()) is not None:
        best, unfished = stocks.equilibrium(f_multiplier), stocks.equilibrium(0 * f_multiplier)
        points = {
            "msy": best.catch,
            "b_msy": best.biomass,
            "ssb_msy": best.ssb,
            "f_msy": best.fishing_mortality,
            "spr_msy": 100 * best.spr_ratio,
            "k": unfished.biomass,
            "ssb0": unfished.ssb,
            "r0": unfished.recruits,
        }
    for percent in history.config.reference_points.spr:
        points[spr_name(percent)] = _at_percent(schedule, selectivity, percent) * unit_f
    points["f_0_1"] = _at_tenth_slope(schedule, selectivity) * unit_f
    current = history.current_f
    points["f_current"] = history.mean_f(current)
    points["spr_current"] = 100 * per_recruit(schedule, current).ssb / spr0
    for name, percent_spr in _spr_levels(history, points).items():
        points[f"f_current_over_{name}"] = _f_ratio(schedule, current, percent_spr)
    return points


def reference_warnings(history: History, points: Draws) -> Iterator[Message]:
    """Reasons to distrust the MSY."""
    if (curve := history.recruiting.mean_curve) is None:
        return
    selectivity, unit_f = history.selectivity, history.mean_f(history.selectivity)
    highest = max_f_multiplier(selectivity) * unit_f
    f_multiplier = points["f_msy"] / np.where(unit_f > 0, unit_f, 1)
    margin = per_recruit(history.on_average(), selectivity, f_multiplier).ssb / curve.collapse_spr
    mean_over_median = np.exp(history.recruiting.sd**2 / 2)
    oldest_sd = np.broadcast_to(history.survival_sd, selectivity.shape)[:, -1]
    findings = {
        "zero_msy": points["msy"] <= 0,
        "f_msy_bound": (points["f_msy"] > 0.999 * highest) & (highest > 0),
        "f_msy_at_collapse": (points["msy"] > 0) & (margin < 1.001),
        "f_msy_near_collapse": (margin >= 1.001) & (margin < mean_over_median),
        "plus_group_errors": oldest_sd**2 / 2 > history.most_gain,
    }
    may_be_stochastic = history.config.reference_points.msy != "deterministic"
    for topic, draws in findings.items():
        cause, share = _CAUSES[topic], draws.mean()
        if topic.endswith("collapse") and may_be_stochastic:
            if share > 0.05:  # the report and the advice then do without that equilibrium
                yield note(topic, "{cause}.", cause=cause)
            continue
        if len(draws) > 1 and share > 0.05:
            yield warning(topic, "{cause} (in {share:.0%} of draws).", cause=cause, share=share)
        elif draws.all():
            yield warning(topic, "{cause}.", cause=cause)


def status_by_year(history: History, points: Draws) -> Draws:
    """Each year against the reference points, as (draw, year).

    `spr` and `ypr` are always there, and `f_over_f_target` with a %SPR target. With an MSY,
    `b_over_b_msy` and `f_over_f_msy` solve for MSY again with each year's selectivity, while
    `ssb_over_ssb_msy` and `f_over_f_msy_spr` use the one MSY and its %SPR.
    """
    block = max(1, _BLOCK_CELLS // len(history.years))
    rows = [slice(start, start + block) for start in range(0, len(history.f), block)]
    parts = [_status(history[r], {name: v[r] for name, v in points.items()}) for r in rows]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def kobe_ratios(history: History, status: Draws) -> Draws:
    """`b_ratio` and `f_ratio` in the config's chosen way; nothing without an MSY."""
    if "f_over_f_msy" not in status:
        return {}
    if history.config.reference_points.kobe == "spr":
        return {"b_ratio": status["ssb_over_ssb_msy"], "f_ratio": status["f_over_f_msy_spr"]}
    return {"b_ratio": status["b_over_b_msy"], "f_ratio": status["f_over_f_msy"]}


def _status(history: History, points: Draws) -> Draws:
    by_year, recent, f = history.by_year, history.on_average(axes=2), history.f
    each = per_recruit(by_year, f)
    status = {
        "spr": 100 * each.ssb / unfished_spr(by_year),
        "ypr": each.catch / history.config.units.biomass_factor,
    }
    for name, percent in _spr_levels(history, points).items():
        suffix = "_spr" if name == "f_msy" else ""
        status[f"f_over_{name}{suffix}"] = _f_ratio(by_year, f, percent[:, None])
    if (curve := history.recruiting.mean_curve) is not None:
        curve, fished = curve[:, None], f.sum(axis=-1) > 0
        if not fished.all():  # a year without fishing has no selectivity of its own
            f = np.where(fished[..., None], f, history.selectivity[:, None])
        f_multiplier = msy_f_multiplier(recent, curve, f, grid=7)  # once for every draw and year
        with np.errstate(divide="ignore"):
            status["f_over_f_msy"] = np.where(fished, 1 / f_multiplier, 0.0)
            b_msy = steady_state(recent, curve, f, f_multiplier).biomass
            status["b_over_b_msy"] = history.biomass / b_msy
            status["ssb_over_ssb_msy"] = history.ssb / points["ssb_msy"][:, None]
    return status


def _spr_levels(history: History, points: Draws) -> Draws:
    """The %SPR of Fmsy and of the rule's target, where they exist."""
    levels = {"f_msy": points["spr_msy"]} if "spr_msy" in points else {}
    target = history.config.projection.rule.f_target
    if target is not None and target.spr is not None:
        levels["f_target"] = np.full(len(history.f), target.spr)
    return levels


def _at_percent(schedule: Schedule, selectivity: Floats, percent: Floats | float) -> Floats:
    """The multiplier; infinite if no F is high enough, as when fish spawn before being caught."""
    found = f_multiplier_at_spr(schedule, selectivity, percent / 100 * unfished_spr(schedule))
    return np.where(found < max_f_multiplier(selectivity) * (1 - 1e-9), found, np.inf)


def _f_ratio(schedule: Schedule, f: Floats, percent: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 1 / _at_percent(schedule, f, percent)


def _at_tenth_slope(schedule: Schedule, selectivity: Floats) -> Floats:
    """F0.1: where yield per recruit rises a tenth as fast as it does with no fishing."""
    life, highest = Lifetime(schedule, selectivity), max_f_multiplier(selectivity)
    step = 1e-7 * highest

    def rise(f_multiplier: Floats) -> Floats:
        return life.totals(f_multiplier + step).catch - life.totals(f_multiplier).catch

    tenth = 0.1 * rise(0 * step)
    return find_root(lambda root: rise(root**2) - tenth, 0.0, np.sqrt(highest), 1e-6) ** 2


def curve_tables(history: History, values: Summarise = values_of) -> dict[str, pd.DataFrame]:
    """`per_recruit`, and with a stock-recruit curve the tables of yield and recruitment."""
    history = history[:: -(-len(history.f) // _CURVE_DRAWS)]
    schedule, selectivity = history.recent(), history.selectivity
    curve = history.recruiting.mean_curve
    unit_f, spr0 = history.mean_f(selectivity), unfished_spr(schedule)
    if not unit_f.all():
        return {}
    lowest_spr = 0.05 * spr0 if curve is None else np.maximum(curve.collapse_spr, 0.01 * spr0)
    last_f = float(np.median(f_multiplier_at_spr(schedule, selectivity, lowest_spr) * unit_f))
    current_f = np.median(history.mean_f(history.current_f))
    f = np.linspace(0, 1.1 * max(last_f, current_f), _CURVE_POINTS)
    each = per_recruit(history.recent(axes=2), selectivity[:, None], f / unit_f[:, None])
    table = labelled(values(each.catch / history.config.units.biomass_factor), fishing_mortality=f)
    table.insert(1, "spr", values(100 * each.ssb / np.reshape(spr0, (-1, 1)))["estimate"])
    if curve is None:
        return {"per_recruit": table}
    ssb = np.linspace(0, 1.2 * values(history.ssb)["estimate"].max(), _CURVE_POINTS)
    stocks = AgePopulation.of_draws(history)
    centre = AgePopulation.of_draws(history[:1]) if values is values_around_first else None
    return {"per_recruit": table, **results.curve_tables(stocks, f, ssb, values, centre)}
