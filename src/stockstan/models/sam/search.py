"""The search for SAM's maximum likelihood: each parameter's scale, start and bounds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stockstan.biology.recruitment import SCALE_NAMES, Curve
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.core.quantities import in_words
from stockstan.engines.laplace import Latent, Maximum
from stockstan.models.priors import fixed, kind_of, variable_name
from stockstan.models.sam.layout import Layout
from stockstan.models.sam.parameters import LEAST_SD
from stockstan.models.sam.problem import typical
from stockstan.models.stated_biology import M_SCALE


@dataclass(frozen=True)
class Scale:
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


def is_sd(name: str) -> bool:
    return name.startswith("sigma")


def scale_of(name: str) -> Scale:
    return _SCALES[_SCALE_OF.get(kind_of(name), 0)]


def with_survival_error(layout: Layout) -> Layout:
    """Laplace's method needs every state to have a density."""
    parameters, floor = layout.parameters, fixed(LEAST_SD)
    exact = [n for n in parameters.sigma_survival if parameters.priors[n].upper == 0]
    priors = parameters.priors | dict.fromkeys(exact, floor)
    return replace(layout, parameters=replace(parameters, priors=priors))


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
        found = [scale_of(name).to_search(np.array(self._range(name))) for name in self.names]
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
        start = [scale_of(name).to_search(self._start(name)) for name in self.names]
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
        )

    def theta(self, h: Floats) -> Floats:
        """From (draw, parameter) on the search's scales."""
        found = {
            name: scale_of(name).to_natural(x) for name, x in zip(self.names, h.T, strict=True)
        }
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

    def _start(self, name: str) -> float:
        return float(np.clip(self.layout.start.get(name, self._rough(name)), *self._range(name)))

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
        if is_sd(name):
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


_SAME = 0.01  # objectives this close are one optimum
_VANISHING = 0.01  # an SD below this is as good as zero
_UNKNOWN = 3.0  # a standard error on the log scale; its interval spans five powers of ten


def maximum_warnings(search: Search, best: Maximum) -> tuple[Message, ...]:
    return (*_convergence(search, best), *_bounds(search, best), *_other_starts(best))


def maximum_notes(search: Search, best: Maximum) -> Iterator[Message]:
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


def _convergence(search: Search, best: Maximum) -> Iterator[Message]:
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


def _bounds(search: Search, best: Maximum) -> Iterator[Message]:
    floors, held, loose = {}, {}, {}
    each = zip(search.names, best.parameters, best.at_bound, np.diag(best.covariance), strict=True)
    for name, h, side, variance in each:
        value = float(scale_of(name).to_natural(h))
        if is_sd(name) and value < _VANISHING:
            floors[name] = in_words(name)
        elif side:
            held[name] = phrase("{name} at {value:.4g}", name=in_words(name), value=value)
        elif variance > _UNKNOWN**2 and scale_of(name).name == "log":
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
