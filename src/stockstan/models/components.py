"""The parts of a log likelihood: one for each series of observations, and a few others."""

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.sampled import Fitted

CATCH, PRIOR, RIDGE, REST, TOTAL = "catch", "prior", "ridge", "rest", "total"
NOT_SERIES = (PRIOR, RIDGE, REST, TOTAL)
HELD_SSB = "held SSB"  # the name of the index, of one value, by which a profile holds SAM's SSB


def index_component(name: str) -> str:
    """An index goes by its own name, unless another component has that."""
    return f"index {name}" if name in (CATCH, MEAN_WEIGHT, *NOT_SERIES) else name


def of_observations(
    catch: Fitted, index: Fitted, mean_weight: Fitted | None = None
) -> dict[str, Floats]:
    """Each series' joint log density of its logarithms, by draw."""
    found = {CATCH: _in_turn(catch).sum(axis=1)}
    if len(index.rows):
        densities, series = _in_turn(index), index.rows["series"].to_numpy()
        for name in dict.fromkeys(series):
            found[index_component(name)] = densities[:, series == name].sum(axis=1)
    return found | ({MEAN_WEIGHT: _in_turn(mean_weight).sum(axis=1)} if mean_weight else {})


def _in_turn(fitted: Fitted) -> Floats:
    """The density of each value given the ones before it, so that they add up to that of all."""
    sigma = np.broadcast_to(fitted.sigma, fitted.log_median.shape).copy()
    errors = (np.log(fitted.rows["observed"].to_numpy(float)) - fitted.log_median) / sigma
    for sets, correlation in fitted.correlated:
        root = np.linalg.cholesky(correlation)
        errors[:, sets] = errors[:, sets] @ np.linalg.inv(root).transpose(0, 2, 1)
        sigma[:, sets] *= np.diagonal(root, axis1=1, axis2=2)[:, None]
    if fitted.autocorrelation:
        errors = fitted.autocorrelation.whitened(errors)
        sigma *= fitted.autocorrelation.fresh
    return -0.5 * errors**2 - np.log(sigma) - 0.5 * np.log(2 * np.pi)
