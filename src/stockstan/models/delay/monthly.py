"""The data and the first guess of stan/mddm.stan."""

from typing import Any

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.delay import Processes, equilibrium_opening, run_year
from stockstan.biology.delay_equilibrium import per_recruit
from stockstan.engines.interface import Settings
from stockstan.engines.pilot import Pilot
from stockstan.models.delay import guesses, monthly_basis
from stockstan.models.delay.catches import monthly_shares, shares_set_season
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import first_varying_year
from stockstan.models.delay.spline import Spline
from stockstan.models.delay.stan_data import shared_data, term_groups
from stockstan.models.delay.steps import monthly_step_scales
from stockstan.models.delay.walk_basis import CatchSlopes, recruit_precision, walk_data

SETTINGS = Settings(
    chains=4, iterations=4_000, warmup=1_000, target_accept=0.87, quick_warmup=600, quick_batch=400
)


def pilot(design: Design) -> Pilot:
    spline = Spline.through(design.calendar.n_steps, design.life.recruitment_step)
    slopes = CatchSlopes.of(design)
    season, f_shape, log_rate, suggested = _suggested(design, spline, slopes)
    data = shared_data(design) | _monthly_data(design) | guesses.guide_data(design, f_shape)
    data |= _guide_data(design, spline) | _knot_data(design, spline, slopes, log_rate)
    varying = slice(data["n_fixed"], None)
    data |= monthly_basis.season_data(design.catches.observed.ravel()[varying], suggested[varying])
    data["suggested"] = suggested
    open_share = design.catches.fished.mean(axis=0)
    level = np.log(guesses.yearly_f(design) / (open_share @ np.exp(season)))
    first, dispersal = guesses.first_raw_values(design, level)
    walk_and_fish = np.zeros(data["n_knots"] - 1 + data["n_years"] + data["n_deviations"])
    yearly = np.concatenate([first, season[:11], walk_and_fish])
    trend_sizes = np.repeat(data["trend_sizes"], data["trend_repeats"])
    data |= monthly_basis.positions(len(yearly), trend_sizes, len(data["season_information"]))
    raw = np.pad(yearly, (0, data["n_slow"] + data["n_fast"] - len(yearly)))
    slow, fast = np.split(raw, [data["n_slow"]])
    guess = {"slow_raw": slow, "fast_raw": fast}
    retrace = not design.start  # which has the SDs that a first short run would find
    return Pilot(
        "mddm", data, guess, len(first) - 1, dispersal, block_scale="slow_scale", retrace=retrace
    )


def _monthly_data(design: Design) -> dict[str, Any]:
    """That of stan/data/monthly.stan."""
    stock, calendar, catches, life = design.stock, design.calendar, design.catches, design.life
    by_shares = catches.totals.any() and shares_set_season(stock, calendar)
    shares = monthly_shares(stock, calendar) if by_shares else np.zeros(12)
    return {
        "lead_in": 12 - life.recruitment_step,
        "spawning_step": 12 * np.arange(calendar.n_years) + life.spawning_step + 1,
        "term_survival": term_groups(design) * calendar.n_steps + design.terms.step + 1,
        "n_fixed": 12 * (first_varying_year(stock, calendar, catches) - calendar.first_year),
        "slope_kept": design.preset.slope_kept,
        "step_scale": monthly_step_scales(design),
        "never_fished": (~catches.fished.any(axis=0)).astype(float),
        "n_totals": int(catches.totals.sum()),
        "total_years": np.flatnonzero(catches.totals) + 1,
        "log_total_catch": np.log(catches.yearly[catches.totals] / design.biomass_unit),
        "n_shared": np.count_nonzero(shares),
        "shared_months": np.flatnonzero(shares) + 1,
        "monthly_shares": shares,
    }


