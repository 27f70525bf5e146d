"""The basis in which the slow part of log F is sampled (see stan/sampler/delay.stan).

It comes from the model made linear about a steady stock. Any invertible basis gives the same
posterior; in this one the prior and the catches both leave the coefficients nearly independent.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Processes, equilibrium_opening, run_year
from stockstan.models.delay import guesses
from stockstan.models.delay.design import Design


@dataclass(frozen=True)
class CatchSlopes:
    """The slopes of each step's log catch on each year's log F, and on its log recruits."""

    to_f: Floats
    to_recruits: Floats

    @classmethod
    def of(cls, design: Design) -> "CatchSlopes":
        nudge, n_years, life = 1e-5, design.calendar.n_years, design.life
        level = guesses.yearly_f(design)
        f = level * guesses.catch_shares(design)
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
    sigma_c, sigma_r = (guesses.typical_spread(design, name) for name in ("sigma_c", "sigma_r"))
    # The size of the stock takes up any constant.
    rivals = np.column_stack([sigma_r * recruits, np.full(len(recruits), 10.0)])
    inner = rivals.T @ rivals + sigma_c**2 * np.eye(rivals.shape[1])
    weighted = (effect - rivals @ np.linalg.solve(inner, rivals.T @ effect)) / sigma_c**2
    precision, turn = np.linalg.eigh(effect.T @ weighted)
    turn *= np.sign(
        np.arange(1, len(basis) + 1) @ basis @ turn + 1e-9
    )  # the solver's are arbitrary
    information = ((effect @ turn) ** 2).sum(axis=0)
    noise = np.maximum(information / np.maximum(precision, 1e-9), sigma_c**2)
    return {
        "n_knots": len(basis),
        "walk_basis": basis @ turn,
        "walk_information": information,
        "walk_pull": noise * (log_catch @ weighted @ turn),
        "walk_confounding": (noise - sigma_c**2) / sigma_r**2,
    }
