"""Priors: their families and quantiles, how a config sets them, and their form for Stan."""

import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.core.quantities import ParameterId
from stockstan.inputs.config.shared_keys import PRESET, PriorSpec
from stockstan.inputs.stock import Stock

_M_IS_GIVEN = (
    "M is given with the biology. To estimate it, give a prior to the factor that multiplies it, "
    "`priors.natural_mortality_scale`"
)
_GIVEN = {
    **dict.fromkeys(("natural_mortality", "mortality", "m"), _M_IS_GIVEN),
    **dict.fromkeys(
        ("growth", "maturity", "weight", "omega", "w0", "length_inf", "linf", "t0"),
        "growth and maturity are given with the biology, not estimated",
    ),
}
_SYMBOLS = {"h": "steepness", "q": "catchability", "f": "fishing_mortality"}
# Parameters that one model has, and how another says the same.
_SSB0_INSTEAD = ("ssb0", "the size of its stock is `ssb0`, the unfished SSB")
_INSTEAD = {
    "steepness": ("slope", "its curve has a `slope` at the origin instead"),
    **dict.fromkeys(("r0", "b0", "k"), _SSB0_INSTEAD),
}
_TYPO = 0.8  # less alike than this is another word: natural and fishing mortality score 0.65

# The position in this tuple is the family's code in Stan.
FAMILIES = ("fixed", "uniform", "loguniform", "normal", "lognormal", "beta")
# Of `log_t`, whose logarithm is Student-t.
LOG_T_FREEDOM = 6
# A prior is refused if its parameter's range starts more than this many SDs from its centre, and
# so holds about 2% of it or less. A wide prior may have less mass there, but is nearly flat on it.
_FARTHEST = 2.0
_LARGEST_LOG = math.log(1e20)  # no biomass, number of fish or catchability comes near it
NO_SUCH_PARAMETER = "this model has no such parameter"

_GRID = 20_001
_TAIL = 12  # SDs of a beta's log odds, beyond which it has no mass to speak of


@dataclass(frozen=True)
class Prior:
    """A density cut to `lower`..`upper`. `a` and `b` are its two numbers, or `a` a fixed value."""

    family: str
    a: float
    b: float
    lower: float = 0.0
    upper: float = math.inf

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def is_of_log(self) -> bool:
        """Whether `a` and `b` are the centre and the spread of the logarithm."""
        return self.family in ("lognormal", "log_t")

    def scaled(self, factor: float) -> "Prior":
        """The prior of the parameter times `factor`."""
        if self.is_of_log:
            a, b = self.a + math.log(factor), self.b
        else:
            a, b = self.a * factor, self.b * factor
        return Prior(self.family, a, b, self.lower * factor, self.upper * factor)

    def log_density(self, x: Floats) -> Floats:
        """Up to a constant, inside the bounds."""
        match self.family:
            case "loguniform":
                return -np.log(x)
            case "normal":
                return -0.5 * ((x - self.a) / self.b) ** 2
            case "lognormal":
                return -0.5 * ((np.log(x) - self.a) / self.b) ** 2 - np.log(x)
            case "log_t":
                squares = ((np.log(x) - self.a) / self.b) ** 2
                return -0.5 * (LOG_T_FREEDOM + 1) * np.log1p(squares / LOG_T_FREEDOM) - np.log(x)
            case "beta":
                return (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x)
        return np.zeros_like(x)

    def unconstrain(self, x: float) -> float:
        """Where `x` lies on the sampler's scale, after moving it well inside the bounds."""
        if math.isinf(self.upper):
            return math.log(max(x - self.lower, 0.01 * abs(self.lower), 1e-12))
        if self.lower > 0:
            share = math.log(max(x, self.lower) / self.lower) / math.log(self.upper / self.lower)
        else:
            share = (x - self.lower) / (self.upper - self.lower)
        share = min(max(share, 0.02), 0.98)
        return math.log(share / (1 - share))


@dataclass(frozen=True)
class Parameter:
    """A default prior, and the range in which the parameter has a meaning.

    A bare `uniform` or `loguniform` in the config takes the bounds of `flat`, or without it those
    of a default that is flat itself.
    """

    default: Prior
    least: float = 0.0
    most: float = math.inf
    flat: Prior | None = None
    may_be_zero: bool = False  # as an SD that only adds to a known one
    takes_log_t: bool = False


def parameter_name(kind: str, *labels: str) -> str:
    """Such as `sigma_r`, `sigma_f[0-1]` or `catchability[survey, age 2]`."""
    return str(ParameterId(kind).within(*labels))


def variable_name(name: str) -> str:
    """A name that a tree can hold. A slash, as in `sigma_index[kg/haul]`, would mean a group."""
    return name.replace("/", "\N{FULLWIDTH SOLIDUS}")


def kind_of(name: str) -> str:
    return name.partition("[")[0]


