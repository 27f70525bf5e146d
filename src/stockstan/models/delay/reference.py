"""MSY, the Kobe ratios and the equilibrium curves, draw by draw."""

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.delay import MAX_DELAY_F, Life
from stockstan.biology.delay_equilibrium import (
    catch_in_years,
    f_at_spr,
    f_msy,
    per_recruit,
    steady_state,
    unfished_biomass,
    unfished_ssb_per_recruit,
)
from stockstan.models.assessment import values_of
from stockstan.models.delay.history import age_labels
from stockstan.models.delay.posterior import Posterior
from stockstan.models.recruitment_table import recruitment_table
from stockstan.models.yield_by_age import yield_by_age

_CHUNK_CELLS = 2500  # draws x years solved together; more would not fit in the CPU's cache
_CURVE_DRAWS = 1000
_CURVE_POINTS = 61


def reference_points(posterior: Posterior) -> dict[str, Floats]:
    life, pattern = posterior.life, posterior.pattern
    unfished = unfished_ssb_per_recruit(life)
    best_f = f_msy(life, posterior.curve, pattern)
    best = steady_state(life, posterior.curve, pattern, best_f)
    points = {
        "msy": best.catch,
        "b_msy": best.biomass,
        "f_msy": best_f,
        "k": unfished_biomass(life, posterior.parameters["ssb0"]),
        "ssb_msy": best.ssb,
        "spr_msy": 100 * per_recruit(life, best_f[:, None] * pattern).ssb / unfished,
    }
    for percent in posterior.design.stock.config.reference_points.spr:
        f = f_at_spr(life, pattern, np.broadcast_to(percent / 100 * unfished, len(posterior)))
        points[f"f_spr{percent:g}".replace(".", "_")] = np.where(f < MAX_DELAY_F, f, np.inf)
    return points


def kobe_ratios(posterior: Posterior, biomass: Floats, yearly_f: Floats) -> dict[str, Floats]:
    """Each year against the MSY of its own seasonal pattern. Infinite where MSY is 0."""
    size = (
        max(_CHUNK_CELLS // posterior.f.shape[1], 1) if posterior.design.calendar.monthly else 10**9
    )
    parts = [_yearly_msy(posterior, slice(i, i + size)) for i in range(0, len(posterior), size)]
    best_f, best_biomass = np.concatenate(parts, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        f_ratio = np.where(yearly_f > 0, yearly_f / best_f, 0.0)
        # A stock that cannot sustain itself has no Bmsy to be above.
        return {"b_ratio": np.where(best_f > 0, biomass / best_biomass, 0.0), "f_ratio": f_ratio}


def _yearly_msy(posterior: Posterior, draws: slice) -> Floats:
    life, curve = posterior.life[draws, None], posterior.curve[draws, None]
    pattern = posterior.pattern[draws, None]
    if posterior.design.calendar.monthly:
        f = posterior.f[draws]
        total = f.sum(axis=2, keepdims=True)
        # A year without fishing has no pattern of its own.
        pattern = np.where(total > 0, f / np.where(total > 0, total, 1), pattern)
    best_f = f_msy(life, curve, pattern)
    return np.stack([best_f, steady_state(life, curve, pattern, best_f).biomass])


def curve_tables(posterior: Posterior) -> dict[str, pd.DataFrame]:
    """The curves of the posterior medians, within the intervals of the draws' own."""
    middle, history = posterior.medians, posterior.history
    life = middle.life
    some = posterior[:: max(len(posterior) // _CURVE_DRAWS, 1)]
    ssb = np.median(history.ssb, axis=0)
    highest = max(1.2 * ssb.max(), 1.1 * float(reference_points(middle)["ssb_msy"][0]))
    ssbs = np.linspace(0, highest, _CURVE_POINTS)
    recruits = values_of(some.curve[:, None].recruits(ssbs), middle.curve.recruits(ssbs))

    best_f = f_msy(life, middle.curve, middle.pattern)[0]
    collapse = f_at_spr(life, middle.pattern, middle.curve.collapse_spr)[0]
    heaviest = np.median(posterior.f.sum(axis=2), axis=0).max()
    top = min(max(1.1 * min(collapse, 5 * best_f), 1.1 * heaviest), MAX_DELAY_F)
    fs = np.union1d(np.linspace(0, top, _CURVE_POINTS), [best_f])
    steady = steady_state(life, middle.curve, middle.pattern, fs)
    yields = steady_state(some.life[:, None], some.curve[:, None], some.pattern[:, None], fs).catch
    axes = pd.DataFrame({"fishing_mortality": fs, "biomass": steady.biomass, "ssb": steady.ssb})
    curve = pd.concat([axes, values_of(yields, steady.catch)], axis=1)
    by_age = _yield_per_recruit(life, fs[:, None] * middle.pattern)

    lag, years = life.spawning_lag, np.array(posterior.design.calendar.years)
    bias = posterior.parameters["sigma_r"][:, None] ** 2 / 2  # the curve is the mean
    pairs = {
        "year": years[lag:],
        "ssb": ssb[: len(years[lag:])],
        "recruits": middle.recruits[0, lag:],
    }
    return {
        "stock_recruit": pd.DataFrame(pairs),
        "recruitment": recruitment_table(
            years, history.ssb, posterior.recruits, lag, posterior.curve, bias
        ),
        "recruitment_curve": pd.concat([pd.DataFrame({"ssb": ssbs}), recruits], axis=1),
        "yield_curve": curve,
        "yield_by_age": yield_by_age(curve, by_age, age_labels(life)),
    }


def _yield_per_recruit(life: Life, f: Floats) -> Floats:
    """As (row of `f`, age). The plus group has what the younger ages leave."""
    young = [catch_in_years(life, f, np.array([year])) for year in range(life.classes)]
    return np.column_stack([*young, np.maximum(per_recruit(life, f).catch - sum(young), 0)])
