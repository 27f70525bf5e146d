"""Priors as data: the Python side of stan/functions/priors.stan."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.inputs.stock import Stock

# The position in this tuple is the family's code in Stan.
FAMILIES = ("fixed", "uniform", "loguniform", "normal", "lognormal", "beta")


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

    def scaled(self, factor: float) -> "Prior":
        """The prior of the parameter times `factor`."""
        if self.family == "lognormal":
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
    """A default prior, and the range in which the parameter has a meaning."""

    default: Prior
    least: float = 0.0
    most: float = math.inf


def uniform(lower: float, upper: float) -> Prior:
    return Prior("uniform", lower, upper, lower, upper)


def resolve(stock: Stock, parameters: Mapping[str, Parameter]) -> dict[str, Prior]:
    """Each parameter's prior: the config's where it gives one, else the default."""
    for name in stock.config.priors:
        if name not in parameters:
            close = difflib.get_close_matches(name, parameters, n=1)
            hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(parameters)}"
            raise stock.config_error(f"priors.{name}", f"this model has no such parameter; {hint}")
    return {name: _configured(stock, name, parameter) for name, parameter in parameters.items()}


def _configured(stock: Stock, name: str, parameter: Parameter) -> Prior:
    spec = stock.config.priors.get(name)
    default, least, most = parameter.default, parameter.least, parameter.most
    if spec is None:
        return default
    if isinstance(spec, str):
        if default.family != "uniform":
            raise stock.config_error(f"priors.{name}", f"give a range, as {{{spec}: [low, high]}}")
        return replace(default, family=spec)
    ((family, numbers),) = spec.model_dump(exclude_none=True).items()
    a, b = (numbers, numbers) if family == "fixed" else numbers
    if family in ("fixed", "uniform", "loguniform"):
        if a < least or b > most or (family == "fixed" and a == 0 == least):
            raise stock.config_error(
                f"priors.{name}", f"{numbers} is outside the possible range, {least:g} to {most:g}"
            )
        return Prior(family, a, b, a, b)
    if family == "beta" and most > 1:
        raise stock.config_error(f"priors.{name}", "a beta prior needs a parameter between 0 and 1")
    return Prior(family, a, b, least if family == "normal" else max(least, 0.0), most)


def stan_data(priors: list[Prior]) -> dict[str, Any]:
    """The arguments of `hyperparameters_lp`, for the priors in the program's own order."""
    return {
        "n_hyper": len(priors),
        "n_free": sum(not prior.is_fixed for prior in priors),
        "prior_family": [FAMILIES.index(prior.family) for prior in priors],
        "prior_bounded": [int(math.isfinite(prior.upper)) for prior in priors],
        # JSON has no infinity; Stan reads the upper bound only where `prior_bounded` is set.
        "prior_numbers": [
            [p.a, p.b, p.lower, p.upper if math.isfinite(p.upper) else 0.0] for p in priors
        ],
    }


def free_values(priors: list[Prior], values: list[float]) -> list[float]:
    """A start for `hyperparameters_lp`, from one natural value a prior."""
    return [p.unconstrain(x) for p, x in zip(priors, values, strict=True) if not p.is_fixed]


def prior_table(priors: Mapping[str, Prior]) -> pd.DataFrame:
    return pd.DataFrame([{"parameter": name, **asdict(prior)} for name, prior in priors.items()])
