"""Rough guesses from the data alone. They guide the sampler and leave the posterior as it is.

The basis of F's walk comes from the model made linear about a steady stock. Any invertible basis
gives the same posterior; in this one the prior and the catches both leave the coefficients nearly
independent.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from stockstan.biology.delay import Processes, equilibrium_opening, per_recruit, run_year
from stockstan.core.arrays import Floats
from stockstan.models import priors
from stockstan.models.delay.design import Design
from stockstan.models.delay.priors import catchability_name
from stockstan.models.delay.stan_data import hyperpriors, lookup_table
from stockstan.models.priors import quantiles

_TYPICAL = {"sigma_r": 0.35, "sigma_c": 0.12, "sigma_f": 0.06, "sigma_trend": 0.02}
_TYPICAL |= {"sigma_season": 0.1, "sigma_survival": 0.1, "sigma_weight": 0.1}
_SURVIVAL_PRECISION = 30.0
_DISPERSAL = 0.7  # a factor of 2 either way


def guide_data(design: Design, f_shape: Floats) -> dict[str, Any]:
    """The tables of stan/data/sampler.stan."""
    life, log_catch = design.life, log_yearly_catch(design)
    levels = np.linspace(-9, 3, 49)
    unit = per_recruit(life, np.exp(levels)[:, None] * catch_shares(design))
    typical = design.catches.weights @ log_catch
    log_recruits = typical - np.log(unit.catch)
    trend = log_catch - typical
    if design.calendar.monthly:
        trend = gaussian_filter1d(trend - f_shape.reshape(-1, 12).max(axis=1), 1.5)
    elif not design.preset.f_follows_catch:  # whose F is too stiff to follow each year's catch
        trend = gaussian_filter1d(trend, 1.5)
    return {
        "n_level_table": len(levels),
        "recruits_table": lookup_table(levels, log_recruits + np.log(life.growth.w0)),
        "ssb_table": lookup_table(levels, log_recruits + np.log(unit.ssb)),
        "parents_trend": np.exp(np.pad(trend, (life.spawning_lag, 0), "edge")[: len(trend)]),
        "log_first_catch": log_catch[0] - typical,
        "f_shape": f_shape,
        "survival_precision": _SURVIVAL_PRECISION,
    }


def log_yearly_catch(design: Design) -> Floats:
    """In Stan's units, carried across missing and zero catches."""
    catches = design.catches
    covered = catches.known @ catch_shares(design)
    total = catches.yearly / design.biomass_unit
    known = np.flatnonzero(total > 0)
    return np.interp(np.arange(len(total)), known, np.log(total[known] / covered[known]))


def catch_shares(design: Design) -> Floats:
    """Each step's share of a typical year's catch."""
    by_step = design.catches.by_step
    means = np.nansum(by_step, axis=0) / np.maximum(np.isfinite(by_step).sum(axis=0), 1)
    return means / means.sum()


def jumps_of(design: Design, log_catch: Floats, least: float) -> Floats:
    """The sum so far of the changes in catch too large for any but a Student-t step of F.

    `log_catch` is by step, NaN where there is none.
    """
    known = np.flatnonzero(np.isfinite(log_catch))
    changes = np.diff(log_catch[known], prepend=log_catch[known[0]])
    odd = design.preset.f_follows_catch & (np.abs(changes) > max(least, 4 * _spread(changes)))
    return np.interp(np.arange(len(log_catch)), known, np.cumsum(changes * odd))


def followed_trend(design: Design, by_year: Floats) -> Floats:
    """The slow changes in log catch, which F follows under the general priors whatever the SDs."""
    return design.preset.f_follows_catch * gaussian_filter1d(by_year, 2.5, mode="nearest")


def centred(design: Design, by_step: Floats) -> Floats:
    """Shifted to 0 where most of the catch is."""
    return by_step - np.average(by_step, weights=np.nan_to_num(design.catches.by_step).ravel())


def yearly_f(design: Design) -> float:
    """A middling yearly F within the bounds."""
    bounds, open_steps = design.priors.fishing_mortality, np.count_nonzero(catch_shares(design))
    margin = min((bounds.upper / bounds.lower) ** 0.3, 3)
    low, high = open_steps * bounds.lower * margin, open_steps * bounds.upper / margin
    ratio = np.exp(design.priors.f_over_m.a) if design.priors.f_over_m else 1.5
    f = design.start.get("fishing_mortality", ratio * design.life.natural_mortality)
    return float(np.clip(f, low, high))


def _typical_spread(design: Design, name: str) -> float:
    prior = design.priors.spreads[name]
    if prior.is_fixed or name in design.start:
        return prior.a if prior.is_fixed else design.start[name]
    if name == "sigma_f" and design.preset.f_follows_catch:
        return max(0.7 * _spread(np.diff(log_yearly_catch(design))), 0.08)
    if name in _TYPICAL:
        return float(np.exp(prior.a)) if prior.family == "lognormal" else _TYPICAL[name]
    surveys = design.surveys
    changes = pd.Series(surveys.log_values).groupby(surveys.block_of).diff()
    own = changes[np.array(surveys.responses.sigma) == name].dropna()
    guess = float(np.clip(0.6 * own.std(), 0.1, 0.8)) if len(own) > 3 else 0.3
    return max(guess, 1.3 * prior.lower)


