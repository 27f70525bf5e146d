"""The objective's Hessian over the free parameters, and the directions in which it is flat."""

from dataclasses import dataclass

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.engines.laplace.objective import Evaluation
from stockstan.engines.laplace.search import Bounds

STEP = 5e-4
LONG_STEP = 0.05
ASYMMETRIC = 0.01
# Eigenvalues of the Hessian scaled to a unit diagonal. Forward differences err by about STEP, so
# a WEAK direction is measured again. A NULL one is within the error even then.
WEAK = 0.02
NULL = 1e-6
# A direction is also flat if it has under this share of the precision that the bounds alone give.
UNINFORMED = 1e-3


@dataclass(frozen=True)
class Curvature:
    """In a flat direction, the bounds stand in for the data, as a uniform distribution would."""

    hessian: Floats  # positive definite; the identity for held parameters
    covariance: Floats  # zero for held parameters
    free: Bools
    flat: Bools  # the parameters that load on a flat direction

    def distance(self, here: Evaluation) -> float:
        """How far Newton's method puts the optimum, in standard errors."""
        return abs(float(here.gradient @ self.covariance @ here.gradient)) ** 0.5


def measure(here: Evaluation, bounds: Bounds) -> Curvature:
    free = bounds.free(here)
    hessian = _differences(here, bounds, free)
    of_bounds = 12 / (bounds.upper - bounds.lower)[free] ** 2
    scales = np.sqrt(np.abs(np.diagonal(hessian)) + of_bounds)
    values, vectors = np.linalg.eigh(hessian / np.outer(scales, scales))
    if (weak := values < WEAK).any():
        directions = np.eye(len(free))[:, free] @ (vectors[:, weak] / scales[:, None])
        step = LONG_STEP if here.kinked else 3 * STEP
        again = np.array([_central(here, each, step) for each in directions.T]) @ directions
        if np.isfinite(again).all():
            values[weak], turn = np.linalg.eigh((again + again.T) / 2)
            vectors[:, weak] = vectors[:, weak] @ turn
    least = (of_bounds / scales**2) @ vectors**2
    null = values < np.maximum(NULL, UNINFORMED * least)
    values = np.where(null, np.maximum(np.abs(values), np.maximum(least, 1e-10)), values)

    block, flat = np.ix_(free, free), np.zeros_like(free)
    repaired, covariance = np.eye(len(free)), np.zeros((len(free), len(free)))
    repaired[block] = (vectors * values) @ vectors.T * np.outer(scales, scales)
    covariance[block] = (vectors / values) @ vectors.T / np.outer(scales, scales)
    loadings = vectors[:, null] ** 2
    flat[free] = (loadings > 0.1 * loadings.max(axis=0, initial=0)).any(axis=1)
    return Curvature(repaired, covariance, free, flat)


def _differences(here: Evaluation, bounds: Bounds, free: Bools) -> Floats:
    """Forward differences of the gradient, towards the middle of the bounds."""
    inwards = np.where(2 * here.parameters > bounds.lower + bounds.upper, -STEP, STEP)[free]
    axes = np.eye(len(free))[free]
    rows = np.zeros((len(axes), len(axes)))
    for i, axis in enumerate(axes):  # on a kink, every short step would meet the jump
        row = _central(here, axis, LONG_STEP) if here.kinked else _forward(here, axis, inwards[i])
        rows[i] = row[free]
    # A step that fails, or crosses a kink, gives a row unlike its column. Try the other side, and
    # then a step so long that the jump hardly counts.
    for i in np.argsort(-_asymmetry(rows).sum(axis=1)):
        tries = [(_forward, -inwards[i]), (_central, LONG_STEP)]
        for measured, step in [(_central, 2 * LONG_STEP)] if here.kinked else tries:
            if _asymmetry(rows)[i].max() < ASYMMETRIC:
                break
            other = rows.copy()
            other[i] = measured(here, axes[i], step)[free]
            if _asymmetry(other, rows)[i].sum() < _asymmetry(rows, other)[i].sum():
                rows = other
    return np.nan_to_num(rows + rows.T) / 2  # a parameter that cannot be moved comes out flat


def _asymmetry(rows: Floats, *rivals: Floats) -> Floats:
    """As a correlation, on a scale shared with any rivals. A failed row counts as far off."""
    scales = np.sqrt(np.fmin.reduce([np.abs(np.diagonal(each)) for each in (rows, *rivals)]) + 1)
    return np.nan_to_num(np.abs(rows - rows.T) / np.outer(scales, scales), nan=1e6)


def _forward(here: Evaluation, direction: Floats, step: float) -> Floats:
    there = here.moved_to(here.parameters + step * direction)
    if there is None:
        return np.full_like(direction, np.nan)
    return (there.gradient - here.gradient) / step


def _central(here: Evaluation, direction: Floats, longest: float) -> Floats:
    step = longest / np.abs(direction).max()
    return (_forward(here, direction, step) + _forward(here, direction, -step)) / 2