def uniform(lower: float, upper: float) -> Prior:
    return Prior("uniform", lower, upper, lower, upper)


def loguniform(lower: float, upper: float) -> Prior:
    return Prior("loguniform", lower, upper, lower, upper)


def lognormal(median: float, log_sd: float) -> Prior:
    return Prior("lognormal", math.log(median), log_sd)


def fixed(value: float) -> Prior:
    return Prior("fixed", value, value, value, value)


def resolve(stock: Stock, parameters: Mapping[str, Parameter]) -> dict[str, Prior]:
    """Each parameter's prior: the config's where it gives one, else the default."""
    for name in stock.config.priors:
        if name not in parameters and name != PRESET:
            hint = remedy(name, parameters)
            raise stock.config_error(f"priors.{name}", f"{NO_SUCH_PARAMETER}; {hint}")
    return {name: _configured(stock, name, parameter) for name, parameter in parameters.items()}


def _configured(stock: Stock, name: str, parameter: Parameter) -> Prior:
    spec, key = stock.config.priors.get(name), f"priors.{name}"
    default, least, most = parameter.default, parameter.least, parameter.most
    if spec is None:
        return default
    if isinstance(spec, str):
        flat = parameter.flat or default
        if flat.family not in ("uniform", "loguniform"):
            raise stock.config_error(key, f"give a range, as {{{spec}: [low, high]}}")
        # Below a finite bound, a log-uniform from 0 would have all its weight at 0.
        if spec != "uniform" and flat.lower <= 0 and math.isfinite(flat.upper):
            raise stock.config_error(key, "give a range above 0, as {loguniform: [0.1, 1]}")
        return replace(flat, family=spec)
    family, (a, b) = spec.family, spec.numbers
    if family in ("fixed", "uniform", "loguniform"):
        fixed_at_zero = family == "fixed" and a == 0 == least
        if a < least or b > most or (fixed_at_zero and not parameter.may_be_zero):
            raise stock.config_error(key, _outside(spec, parameter))
        return Prior(family, a, b, a, b)
    if family == "log_t" and not parameter.takes_log_t:
        raise stock.config_error(key, "only `f_over_m` takes a log_t prior; use a lognormal here")
    if family == "beta" and most > 1:
        message = "a beta prior needs a parameter between 0 and 1; use another family for this one"
        raise stock.config_error(key, message)
    prior = Prior(family, a, b, least if family == "normal" else max(least, 0.0), most)
    if missed := _missed(prior):
        raise stock.config_error(key, missed + _probably_meant(spec, prior))
    return prior


def _outside(spec: PriorSpec, parameter: Parameter) -> str:
    (a, b), least, most = spec.numbers, parameter.least, parameter.most
    is_fixed = spec.family == "fixed"
    given = f"{a:g}" if is_fixed else f"[{a:g}, {b:g}]"
    floor = "above" if is_fixed and not parameter.may_be_zero else "at least"
    limits = f"{floor} {least:g}" + (f" and at most {most:g}" if math.isfinite(most) else "")
    return f"{given} is outside the possible range: it must be {limits}"


def _missed(prior: Prior) -> str | None:
    """How a prior misses its parameter's range, if it does."""
    centre, spread, lower, upper = prior.a, prior.b, prior.lower, prior.upper
    if prior.family == "beta":
        centre = prior.a / (prior.a + prior.b)
        spread = math.sqrt(centre * (1 - centre) / (prior.a + prior.b + 1))
    shown = f"{centre:.3g}"
    if prior.is_of_log:
        lower = math.log(lower) if lower else -math.inf
        upper = min(math.log(upper), _LARGEST_LOG)
        shown = f"{math.exp(centre):.3g}" if abs(centre) < _LARGEST_LOG else f"exp({centre:g})"
    if max(lower - centre, centre - upper) <= _FARTHEST * spread:
        return None
    if math.isinf(prior.upper) and centre > _LARGEST_LOG:
        return f"this prior is centred on {shown}, far above any possible value."
    return (
        f"this prior is centred on {shown}, and has almost no mass in the parameter's range, "
        f"{prior.lower:g} to {prior.upper:g}."
    )


def _probably_meant(spec: PriorSpec, prior: Prior) -> str:
    """A list is easily taken for a centre and a spread on the natural scale."""
    family, a, b = prior.family, prior.a, prior.b
    listed = isinstance(getattr(spec, family), tuple)
    if not listed or family in ("normal", "log_t") or not prior.lower < a <= prior.upper:
        return " Centre it inside that range."
    if family == "beta":
        holds, meant = "the two shapes", f"mean: {a:g}, sd: {b:g}"
    else:
        holds, meant = "the mean and SD of the logarithm", f"median: {a:g}, cv: {b:g}"
    return f" The list holds {holds}; did you mean {{{family}: {{{meant}}}}}?"


