"""The data and the first guess of stan/yddm.stan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.engines.problem import Settings
from stockstan.engines.sampling import Sampled
from stockstan.engines.warmup.funnels import Funnel, funnel_data
from stockstan.engines.warmup.resumed import Learned
from stockstan.engines.warmup.ridge import Pilot
from stockstan.models.delay import guesses
from stockstan.models.delay.design import Design
from stockstan.models.delay.guesses import CatchSlopes, recruit_precision, step_scales, walk_data
from stockstan.models.delay.stan_data import shared_data, term_groups
from stockstan.models.priors import parameter_name

SETTINGS = Settings(
    chains=4,
    iterations=18_000,
    warmup=3_000,
    thin=5,
    target_accept=0.97,
    quick_warmup=450,
    quick_batch=250,
)
_FUNNELS = 3


def settings(design: Design) -> Settings:
    full, quick = design.preset.long_steps
    return replace(SETTINGS, smooth_accept=full, quick_accept=quick)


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
    first, dispersal = guesses.first_raw_values(design, np.log(guesses.yearly_f(design)))
    guess = np.pad(first, (0, 2 * n_years - data["first_recruit"] + data["n_deviations"]))
    data |= {"n_slow": len(guess), "recruit_precision": recruit_precision(design, slopes)}
    data |= funnel_data([Funnel.none(len(guess))])
    return Pilot("yddm", data, {"slow_raw": guess}, len(first) - 1, dispersal, funnels=_FUNNELS)


def raw_keys(years: range, data: Mapping[str, Any]) -> list[str]:
    """What each element of `slow_raw` moves, in the program's order."""
    blends = {"free": data["n_free"], "productivity_raw": 3, "level_raw": 1}
    blends["walk_raw"] = len(years) - 1
    labels = {name: range(1, size + 1) for name, size in blends.items()}
    labels["log_recruits"] = years[data["first_recruit"] - 1 :]
    labels["survival_deviation"] = years[: data["n_deviations"]]
    return [parameter_name(name, str(label)) for name, own in labels.items() for label in own]


def learned(design: Design, sampled: Sampled) -> Learned:
    assert sampled.problem is not None
    return Learned.of(sampled, "slow_raw", _layout(design, sampled.problem.data))


def carried_over(earlier: Learned, design: Design, data: Mapping[str, Any]) -> Learned:
    """What a fit of fewer years learned, in the coordinates of this one."""
    (old_keys, old_turn), (keys, turn) = earlier.layout, _layout(design, data)
    mapping = 1.0 * np.equal.outer(keys, old_keys)
    # Each fit turns the steps of F its own way, so their coefficients meet through those steps.
    walk = [np.char.startswith(own, "walk_raw") for own in (keys, old_keys)]
    mapping[np.ix_(*walk)] = turn[: len(old_turn)].T @ old_turn
    return earlier.moved(mapping)


def _layout(design: Design, data: Mapping[str, Any]) -> tuple[np.ndarray, Floats]:
    """The coordinates' names, and the standard steps of log F that the walk's stand for."""
    turn = np.diff(data["walk_basis"], axis=0) / data["step_scale"][:, None]
    return np.array(raw_keys(design.calendar.years, data)), turn


def _yearly_data(design: Design) -> dict[str, Any]:
    terms, n_years = design.terms, design.calendar.n_years
    times, at_time = np.unique(terms.time_of_year, return_inverse=True)
    column = at_time * len(design.life.selectivity) + term_groups(design)
    return {
        "step_scale": step_scales(design),
        "n_times": len(times),
        "index_times": times,
        "term_survival": column * n_years + terms.step + 1,
    }
