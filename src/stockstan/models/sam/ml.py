"""SAM by maximum likelihood, with Laplace's method: the search, standard errors and warnings."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.biology.recruitment import SCALE_NAMES, Curve
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.core.quantities import in_words
from stockstan.core.seeds import Stream
from stockstan.engines.laplace import Latent, Maximum, maximise
from stockstan.engines.sampling import Sampled
from stockstan.models.assessment import INTERVAL, Assessment, Value
from stockstan.models.interface import SERIES
from stockstan.models.priors import fixed, kind_of, variable_name
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.priors import LEAST_SD
from stockstan.models.sam.results import Solution
from stockstan.models.sam.sampler_data import typical
from stockstan.models.sam.stan_data import Layout, layout_of
from stockstan.models.stated_biology import M_SCALE

_SCALE_OF = {"link_beta": 1, "rho": 2, "cholesky": 3}
_RANGES = {
    "power": (0.02, 20.0),
    "shape": (0.05, 20.0),  # a sharper bend is a corner, where Laplace's method is unreliable
    M_SCALE: (0.1, 10.0),
    "distance": (0.001, 30.0),
    "link_beta": (1.001, 6.0),
    "cholesky": (-20.0, 20.0),
}
_ROUNDED_STICK, _ROUNDED_BEND = 6, 7  # their codes in stan/data/sam.stan
_MOST_SD, _MOST_RHO = 10.0, 0.9999
_REACH = math.exp(10)  # of a parameter with units, either way from its rough value
_SAME = 0.01  # objectives this close are one optimum
_VANISHING = 0.01  # an SD below this is as good as zero
_UNKNOWN = 3.0  # a standard error on the log scale; its interval spans five powers of ten
DRAWS = 1000
_NUDGE = 1e-6
_GENTLE_BEND = 3.0
_Z = NormalDist().inv_cdf(INTERVAL[1])


class Scale(NamedTuple):
    name: str
    to_search: Callable[..., Floats]
    to_natural: Callable[..., Floats]


# In the order of `source` in stan/sam_laplace.stan.
_SCALES = (
    Scale("log", np.log, np.exp),
    Scale("log(x - 1)", lambda x: np.log(x - 1), lambda h: 1 + np.exp(h)),
    Scale("atanh", np.arctanh, np.tanh),
    Scale("natural", np.asarray, np.asarray),
)


@dataclass(frozen=True)
class Search:
    layout: Layout
    rounds_bend: bool = False  # of a bent hockey stick, whose curvature jumps at its break point

    @cached_property
    def names(self) -> list[str]:
        return [str(name) for name, prior in self.layout.theta.items() if not prior.is_fixed]

    @cached_property
    def bounds(self) -> Floats:
        """(lower or upper, parameter), on the search's scales."""
        found = [_scale_of(name).to_search(np.array(self._range(name))) for name in self.names]
        return np.reshape(found, (-1, 2)).T

    def problem(self) -> Latent:
        layout, theta = self.layout, self.layout.theta
        constants = [prior.a for prior in theta.values() if prior.is_fixed]
        size = len(self.names)
        place = {n: _SCALE_OF.get(kind_of(n), 0) * size + k for k, n in enumerate(self.names, 1)}
        held = iter(range(len(_SCALES) * size + 1, len(_SCALES) * size + len(theta) + 1))
        data = layout.data() | {
            "H": size,
            "n_constants": len(constants),
            "constants": constants,
            "slope_is_recruits": int(self._typical_ssb is not None),
            "log_typical_ssb": [math.log(self._typical_ssb or 1)],
            "source": [next(held) if p.is_fixed else place[str(n)] for n, p in theta.items()],
        }
        data["curve"] = _ROUNDED_STICK if self.rounds_corner else data["curve"]
        data["curve"] = _ROUNDED_BEND if self.rounds_bend else data["curve"]
        near = {name: layout.start.get(name, self._rough(name)) for name in self.names}
        start = [
            _scale_of(n).to_search(float(np.clip(x, *self._range(n)))) for n, x in near.items()
        ]
        uses_ssb = layout.stock.config.curve in SCALE_NAMES
        return Latent(
            program="sam_laplace",
            data=data,
            start=np.array(start, float),
            lower=self.bounds[0],
            upper=self.bounds[1],
            states=np.hstack([np.log(layout.guess.numbers), layout.guessed_log_f]),
            reach=max(layout.design.ages[0] * uses_ssb, 1),
            names=self.names,
            guide=layout.guide,
        )

    def theta(self, h: Floats) -> Floats:
        """From (draw, parameter) on the search's scales."""
        found = {n: _scale_of(n).to_natural(x) for n, x in zip(self.names, h.T, strict=True)}
        priors = self.layout.theta.items()
        theta = {n: found.get(str(n), np.full(len(h), p.a)) for n, p in priors}
        if self._typical_ssb:
            unit = Curve.of(str(self.layout.stock.config.curve), {**theta, "slope": np.ones(1)})
            theta["slope"] = theta["slope"] / unit.recruits(self._typical_ssb)
        return np.column_stack(list(theta.values()))

    @property
    def rounds_corner(self) -> bool:
        return self.layout.stock.config.curve == "hockey_stick" and "break_point" in self.names

    @cached_property
    def _rough_ssb(self) -> Floats:
        return self.layout.parameters.guess.ssb(self.layout.design.biology.by_year)

    @cached_property
    def _typical_ssb(self) -> float | None:
        """That at which the recruits are searched for in place of the slope, if they are."""
        # A break point stays among the SSB seen, so the slope is then well determined.
        stated = "slope" in self.layout.stock.config.priors
        if "slope" not in self.names or stated or "break_point" in self.layout.theta:
            return None
        return float(np.median(self._rough_ssb))

    def _rough(self, name: str) -> float:
        if name == "slope" and self._typical_ssb:
            return float(np.median(self.layout.parameters.guess.numbers[:, 0]))
        return typical(self.layout.theta[name])

    def _range(self, name: str) -> tuple[float, float]:
        """A flat prior of the user's bounds the search."""
        prior, given = self.layout.theta[name], self.layout.stock.config.priors
        low, high = self._widest(name)
        stated = name in given or kind_of(name) in given
        if not (stated and prior.family in ("uniform", "loguniform")):
            return low, high
        if kind_of(name) in ("rho", "link_beta"):  # whose scales end
            return max(prior.lower, low), min(prior.upper, high)
        return prior.lower or min(low, prior.upper / 2), prior.upper

    def _widest(self, name: str) -> tuple[float, float]:
        if _is_sd(name):
            return LEAST_SD, _MOST_SD
        if name == "rho":
            fishing = self.layout.design.fishing
            others = len(fishing.groups) - 1 if fishing.correlation == "constant" else 1
            return -_MOST_RHO / others, _MOST_RHO
        rough = self._rough(name)
        if name == "break_point":  # the data cannot place it outside the SSB seen
            ssb = self._rough_ssb[self.layout.design.parent_year]
            return 1.05 * ssb.min(), max(ssb.max() / 1.05, 1.1 * ssb.min())
        if name in SCALE_NAMES.values():  # beyond this the curve is level, or a straight line
            return rough / 300, rough * 300
        return _RANGES.get(kind_of(name), (rough / _REACH, rough * _REACH))


