"""The data and the first guess of stan/mddm.stan."""

from typing import Any

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.biology.delay import equilibrium_opening, run_year
from stockstan.biology.delay_equilibrium import per_recruit
from stockstan.engines.interface import Settings
from stockstan.engines.pilot import Pilot
from stockstan.models.delay import guesses, monthly_basis
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import first_varying_year
from stockstan.models.delay.stan_data import measure_weights, shared_data

SETTINGS = Settings(
    chains=4, iterations=4_000, warmup=1_000, target_accept=0.87, quick_warmup=600, quick_batch=400
)


def pilot(design: Design) -> Pilot:
    knots = monthly_basis.knot_steps(design.calendar.n_steps, design.life.recruitment_step)
    pattern, suggested = _suggested_season(design, knots)
    data = shared_data(design) | guesses.guide_data(design) | _monthly_data(design, knots)
    data["suggested"] = suggested
    open_share = design.catches.fished.mean(axis=0)
    level = np.log(guesses.yearly_f(design) / (open_share @ np.exp(pattern)))
    slow = [
        guesses.free_hyperparameters(design),
        guesses.productivity_surprise(design),
        np.zeros(design.calendar.n_years),
        np.full(len(knots), level),
        pattern[:11],
    ]
    yearly = np.concatenate(slow)
    data |= monthly_basis.positions(
        len(yearly), data["trend_start"], len(data["season_information"])
    )
    guess = {
        "slow_surprise": np.pad(yearly, (0, data["n_slow"] - len(yearly))),
        "fast_surprise": np.zeros(data["n_fast"]),
    }
    return Pilot("mddm", data, guess, block_scale="slow_scale")


def _monthly_data(design: Design, knots: Ints) -> dict[str, Any]:
    calendar, catches, life = design.calendar, design.catches, design.life
    n_fixed = 12 * (first_varying_year(design.stock, calendar, catches) - calendar.first_year)
    observed = catches.observed.ravel()
    return {
        "lead_in": 12 - life.recruitment_step,
        "biomass_weight": measure_weights(design, "biomass"),
        "spawning_step": 12 * np.arange(calendar.n_years) + life.spawning_step + 1,
        "term_step": design.terms.step + 1,
        "n_fixed": n_fixed,
        "recruits_curvature": _recruits_curvature(design),
        "never_fished": (~catches.fished.any(axis=0)).astype(float),
        **monthly_basis.trend_data(knots, observed),
        **monthly_basis.season_data(observed[n_fixed:]),
    }


def _recruits_curvature(design: Design) -> float:
    step = 0.2
    f = guesses.yearly_f(design) * np.exp(step * np.c_[-1:2]) * guesses.catch_shares(design)
    return float(-np.diff(np.log(per_recruit(design.life, f).catch), 2)[0] / step**2)


def _suggested_season(design: Design, knots: Ints) -> tuple[Floats, Floats]:
    """Log catch over a typical year's biomass: its mean by month, and all of it without its trend.

    The trend is the least-squares broken line through the knots.
    """
    life, observed = design.life, design.catches.observed
    f, one = guesses.yearly_f(design), np.ones(1)
    opening = equilibrium_opening(life, one, f * one, one)
    biomass = run_year(
        life, opening, f * guesses.catch_shares(design)[None], None, one
    ).step_biomass
    log_rate = np.log((design.catches.by_step / biomass)[observed])
    steps = np.flatnonzero(observed)
    lines = np.column_stack([np.interp(steps, knots, knot) for knot in np.eye(len(knots))])
    # The months sum to zero, and one with no catch at all stays at zero.
    seen = observed.any(axis=0)
    months = (np.eye(12) * seen - np.outer(seen, seen) / seen.sum())[steps % 12]
    solution = np.linalg.lstsq(np.hstack([lines, months]), log_rate, rcond=1e-9)[0]
    suggested = np.zeros(observed.size)
    suggested[steps] = log_rate - lines @ solution[: len(knots)]
    return solution[len(knots) :], suggested
