"""The search for the parameters: a quasi-Newton method within bounds."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from stockstan.arrays import Bools, Floats
from stockstan.engines.laplace.joint import Unusable
from stockstan.engines.laplace.objective import Evaluation

MOST_STEPS = 300
# The search ends when a step promises less than this fall of the objective.
SMALL_GAIN = 1e-6
MEMORY = 8


@dataclass(frozen=True)
class Bounds:
    lower: Floats
    upper: Floats

    def free(self, here: Evaluation) -> Bools:
        """The parameters that no bound holds."""
        low = (here.parameters <= self.lower) & (here.gradient > 0) | (self.lower == self.upper)
        high = (here.parameters >= self.upper) & (here.gradient < 0)
        return ~(low | high)

    def newton_point(self, here: Evaluation, hessian: Floats, radius: float) -> Floats:
        """The least of the quadratic model, within the bounds and `radius` of each parameter."""
        free, point = self.free(here), here.parameters.copy()
        if not free.any():
            return point
        low = np.maximum(self.lower - point, -radius)[free]
        high = np.minimum(self.upper - point, radius)[free]
        hessian, gradient = hessian[np.ix_(free, free)], here.gradient[free]
        step = -np.linalg.solve(hessian, gradient)
        if ((step < low) | (step > high)).any():
            root = np.linalg.cholesky(hessian).T
            step = optimize.lsq_linear(root, root @ step, (low, high), method="bvls").x
        point[free] += step
        for bound in (self.lower, self.upper):  # rounding must not leave it a hair inside
            point = np.where(np.abs(point - bound) < 1e-10, bound, point)
        return np.clip(point, self.lower, self.upper)


def search(here: Evaluation, bounds: Bounds) -> Evaluation:
    """BFGS, on top of a rough Hessian that is renewed as the parameters move."""
    secants: list[tuple[Floats, Floats]] = []
    radius, anchor, rough = 1.0, here, _rough_hessian(here)
    for _ in range(MOST_STEPS):
        if np.abs(here.parameters - anchor.parameters).max(initial=0) > 0.1:
            anchor, rough, secants = here, _rough_hessian(here), secants[-MEMORY:]
        step = bounds.newton_point(here, _updated(rough, secants), radius)
        if -(step - here.parameters) @ here.gradient < 2 * SMALL_GAIN:
            break
        there, length = line_search(here, step)
        if there is None:
            if not secants:
                break
            secants = []
            continue
        move = there.parameters - here.parameters
        secants.append((move, there.gradient - here.gradient))
        longest = np.abs(move).max()
        radius = max(radius, 1.5 * longest) if length == 1 else max(longest, 0.25)
        stalled = length < 1 and here.objective - there.objective < SMALL_GAIN
        here = there
        if stalled:
            break
    return here


def line_search(here: Evaluation, target: Floats) -> tuple[Evaluation | None, float]:
    """A lower objective on the way to `target`, if there is one, and the share of the way."""
    step = target - here.parameters
    slope, length = step @ here.gradient, 1.0
    for _ in range(12):
        there = here.moved_to(target if length == 1 else here.parameters + length * step)
        if there is None:
            length /= 3
            continue
        rise = there.objective - here.objective
        if rise < 1e-4 * length * slope:
            return there, length
        length *= float(np.clip(slope * length / (2 * (slope * length - rise)), 0.1, 0.5))
        if -slope * length < SMALL_GAIN / 10:
            break
    return None, 0.0


def _rough_hessian(here: Evaluation) -> Floats:
    try:
        return _positive(here.rough_hessian)
    except Unusable:  # at the very edge of where the density exists
        return np.eye(len(here.parameters))


def _positive(hessian: Floats) -> Floats:
    scales = np.sqrt(np.abs(np.diagonal(hessian)) + 1e-4)
    values, vectors = np.linalg.eigh(hessian / np.outer(scales, scales))
    vectors = vectors * scales[:, None]
    return (vectors * np.maximum(np.abs(values), 1e-5)) @ vectors.T


def _updated(hessian: Floats, secants: list[tuple[Floats, Floats]]) -> Floats:
    for move, change in secants:
        expected = hessian @ move
        assumed, seen = move @ expected, move @ change
        if seen < 0.2 * assumed:  # Powell's damping keeps it positive definite
            share = 0.8 * assumed / (assumed - seen)
            change, seen = share * change + (1 - share) * expected, 0.2 * assumed
        hessian = hessian + np.outer(change, change) / seen - np.outer(expected, expected) / assumed
    return _positive(hessian)
