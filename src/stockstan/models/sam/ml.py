"""SAM by maximum likelihood, with the states integrated out by Laplace's method."""

from dataclasses import replace
from functools import partial
from itertools import compress
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.core.arrays import Floats
from stockstan.core.seeds import Stream
from stockstan.engines.laplace import Latent, Maximum, maximise
from stockstan.engines.sampling import Sampled
from stockstan.models.assessment import INTERVAL, Assessment, Value
from stockstan.models.interface import SERIES
from stockstan.models.priors import variable_name
from stockstan.models.sam.layout import Layout
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.search import (
    Search,
    is_sd,
    maximum_notes,
    maximum_warnings,
    scale_of,
    with_survival_error,
)
from stockstan.models.sam.summary import Solution

DRAWS = 1000
_NUDGE = 1e-6
_GENTLE_BEND = 3.0
_Z = NormalDist().inv_cdf(INTERVAL[1])


def solve(layout: Layout) -> Solution:
    """A search that fails from an earlier fit's values is made again from the usual start."""
    search, sampler = Search(with_survival_error(layout)), layout.stock.config.sampler
    for_jitter, for_draws = Stream.LIKELIHOOD.of(sampler.seed).spawn(2)
    best = _maximum(search.problem(), sampler.jitter, for_jitter)
    if not best.converged and layout.stock.config.curve == "bent_hockey_stick":
        search = replace(search, rounds_bend=True)
        rounded = _maximum(search.problem(), sampler.jitter, for_jitter)
        best = replace(rounded, seconds=best.seconds + rounded.seconds)
    if not best.converged and layout.earlier:
        return solve(replace(layout, earlier=None, start={}))
    h, states = best.draws(DRAWS, for_draws)
    h[0], states[0] = best.parameters, best.states
    run = Sampled(
        tree=xr.DataTree(),
        engine="embedded",
        diagnostics=_diagnostics(best),
        converged=best.converged,
        warnings=maximum_warnings(search, best),
        notes=tuple(maximum_notes(search, best)),
    )
    # Where the likelihood is flat, as for an SD near zero, a later search could not move away.
    firm = (best.at_bound == 0) & (np.diag(best.covariance) < 1)
    ends = compress(zip(search.names, best.parameters, strict=True), firm)
    typical = {name: float(scale_of(name).to_natural(x)) for name, x in ends}
    posterior = _posterior(search, _tamed(search, best, h), states)
    return Solution(posterior, run, typical, partial(_with_standard_errors, search, best))


def _with_standard_errors(search: Search, best: Maximum, found: Assessment) -> Assessment:
    errors = pd.concat([_parameter_errors(search, best), _series_errors(search, best)])
    return replace(
        found,
        timeseries=_with_intervals(found.timeseries, errors),
        parameters={**found.parameters, **_parameter_values(errors)},
        tables={**found.tables, "standard_errors": errors.reset_index(drop=True)},
    )


def _maximum(problem: Latent, jitters: int, rng: np.random.Generator) -> Maximum:
    """A sharp bend gives the break point many local optima, so it is placed under a gentle one."""
    if not {"shape", "break_point"} <= set(problem.names):
        return maximise(problem, jitters, rng)
    is_shape = np.array(problem.names) == "shape"
    gentle = np.clip(np.log(_GENTLE_BEND), problem.lower, problem.upper)
    start, lower, upper = (
        np.where(is_shape, gentle, x) for x in (problem.start, problem.lower, problem.upper)
    )
    first = maximise(replace(problem, start=start, lower=lower, upper=upper))
    best = maximise(replace(problem, start=first.parameters, states=first.states), jitters, rng)
    return replace(best, seconds=first.seconds + best.seconds)


def _diagnostics(best: Maximum) -> dict[str, Any]:
    return {
        "method": "ml",
        "log_likelihood": -best.objective,
        "estimated_parameters": len(best.parameters),
        "aic": 2 * best.objective + 2 * len(best.parameters),
        "max_gradient": float(np.abs(best.gradient).max(initial=0)),
        "positive_definite": best.positive_definite,
        "fitting_seconds": best.seconds,
    }