def solve(layout: Layout) -> Solution:
    """A search that fails from an earlier fit's values is made again from the usual start."""
    search, config = Search(_with_survival_error(layout)), layout.stock.config
    for_jitter, for_draws = Stream.LIKELIHOOD.of(config.sampler.seed).spawn(2)
    best = _maximum(search.problem(), config.jitter, for_jitter)
    if not best.converged and config.curve == "bent_hockey_stick":
        search = replace(search, rounds_bend=True)
        rounded = _maximum(search.problem(), config.jitter, for_jitter)
        best = replace(rounded, seconds=best.seconds + rounded.seconds)
    if not best.converged and layout.earlier:
        return solve(replace(layout, earlier=None, start={}, guide=None))
    h, states = best.draws(DRAWS, for_draws)
    h[0], states[0] = best.parameters, best.states
    said = (*_convergence_warnings(search, best), *_bound_warnings(search, best))
    run = Sampled(
        tree=xr.DataTree(),
        engine="embedded",
        diagnostics=_diagnostics(best),
        converged=best.converged,
        warnings=(*said, *_other_starts(best)),
        notes=tuple(_search_notes(search, best)),
    )
    # Where the likelihood is flat, as for an SD near zero, a later search could not move away.
    firm = (best.at_bound == 0) & (np.diag(best.covariance) < 1)
    ends = compress(zip(search.names, best.parameters, strict=True), firm)
    typical = {name: float(_scale_of(name).to_natural(x)) for name, x in ends}
    posterior = _posterior(search, _tamed(search, best, h), states)
    return Solution(
        posterior, run, typical, partial(_with_standard_errors, search, best), best.guide
    )


