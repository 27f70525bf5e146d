"""How far estimates and predictions miss: plain array mathematics."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr

from stockstan.arrays import Floats
from stockstan.models.assessment import INTERVAL


def relative_error(estimate: Floats, reference: Floats) -> Floats:
    """NaN where the reference is zero, as F is in a year without catch."""
    return (estimate - reference) / np.where(reference == 0, np.nan, reference)


def mean_of_known(values: Floats) -> float:
    """The mean of the finite values; NaN if there is none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan


def mase(error: Floats, naive_error: Floats) -> float:
    """Mean absolute error over that of a naive forecast, where both exist."""
    both = np.isfinite(error) & np.isfinite(naive_error)
    scale = np.abs(naive_error[both]).sum()
    return float(np.abs(error[both]).sum() / scale) if scale > 0 else np.nan


def log_predictive_density(observed: Floats, mean: Floats, sigma: Floats) -> Floats:
    """Each observation's log density under a mixture of normals, a row of `mean` a draw."""
    log_density = -0.5 * ((observed - mean) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))
    return logsumexp(log_density, axis=0) - np.log(len(mean))


def predictive_interval(mean: Floats, sigma: Floats) -> tuple[float, float]:
    """The 95% interval of one observation's mixture of normals, without simulation noise."""
    low, high = (mean - 5 * sigma).min(), (mean + 5 * sigma).max()

    def excess(x: float, probability: float) -> float:
        return float(ndtr((x - mean) / sigma).mean()) - probability

    lower, upper = (brentq(excess, low, high, args=(p,)) for p in INTERVAL)
    return lower, upper


def covered(truth: Floats, lower: Floats, upper: Floats) -> Floats:
    """1 inside the interval, 0 outside, NaN where there is no interval or no truth."""
    unknown = np.isnan(truth) | np.isnan(lower) | np.isnan(upper)
    return np.where(unknown, np.nan, (lower <= truth) & (truth <= upper))