def _posterior(search: Search, h: Floats, states: Floats) -> Posterior:
    ages = len(search.layout.design.ages)
    theta = np.broadcast_to(search.theta(h), (len(states), len(search.layout.theta)))
    return Posterior.from_stan(search.layout, theta, states[..., :ages], states[..., ages:])


def _tamed(search: Search, best: Maximum, h: Floats) -> Floats:
    """Draws within the bounds, and without absurd values of an SD that may be zero."""
    sds = np.array([is_sd(name) for name in search.names], bool)
    return np.clip(np.where(sds, best.parameters + _damped(h - best.parameters), h), *search.bounds)


def _damped(rise: Floats) -> Floats:
    """Near zero the likelihood is flat in log SD, but not in the variance, which takes over."""
    return np.minimum(rise, 1.5) + 0.5 * np.log1p(2 * np.maximum(rise - 1.5, 0))


def _each_parameter_nudged(search: Search, best: Maximum) -> Posterior:
    """The maximum, and then a draw for each parameter. The states stay as they are."""
    h = best.parameters + _NUDGE * np.eye(len(best.parameters) + 1)[:, 1:]
    return _posterior(search, h, np.broadcast_to(best.states, (len(h), *best.states.shape)))


def _log_series(nudged: Posterior) -> tuple[Floats, Floats]:
    """The first draw's logarithms (quantity, year), and their slopes towards each other draw."""
    series = nudged.history.series()
    with np.errstate(divide="ignore", invalid="ignore"):  # a year may have no mature fish
        logs = np.log([series[name] for name in SERIES])
        return logs[:, 0], np.nan_to_num((logs[:, 1:] - logs[:, :1]) / _NUDGE).transpose(0, 2, 1)


def _parameter_errors(search: Search, best: Maximum) -> pd.DataFrame:
    """By the delta method, as a centred parameter is searched for in other units."""
    values, draws = _each_parameter_nudged(search, best).values, len(search.names) + 1
    scaled = np.reshape([scale_of(n).to_search(values[n]) for n in search.names], (-1, draws))
    slopes = (scaled[:, 1:] - scaled[:, :1]) / _NUDGE
    errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, best.covariance, slopes))
    return pd.DataFrame(
        {
            "quantity": list(map(variable_name, search.names)),
            "year": pd.array([None] * len(errors), dtype="Int64"),
            "scale": [scale_of(name).name for name in search.names],
            "estimate": scaled[:, 0],
            "standard_error": np.where(best.at_bound == 0, errors, np.nan),
        }
    )


def _series_errors(search: Search, best: Maximum) -> pd.DataFrame:
    """A year's quantity depends on no other year's states, so all years are nudged at once."""
    nudges = _NUDGE * np.eye(best.states.shape[1] + 1)[:, None, 1:]
    logs, slopes = _log_series(_posterior(search, best.parameters[None], best.states + nudges))
    _, direct = _log_series(_each_parameter_nudged(search, best))  # M enters the catch and SSB
    years = search.layout.design.years
    return pd.DataFrame(
        {
            "quantity": np.repeat(SERIES, len(years)),
            "year": pd.array(years * len(SERIES), dtype="Int64"),
            "scale": "log",
            "estimate": logs.ravel(),
            "standard_error": np.sqrt(best.yearly_variance(slopes, direct)).ravel(),
        }
    )


def _with_intervals(timeseries: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    keys = ["quantity", "year"]
    factor = np.exp(_Z * timeseries[keys].merge(errors, "left", keys)["standard_error"])
    return timeseries.assign(
        lower=(timeseries["estimate"] / factor).fillna(timeseries["lower"]),
        upper=(timeseries["estimate"] * factor).fillna(timeseries["upper"]),
    )


def _parameter_values(errors: pd.DataFrame) -> dict[str, Value]:
    """A parameter that a bound holds has no interval."""
    values = {}
    for row in errors[errors["year"].isna()].itertuples():
        reach = _Z * row.standard_error
        steps = np.array([0, -reach, _damped(reach) if is_sd(row.quantity) else reach])
        with np.errstate(over="ignore"):
            ends = scale_of(row.quantity).to_natural(row.estimate + steps)
        estimate, lower, upper = (float(x) if np.isfinite(x) else None for x in ends)
        values[row.quantity] = Value(estimate=estimate, lower=lower, upper=upper)
    return values