def solution_of(fit: Assessment) -> Solution:
    """As much of a finished fit's as another search needs to start from."""
    layout, errors = layout_of(fit.stock), fit.tables["standard_errors"]
    search, firm = Search(layout), set(errors["quantity"][errors["standard_error"] < 1])
    # These are searched for in units that suit the data, where their usual start is good.
    rescaled = {*layout.parameters.centred, *["slope"] * bool(search._typical_ssb)}
    centre = Posterior.of(fit).centre
    names = (n for n in search.names if variable_name(n) in firm and n not in rescaled)
    run = Sampled(xr.DataTree(), "embedded", fit.diagnostics, fit.converged, ())
    return Solution(centre, run, {name: float(centre.values[name][0]) for name in names})


def _is_sd(name: str) -> bool:
    return name.startswith("sigma")


def _scale_of(name: str) -> Scale:
    return _SCALES[_SCALE_OF.get(kind_of(name), 0)]


def _with_survival_error(layout: Layout) -> Layout:
    """Laplace's method needs every state to have a density."""
    parameters, floor = layout.parameters, fixed(LEAST_SD)
    exact = [n for n in parameters.sigma_survival if parameters.priors[n].upper == 0]
    priors = parameters.priors | dict.fromkeys(exact, floor)
    return replace(layout, parameters=replace(parameters, priors=priors))


def _search_notes(search: Search, best: Maximum) -> Iterator[Message]:
    if search.rounds_corner:
        yield note(
            "rounded_curve",
            "To estimate the break point, the hockey stick's corner was rounded, by under 3% of "
            "the recruits. Reference points and projections use the sharp one.",
        )
    if search.rounds_bend:
        yield note(
            "rounded_curve",
            "The search failed on the bent hockey stick, so its join was rounded over a few "
            "percent of SSB. Reference points and projections use the curve as it is defined.",
        )
    if count := len(best.other_objectives):
        same = sum(x < best.objective + _SAME for x in best.other_objectives)
        yield note(
            "jitter",
            "{same} of {count} jittered starts reached the best likelihood.",
            same=same,
            count=count,
        )


def _convergence_warnings(search: Search, best: Maximum) -> Iterator[Message]:
    remedy = phrase(
        "Do not use these estimates. Share or fix parameters, try `sampler.jitter: 5`, or use "
        "`--method mcmc`, whose priors can carry what the data do not."
    )
    if not best.positive_definite:
        flat = listed(map(in_words, best.flat)) if best.flat else phrase("every parameter")
        yield warning(
            "hessian",
            "Not converged: the Hessian is not positive definite, so the data do not determine "
            "{names}. {remedy}",
            names=flat,
            remedy=remedy,
        )
    elif not best.converged:
        worst = int(np.abs(best.gradient).argmax())
        yield warning(
            "not_converged",
            "Not converged: the gradient is {gradient:.2g} for {name}. {remedy}",
            gradient=best.gradient[worst],
            name=in_words(search.names[worst]),
            remedy=remedy,
        )
    elif best.kinked:
        yield warning(
            "kink",
            "A year's SSB lies on the hockey stick's corner, where Laplace's method is rough: the "
            "log likelihood may be 0.1 out. `--method mcmc` has no such limit.",
        )


def _bound_warnings(search: Search, best: Maximum) -> Iterator[Message]:
    floors, held, loose = {}, {}, {}
    each = zip(search.names, best.parameters, best.at_bound, np.diag(best.covariance), strict=True)
    for name, h, side, variance in each:
        value = float(_scale_of(name).to_natural(h))
        if _is_sd(name) and value < _VANISHING:
            floors[name] = in_words(name)
        elif side:
            held[name] = phrase("{name} at {value:.4g}", name=in_words(name), value=value)
        elif variance > _UNKNOWN**2 and _scale_of(name).name == "log":
            loose[name] = in_words(name)
    if floors:
        yield warning(
            "search_bound",
            "These SDs have run to zero: {names}. The fit takes what they describe as exact, so "
            "its intervals may be too narrow. Group them with others, or fix them under `priors`.",
            **_naming(floors),
        )
    if held:
        yield warning(
            "search_bound",
            "The search ended on a bound for {names}. The data favour a value beyond it, and the "
            "intervals take it as known. Fix it, give it a range under `priors`, or simplify the "
            "model.",
            **_naming(held),
        )
    if loose:
        yield warning(
            "undetermined",
            "The data hardly determine {names}, so intervals that rest on it are unreliable. Fix "
            "it, or use `--method mcmc` with a prior.",
            **_naming(loose),
        )


def _naming(words: dict[str, Message]) -> dict[str, object]:
    """`parameters` has their keys in the results, for code that reads the warning."""
    return {"names": listed(words.values()), "parameters": list(map(variable_name, words))}


