"""The data and the first guess of stan/yddm.stan."""

from typing import Any

import numpy as np

from stockstan.engines.interface import Settings
from stockstan.engines.pilot import Pilot
from stockstan.models.delay import guesses
from stockstan.models.delay.design import Design
from stockstan.models.delay.stan_data import measure_weights, shared_data
from stockstan.models.delay.steps import step_scales
from stockstan.models.delay.walk_basis import CatchSlopes, recruit_precision, walk_data

SETTINGS = Settings(
    chains=4,
    iterations=18_000,
    warmup=3_000,
    thin=5,
    target_accept=0.97,
    bold_accept=0.9,
    quick_warmup=550,
    quick_batch=350,
)


def pilot(design: Design) -> Pilot:
    catches, n_years = design.catches, design.calendar.n_years
    seen, log_catch = catches.observed[:, 0], guesses.log_yearly_catch(design)
    jumps = guesses.jumps_of(design, np.where(seen, log_catch, np.nan), least=0.7)
    f_shape = guesses.centred(design, jumps + guesses.followed_trend(design, log_catch - jumps))
    slopes, basis = CatchSlopes.of(design), np.tri(n_years, n_years - 1, -1) * step_scales(design)
    basis -= catches.weights @ basis  # so that the level is the catch-weighted mean
    effect, recruits = slopes.to_f @ basis, slopes.to_recruits
    data = shared_data(design) | _yearly_data(design) | guesses.guide_data(design, f_shape)
    data |= walk_data(design, basis, effect[seen], recruits[seen], (log_catch - f_shape)[seen])
    first, dispersal = guesses.first_surprises(design, np.log(guesses.yearly_f(design)))
    guess = np.pad(first, (0, 2 * (n_years - 1)))
    data |= {"n_slow": len(guess), "recruit_precision": recruit_precision(design, slopes)}
    return Pilot("yddm", data, {"slow_surprise": guess}, len(first) - 1, dispersal)


def surprise_keys(n_years: int, n_slow: int) -> list[str]:
    """What each element of `slow_surprise` moves, in the order of yearly_fishing.stan."""
    sizes = {
        "free": n_slow - 4 - 2 * (n_years - 1),
        "productivity_surprise": 3,
        "level_surprise": 1,
        "walk_surprise": n_years - 1,
        "recruit_surprise": n_years - 1,
    }
    return [f"{name}[{k + 1}]" for name, size in sizes.items() for k in range(size)]


def _yearly_data(design: Design) -> dict[str, Any]:
    return {
        "biomass_weight": measure_weights(design, "biomass")[0],
        "step_scale": step_scales(design),
        "index_year": design.surveys.rows["year"].to_numpy(int) - design.calendar.first_year + 1,
        "time_of_year": design.surveys.time_of_year,
    }