def first_raw_values(design: Design, level: float) -> tuple[Floats, Floats]:
    """The free hyperparameters, productivity and level; and how far starts are dispersed."""
    given, hyper = design.priors, hyperpriors(design)
    spreads = {name: _typical_spread(design, name) for name in given.spreads}
    others = {n: np.nan_to_num(quantiles(p, [0.5])[0], nan=1) for n, p in given.others.items()}
    values: dict[Any, float] = {**spreads, **others, **_catchabilities(design), **design.start}
    free = priors.free_values(list(hyper.values()), [values.get(name, 0.0) for name in hyper])
    is_spread = [name in given.spreads for name, prior in hyper.items() if not prior.is_fixed]
    # An SSB0 a little above the least the catches need, and a break point below the stock.
    hockey_stick = "break_point" in given.productivity
    productivity = [0.2, 0, -0.7 * hockey_stick]
    dispersal = np.append(_DISPERSAL * np.array(is_spread, float), [0, 0, 1.0 * hockey_stick, 0])
    return np.array([*free, *productivity, level]), dispersal


def _catchabilities(design: Design) -> dict[str | float, float]:
    life, surveys = design.life, design.surveys
    f = yearly_f(design) * catch_shares(design)
    recruits = design.biomass_unit / per_recruit(life, f).catch
    state = recruits * life.per_recruit(f.sum())
    states = np.tile(state, (1, design.calendar.n_steps, 1))
    measured = design.terms.measured(states, np.zeros(1))[0]
    powers = [1.0 if isinstance(power, str) else power for power in surveys.responses.power]
    ratios = (surveys.rows["value"] / measured**powers).groupby(surveys.rows["block"]).median()
    return {catchability_name(str(block)): q for block, q in ratios.items()}


def _spread(values: Floats) -> float:
    """An SD that a few odd values do not move."""
    return float(1.48 * np.median(np.abs(values)))


def step_scales(design: Design) -> Floats:
    """Under the general priors a small fishery can change faster than one at its usual size."""
    log_catch = log_yearly_catch(design)
    shortfall = design.catches.weights @ log_catch - np.minimum(log_catch[1:], log_catch[:-1])
    return np.exp(design.preset.small_catch_power * np.maximum(shortfall, 0))


def monthly_step_scales(design: Design) -> Floats:
    """Of the trend's steps from the third month. A yearly step's holds from July to June."""
    return np.pad(step_scales(design).repeat(12), 6, "edge")[2:]


@dataclass(frozen=True)
class CatchSlopes:
    """The slopes of each step's log catch on each year's log F, and on its log recruits."""

    to_f: Floats
    to_recruits: Floats

    @classmethod
    def of(cls, design: Design) -> "CatchSlopes":
        nudge, n_years, life = 1e-5, design.calendar.n_years, design.life
        level = yearly_f(design)
        f = level * catch_shares(design)
        opening = equilibrium_opening(life, np.ones(3), np.full(3, level), np.ones(3))
        log_biomass = np.empty((3, n_years, life.steps))
        for year in range(n_years):
            _, more_f, more_recruits = 1 + nudge * (year == 0) * np.eye(3)
            run = run_year(life, opening, f * more_f[:, None], Processes(None, more_recruits))
            opening, log_biomass[:, year] = run.closing, np.log(run.step_biomass)
        slopes = (log_biomass[1:] - log_biomass[0]) / nudge
        open_f = np.maximum(f, 1e-9)
        more, usual = (life.caught_share(open_f * x)[:, -1] for x in (1 + nudge, 1))
        slopes[0, 0] += np.log(more / usual) / nudge
        lag = np.subtract.outer(np.arange(n_years * life.steps), life.steps * np.arange(n_years))
        return cls(*(np.where(lag >= 0, slope.ravel()[lag], 0) for slope in slopes))


def recruit_precision(design: Design, slopes: CatchSlopes) -> float:
    """Roughly what the data say of one year class. That is little where it is one of many."""
    precision = 40 if design.preset.f_follows_catch else 80  # of a year's log biomass
    return precision * float((slopes.to_recruits[:, 0] ** 2).sum()) / design.calendar.steps


def walk_data(
    design: Design, basis: Floats, effect: Floats, recruits: Floats, log_catch: Floats
) -> dict[str, Any]:
    """Turn a `basis` of unit prior precision so that the catches inform each coefficient apart.

    The others have a row a catch: its slopes on the coefficients and on the log recruits.
    """
    sigma_c, sigma_r = (_typical_spread(design, name) for name in ("sigma_c", "sigma_r"))
    # The size of the stock takes up any constant.
    rivals = np.column_stack([sigma_r * recruits, np.full(len(recruits), 10.0)])
    inner = rivals.T @ rivals + sigma_c**2 * np.eye(rivals.shape[1])
    weighted = (effect - rivals @ np.linalg.solve(inner, rivals.T @ effect)) / sigma_c**2
    precision, turn = np.linalg.eigh(effect.T @ weighted)
    # The solver's signs are arbitrary.
    turn *= np.sign(np.arange(1, len(basis) + 1) @ basis @ turn + 1e-9)
    information = ((effect @ turn) ** 2).sum(axis=0)
    noise = np.maximum(information / np.maximum(precision, 1e-9), sigma_c**2)
    return {
        "n_knots": len(basis),
        "walk_basis": basis @ turn,
        "walk_information": information,
        "walk_pull": noise * (log_catch @ weighted @ turn),
        "walk_confounding": (noise - sigma_c**2) / sigma_r**2,
    }