def _other_starts(best: Maximum) -> Iterator[Message]:
    gaps = [x - best.objective for x in best.other_objectives if x > best.objective + _SAME]
    if gaps and min(gaps) <= 2:  # a far worse optimum is no rival
        yield warning(
            "other_optimum",
            "A jittered start ended at another optimum, only {gap:.2g} lower in log likelihood. "
            "The data may fit two answers; `--method mcmc` weighs them.",
            gap=min(gaps),
        )


def _with_standard_errors(search: Search, best: Maximum, found: Assessment) -> Assessment:
    # The maximum, and then a draw for each parameter. The states stay as they are.
    h = best.parameters + _NUDGE * np.eye(len(best.parameters) + 1)[:, 1:]
    nudged = _posterior(search, h, np.broadcast_to(best.states, (len(h), *best.states.shape)))
    errors = pd.concat([part(search, best, nudged) for part in (_parameter_errors, _series_errors)])
    series, keys = found.timeseries, ["quantity", "year"]
    factor = np.exp(_Z * series[keys].merge(errors, "left", keys)["standard_error"])
    lower = (series["estimate"] / factor).fillna(series["lower"])
    upper = (series["estimate"] * factor).fillna(series["upper"])
    return replace(
        found,
        timeseries=series.assign(lower=lower, upper=upper),
        parameters={**found.parameters, **_parameter_values(errors)},
        tables={**found.tables, "standard_errors": errors.reset_index(drop=True)},
    )


def _maximum(problem: Latent, jitters: int, rng: np.random.Generator) -> Maximum:
    """A sharp bend gives the break point many local optima, so it is placed under a gentle one."""
    if problem.guide or not {"shape", "break_point"} <= set(problem.names):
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
    sds = np.array([_is_sd(name) for name in search.names], bool)
    return np.clip(np.where(sds, best.parameters + _damped(h - best.parameters), h), *search.bounds)


def _damped(rise: Floats) -> Floats:
    """Near zero the likelihood is flat in log SD, but not in the variance, which takes over."""
    return np.minimum(rise, 1.5) + 0.5 * np.log1p(2 * np.maximum(rise - 1.5, 0))


def _log_series(nudged: Posterior) -> tuple[Floats, Floats]:
    """The first draw's logarithms (quantity, year), and their slopes towards each other draw."""
    series = nudged.history.series()
    with np.errstate(divide="ignore", invalid="ignore"):  # a year may have no mature fish
        logs = np.log([series[name] for name in SERIES])
        return logs[:, 0], np.nan_to_num((logs[:, 1:] - logs[:, :1]) / _NUDGE).transpose(0, 2, 1)


def _parameter_errors(search: Search, best: Maximum, nudged: Posterior) -> pd.DataFrame:
    """By the delta method, as a centred parameter is searched for in other units."""
    values, draws = nudged.values, len(search.names) + 1
    scaled = np.reshape([_scale_of(n).to_search(values[n]) for n in search.names], (-1, draws))
    slopes = (scaled[:, 1:] - scaled[:, :1]) / _NUDGE
    errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, best.covariance, slopes))
    columns = {
        "quantity": list(map(variable_name, search.names)),
        "year": pd.array([None] * len(errors), dtype="Int64"),
        "scale": [_scale_of(name).name for name in search.names],
        "estimate": scaled[:, 0],
        "standard_error": np.where(best.at_bound == 0, errors, np.nan),
    }
    return pd.DataFrame(columns)


def _series_errors(search: Search, best: Maximum, nudged: Posterior) -> pd.DataFrame:
    """A year's quantity depends on no other year's states, so all years are nudged at once."""
    nudges = _NUDGE * np.eye(best.states.shape[1] + 1)[:, None, 1:]
    logs, slopes = _log_series(_posterior(search, best.parameters[None], best.states + nudges))
    _, direct = _log_series(nudged)  # M enters the catch and SSB
    years = search.layout.design.years
    columns = {
        "quantity": np.repeat(SERIES, len(years)),
        "year": pd.array(years * len(SERIES), dtype="Int64"),
        "scale": "log",
        "estimate": logs.ravel(),
        "standard_error": np.sqrt(best.yearly_variance(slopes, direct)).ravel(),
    }
    return pd.DataFrame(columns)


def _parameter_values(errors: pd.DataFrame) -> dict[str, Value]:
    """A parameter that a bound holds has no interval."""
    values = {}
    for row in errors[errors["year"].isna()].itertuples():
        reach = _Z * row.standard_error
        steps = np.array([0, -reach, _damped(reach) if _is_sd(row.quantity) else reach])
        with np.errstate(over="ignore"):
            ends = _scale_of(row.quantity).to_natural(row.estimate + steps)
        estimate, lower, upper = (float(x) if np.isfinite(x) else None for x in ends)
        values[row.quantity] = Value(estimate=estimate, lower=lower, upper=upper)
    return values
