"""MSY, the Kobe ratios and the equilibrium curves, draw by draw."""

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.delay import MAX_DELAY_F
from stockstan.biology.delay_equilibrium import (
    f_at_spr,
    f_msy,
    steady_state,
    unfished_biomass,
    unfished_ssb_per_recruit,
)
from stockstan.models import results
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior

_CHUNK_CELLS = 2500  # draws x years solved together; more would not fit in the CPU's cache
_CURVE_DRAWS = 1000
_CURVE_POINTS = 61


def reference_points(posterior: Posterior) -> dict[str, Floats]:
    stocks, life = DelayPopulation.of_draws(posterior), posterior.life
    best, unfished = stocks.equilibrium(stocks.msy_f_multiplier()), unfished_ssb_per_recruit(life)
    points = {
        "msy": best.catch,
        "b_msy": best.biomass,
        "f_msy": best.fishing_mortality,
        "k": unfished_biomass(life, posterior.parameters["ssb0"]),
        "ssb_msy": best.ssb,
        "spr_msy": 100 * best.spr_ratio,
    }
    for percent in posterior.design.stock.config.reference_points.spr:
        f = f_at_spr(
            life, stocks.selectivity, np.broadcast_to(percent / 100 * unfished, len(posterior))
        )
        points[results.spr_name(percent)] = np.where(f < MAX_DELAY_F, f, np.inf)
    return points


def kobe_ratios(posterior: Posterior, biomass: Floats, yearly_f: Floats) -> dict[str, Floats]:
    """Each year against the MSY of its own season. Infinite where MSY is 0."""
    draws, years, steps = posterior.f.shape
    size = max(_CHUNK_CELLS // years, 1) if steps > 1 else draws
    parts = [_yearly_msy(posterior, slice(i, i + size)) for i in range(0, draws, size)]
    best_f, best_biomass = np.concatenate(parts, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        f_ratio = np.where(yearly_f > 0, yearly_f / best_f, 0.0)
        # A stock that cannot sustain itself has no Bmsy to be above.
        return {"b_ratio": np.where(best_f > 0, biomass / best_biomass, 0.0), "f_ratio": f_ratio}


def _yearly_msy(posterior: Posterior, draws: slice) -> Floats:
    life, curve = posterior.life[draws, None], posterior.curve[draws, None]
    season = posterior.season[draws, None]
    if posterior.design.calendar.monthly:
        f = posterior.f[draws]
        total = f.sum(axis=2, keepdims=True)
        # A year without fishing has no season of its own.
        season = np.where(total > 0, f / np.where(total > 0, total, 1), season)
    best_f = f_msy(life, curve, season)
    return np.stack([best_f, steady_state(life, curve, season, best_f).biomass])


def curve_tables(posterior: Posterior) -> dict[str, pd.DataFrame]:
    """The curves of the posterior medians, within the intervals of the draws' own."""
    centre = DelayPopulation.of_draws(posterior.medians)
    some = DelayPopulation.of_draws(posterior[:: max(len(posterior) // _CURVE_DRAWS, 1)])
    best_f, ssb = centre.msy_f_multiplier(), np.median(posterior.history.ssb, axis=0)
    highest = max(1.2 * ssb.max(), 1.1 * centre.equilibrium(best_f).ssb[0])
    collapse = f_at_spr(centre.life, centre.selectivity, centre.curve.collapse_spr)[0]
    heaviest = np.median(posterior.f.sum(axis=2), axis=0).max()
    top = min(max(1.1 * min(collapse, 5 * best_f[0]), 1.1 * heaviest), MAX_DELAY_F)
    f = np.union1d(np.linspace(0, top, _CURVE_POINTS), best_f)
    return results.curve_tables(some, f, np.linspace(0, highest, _CURVE_POINTS), centre=centre)
