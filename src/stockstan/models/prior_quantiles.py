"""A prior's quantiles after its cut. SciPy would double the time of `stockstan check`."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from stockstan.arrays import Floats
from stockstan.models.priors import LOG_T_FREEDOM, Prior

_GRID = 20_001
_TAIL = 12  # SDs of a beta's log odds, beyond which it has no mass to speak of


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
