"""The data and the first guess of stan/yddm.stan."""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import logit

from stockstan.arrays import Floats
from stockstan.biology.delay import Life, equilibrium_opening, run_year
from stockstan.engines.interface import Settings
from stockstan.engines.pilot import Pilot
from stockstan.models.delay import guesses
from stockstan.models.delay.design import Design
from stockstan.models.delay.stan_data import measure_weights, shared_data

SETTINGS = Settings(
    chains=4,
    iterations=18_000,
    warmup=3_000,
    thin=5,
    target_accept=0.97,
    quick_warmup=550,
    quick_batch=350,
)


def pilot(design: Design) -> Pilot:
    data = shared_data(design) | guesses.guide_data(design) | _walk_data(design)
    data["biomass_weight"] = measure_weights(design, "biomass")[0]
    bounds, steps = design.priors.fishing_mortality, design.calendar.n_years - 1
    level = np.log(guesses.yearly_f(design) / bounds.lower) / np.log(bounds.upper / bounds.lower)
    guess = {
        "free": guesses.free_hyperparameters(design),
        "productivity_surprise": guesses.productivity_surprise(design),
        "level_surprise": np.array(logit(level)),
        "walk_surprise": np.zeros(steps),
        "recruit_surprise": np.zeros(steps),
    }
    return Pilot("yddm", data, guess)


def _walk_data(design: Design) -> dict[str, Any]:
    """Cosines make a first-order walk's coefficients independent."""
    n_years = design.calendar.n_years
    frequency = np.pi * np.arange(1, n_years) / n_years
    cosines = np.cos(frequency * (np.arange(n_years)[:, None] + 0.5))
    basis = cosines / (np.sqrt(2 * n_years) * np.sin(frequency / 2))
    to_f, to_recruits = _catch_responses(design.life, guesses.yearly_f(design), n_years)
    effect = design.catches.observed * (to_f @ basis)
    information = (effect**2).sum(axis=0)
    log_catch = guesses.log_yearly_catch(design)
    return {
        "walk_basis": basis,
        "walk_information": information,
        "walk_pull": effect.T @ (log_catch - log_catch.mean()),
        "walk_confounding": ((to_recruits.T @ effect) ** 2).sum(axis=0) / (information + 1e-12),
    }


def _catch_responses(life: Life, f: float, n_years: int) -> list[Floats]:
    """The slopes of each year's log catch on each year's log F, and on its log recruits."""
    nudge = 1e-5
    opening = equilibrium_opening(life, np.ones(3), np.full(3, f), np.ones(3))
    log_catch = np.empty((3, n_years))
    for year in range(n_years):
        _, more_f, more_recruits = 1 + nudge * (year == 0) * np.eye(3)
        run = run_year(life, opening, f * more_f[:, None], None, more_recruits)
        opening, log_catch[:, year] = run.closing, np.log(run.step_catch[:, 0])
    return [
        toeplitz(slopes, np.zeros(n_years)) for slopes in (log_catch[1:] - log_catch[0]) / nudge
    ]