def stan_data(priors: list[Prior]) -> dict[str, Any]:
    """The arguments of `hyperparameter_map`, for the priors in the program's own order."""
    return {
        "n_hyper": len(priors),
        "n_free": sum(not prior.is_fixed for prior in priors),
        "prior_family": [FAMILIES.index(prior.family) for prior in priors],
        "prior_bounded": [int(math.isfinite(prior.upper)) for prior in priors],
        "check_bounds": 0,  # the sampler's maps keep within them; tests check that they do
        # JSON has no infinity; Stan reads the upper bound only where `prior_bounded` is set.
        "prior_numbers": [
            [p.a, p.b, p.lower, p.upper if math.isfinite(p.upper) else 0.0] for p in priors
        ],
    }


def free_values(priors: list[Prior], values: list[float]) -> list[float]:
    """A start for `hyperparameter_map`, from one natural value a prior."""
    return [p.unconstrain(x) for p, x in zip(priors, values, strict=True) if not p.is_fixed]


def prior_table(priors: Mapping[str, Prior]) -> pd.DataFrame:
    return pd.DataFrame([{"parameter": name, **asdict(prior)} for name, prior in priors.items()])


def quantiles(prior: Prior, shares: Sequence[float]) -> Floats:
    """NaN for a flat prior without bounds, which has none."""
    p, bounds = np.asarray(shares, float), np.array([prior.lower, prior.upper])
    with np.errstate(all="ignore"):  # a bound of 0 or 1 is infinite on the log or log odds scale
        match prior.family:
            case "fixed":
                return np.full_like(p, prior.a)
            case "uniform":
                return _flat(bounds, p)
            case "loguniform":
                return np.exp(_flat(np.log(bounds), p))
            case "normal":
                return _normal(prior, bounds, p)
            case "lognormal":
                return np.exp(_normal(prior, np.log(bounds), p))
            case "log_t":
                return np.exp(prior.a + prior.b * _student(LOG_T_FREEDOM, p))
        return _beta(prior.a, prior.b, np.log(bounds) - np.log1p(-bounds), p)


def _flat(bounds: Floats, p: Floats) -> Floats:
    return bounds[0] + p * (bounds[1] - bounds[0]) if np.isfinite(bounds).all() else p * np.nan


def _normal(prior: Prior, bounds: Floats, p: Floats) -> Floats:
    standard = NormalDist()
    below, within = (standard.cdf(z) for z in (bounds - prior.a) / prior.b)
    if within - below < 1e-9:  # so wide that it is flat between its bounds
        return _flat(bounds, p)
    z = [standard.inv_cdf(below + share * (within - below)) for share in p]
    return prior.a + prior.b * np.array(z)


def _student(freedom: float, p: Floats) -> Floats:
    """Student's t is a function of a symmetric beta."""
    share = _beta(freedom / 2, freedom / 2, np.array([-np.inf, np.inf]), p)
    return math.sqrt(freedom) * (share - 0.5) / np.sqrt(share * (1 - share))


def _beta(a: float, b: float, bounds: Floats, p: Floats) -> Floats:
    """Integrated on the log odds, where the density is smooth and has one peak."""
    spread = _TAIL * (math.sqrt(1 / a + 1 / b) + 1 / a + 1 / b)
    peak = np.clip(math.log(a) - math.log(b), *bounds)
    odds = np.linspace(max(peak - spread, bounds[0]), min(peak + spread, bounds[1]), _GRID)
    log_density = -a * np.logaddexp(0, -odds) - b * np.logaddexp(0, odds)
    density = np.exp(log_density - log_density.max())
    mass = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return 1 / (1 + np.exp(-np.interp(p * mass[-1], mass, odds)))


def remedy(name: str, parameters: Collection[str]) -> str:
    """What to tell a user whose prior names no parameter of the model."""
    given, known = ParameterId.parse(name), [ParameterId.parse(key) for key in parameters]
    kind, kinds = given.name.casefold().replace(" ", "_"), dict.fromkeys(one.name for one in known)
    for word in difflib.get_close_matches(kind, _GIVEN, n=1, cutoff=0.9):
        return _GIVEN[word]
    if kind in _INSTEAD and _INSTEAD[kind][0] in kinds:
        return _INSTEAD[kind][1]
    kind = _SYMBOLS.get(kind, kind)
    close = [kind] if kind in kinds else difflib.get_close_matches(kind, kinds, 9, _TYPO)
    if len(close) > 1 and difflib.SequenceMatcher(None, kind, close[0]).ratio() > 0.9:
        close = close[:1]
    if given.label and len(close) == 1:
        members = [str(one) for one in known if one.name == close[0] and one.label]
        return f"it has {', '.join([close[0], *members])}"
    return f"did you mean {close[0]}?" if len(close) == 1 else f"it has {', '.join(kinds)}"