def _guide_data(design: Design, spline: Spline) -> dict[str, Any]:
    life, observed = design.life, design.catches.observed.ravel()
    recruitments = 12 * np.arange(design.calendar.n_years) + life.recruitment_step
    return {
        "month": np.arange(design.calendar.n_steps) % 12 + 1,
        "knot_in_total": design.catches.totals[spline.knots // 12].astype(float),
        "year_knot": spline.nearest(recruitments - life.recruitment_delay) + 1,
        "year_start_knot": spline.nearest(recruitments) + 1,
        "year_end_knot": spline.nearest(recruitments + 12) + 1,
        "recruits_curvature": _recruits_curvature(design),
        **spline.data,
        **monthly_basis.trend_data(spline.knots, observed, monthly_step_scales(design)),
    }


def _knot_data(
    design: Design, spline: Spline, slopes: CatchSlopes, log_rate: Floats
) -> dict[str, Any]:
    """A month's catch follows its own F, and the biomass that the years' mean F have left."""
    catches, lines = design.catches, spline.lines
    basis = spline.unit_basis(design.preset.slope_kept, monthly_step_scales(design))
    by_year = lines.reshape(-1, 12, lines.shape[1]).mean(axis=1)
    basis -= catches.weights @ by_year @ basis  # so that the level is the catch-weighted mean
    yearly = by_year @ basis
    effect = lines @ basis - yearly.repeat(12, axis=0) + slopes.to_f @ yearly
    known, recruits = catches.known.ravel(), slopes.to_recruits.copy()
    for slope in (effect, recruits):  # a total sees only the mean of its months
        years = slope.reshape(-1, 12, slope.shape[1])
        years[catches.totals] = years[catches.totals].mean(axis=1, keepdims=True)
    data = walk_data(design, basis, effect[known], recruits[known], log_rate[known])
    return data | {"recruit_precision": recruit_precision(design, slopes)}


def _recruits_curvature(design: Design) -> float:
    if design.preset.f_follows_catch:  # F may then range too widely for a parabola
        return 0.0
    step = 0.2
    f = guesses.yearly_f(design) * np.exp(step * np.c_[-1:2]) * guesses.catch_shares(design)
    return float(-np.diff(np.log(per_recruit(design.life, f).catch), 2)[0] / step**2)


def _suggested(
    design: Design, spline: Spline, slopes: CatchSlopes
) -> tuple[Floats, Floats, Floats, Floats]:
    """Log catch over a typical year's biomass, in parts.

    They are its mean by month, its jumps and slow trend, and the rest; and the months with what
    neither a spline nor the year classes' strengths can explain.
    """
    life, known = design.life, design.catches.known
    f, one = guesses.yearly_f(design), np.ones(1)
    opening = equilibrium_opening(life, one, f * one, one)
    typical = run_year(life, opening, f * guesses.catch_shares(design)[None], Processes(None, one))
    log_rate = np.log(np.where(known, design.catches.by_step, np.nan) / typical.step_biomass)
    usual = pd.DataFrame(log_rate).median().to_numpy()
    jumps = guesses.jumps_of(design, (log_rate - usual).ravel(), least=3.0)  # beyond any year class
    steps = np.flatnonzero(known)
    log_rate, lines = np.nan_to_num(log_rate.ravel() - jumps), spline.lines[steps]
    # The months sum to zero, and one with no catch at all stays at zero.
    seen = known.any(axis=0)
    months = (np.eye(12) * seen - np.outer(seen, seen) / seen.sum())[steps % 12]
    slow = np.hstack([slopes.to_recruits[steps], lines])
    terms = np.hstack([slow, months])
    shrinkage = 0.3 * np.eye(design.calendar.n_years, terms.shape[1])  # about sigma_c / sigma_r
    wanted = np.pad(log_rate[steps], (0, len(shrinkage)))
    solution = np.linalg.lstsq(np.vstack([terms, shrinkage]), wanted, rcond=1e-6)[0]
    season, suggested = solution[-12:], np.zeros(known.size)
    suggested[steps] = log_rate[steps] - slow @ solution[:-12]
    at_knots = (guesses.log_yearly_catch(design) - jumps.reshape(-1, 12).max(axis=1))[
        spline.knots // 12
    ]
    trend = spline.lines @ guesses.followed_trend(design, at_knots)
    rest = log_rate - trend - np.tile(season, len(known))
    return season, guesses.centred(design, jumps + trend), rest, suggested
