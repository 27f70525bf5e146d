"""Rough guesses from the catches alone. They guide the sampler and leave the posterior as it is."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stockstan.arrays import Floats
from stockstan.biology.delay_equilibrium import per_recruit
from stockstan.models import priors
from stockstan.models.delay.design import Design
from stockstan.models.delay.stan_data import hyperpriors, table

_RECRUIT_PRECISION = 20.0
_TYPICAL_SPREADS = {"sigma_r": 0.3, "sigma_c": 0.12, "sigma_f": 0.06, "sigma_trend": 0.06}


def guide_data(design: Design) -> dict[str, Any]:
    """The last part of stan/delay/data.stan."""
    life = design.life
    levels = np.linspace(-9, 3, 49)
    unit = per_recruit(life, np.exp(levels)[:, None] * catch_shares(design))
    trend = gaussian_filter1d(log_yearly_catch(design), 1.5)
    lagged = np.pad(trend, (life.spawning_lag, 0), "edge")[: len(trend)]
    return {
        "n_level_table": len(levels),
        "recruits_table": table(levels, np.log(life.growth.w0 / unit.catch)),
        "ssb_table": table(levels, np.log(unit.ssb / unit.catch)),
        "parents_trend": np.exp(lagged),
        "log_first_catch": log_yearly_catch(design)[0],
        "recruit_precision": _RECRUIT_PRECISION,
    }


def log_yearly_catch(design: Design) -> Floats:
    """In Stan's units, carried across missing and zero catches."""
    catches = design.catches
    covered = catches.observed @ catch_shares(design)
    total = np.nansum(catches.by_step, axis=1) / design.biomass_unit
    known = np.flatnonzero(total > 0)
    return np.interp(np.arange(len(total)), known, np.log(total[known] / covered[known]))


def catch_shares(design: Design) -> Floats:
    """Each step's share of a typical year's catch."""
    by_step = design.catches.by_step
    means = np.nansum(by_step, axis=0) / np.maximum(np.isfinite(by_step).sum(axis=0), 1)
    return means / means.sum()


def yearly_f(design: Design) -> float:
    """A middling yearly F within the bounds."""
    bounds, open_steps = design.priors.fishing_mortality, np.count_nonzero(catch_shares(design))
    margin = min((bounds.upper / bounds.lower) ** 0.3, 3)
    low, high = open_steps * bounds.lower * margin, open_steps * bounds.upper / margin
    return float(np.clip(1.5 * design.life.natural_mortality, low, high))


def free_hyperparameters(design: Design) -> Floats:
    """A middling value of Stan's `free`."""
    values = [_TYPICAL_SPREADS.get(name, 0.4) for name in design.priors.spreads]
    f = yearly_f(design) * catch_shares(design)
    recruits = design.biomass_unit / per_recruit(design.life, f).catch
    state = recruits * design.life.per_recruit(design.life.natural_mortality + f.sum())
    measured = design.terms.measured(np.tile(state, (1, design.calendar.n_steps, 1)))[0]
    ratios = design.surveys.rows["value"] / measured
    values += list(ratios.groupby(design.surveys.block_of).median())
    return np.array(priors.free_values(hyperpriors(design), values))


def productivity_surprise(design: Design) -> Floats:
    """An SSB0 a little above the least the catches need, and a break point below the stock."""
    return np.array([0.2, 0, -0.7 if "break_point" in design.priors.productivity else 0])
