"""Suda's estimate: the line of corrected 1/CPUE on effort that reproduces its own correction.

The paper iterates, which can oscillate for a hundred steps, or diverge although an estimate
exists. Given M/q the correction is linear in 1/R, so the line has a closed form, and the fixed
point is a root in M/q alone. `Solver` brackets every such root.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from stockstan.arrays import Floats
from stockstan.models.catch_effort.fishery import Dynamics, Fishery

_F_OVER_M = np.geomspace(1e3, 1e-4, 400)  # the range searched, at the mean effort
_MAX_ITERATIONS = 500
_SETTLED = 1e-6


@dataclass(frozen=True)
class Estimate:
    recruitment: float
    m_over_q: float
    residuals: Floats  # log observed - log predicted catch, in the fitted years


class Solver:
    """Finds the fixed points of one fishery for any series of catches."""

    def __init__(self, fishery: Fishery) -> None:
        self._fishery = fishery
        self._effort = fishery.effort[fishery.fitted]
        self._least_squares = _least_squares(self._effort)
        self._grid = self._effort.mean() / _F_OVER_M
        self._on_grid = fishery.dynamics(self._grid)

    def solve(self, catch: Floats) -> list[Estimate]:
        """The fixed points that have a positive stock and follow the fitted years' `catch` better
        than a constant CPUE does, closest first."""
        weights = self._least_squares * (self._effort / catch)[:, None]

        def gap(ratio: float) -> float:
            return float(self._gap(self._fishery.dynamics(ratio), ratio, weights))

        positive = self._gap(self._on_grid, self._grid, weights) > 0
        roots = [
            brentq(gap, *self._grid[i : i + 2], xtol=1e-14 * self._grid[i])
            for i in np.flatnonzero(positive[:-1] != positive[1:])
        ]
        found = [self._estimate(root, weights, catch) for root in roots]
        return sorted(filter(None, found), key=lambda each: each.residuals @ each.residuals)

    def _lines(self, dynamics: Dynamics, weights: Floats) -> tuple[Floats, ...]:
        """Intercept and slope of the two parts of the corrected 1/CPUE, (x - lost / R) f / C."""
        fitted = self._fishery.fitted
        return (*(dynamics.x[..., fitted] @ weights).T, *(dynamics.lost[..., fitted] @ weights).T)

    def _gap(self, dynamics: Dynamics, ratio: float | Floats, weights: Floats) -> Floats:
        """alpha - beta M/q, times the denominator of beta so that it has no pole."""
        intercept, slope, lost_intercept, lost_slope = self._lines(dynamics, weights)
        return intercept * (1 + lost_slope) - slope * (lost_intercept + ratio)

    def _estimate(self, ratio: float, weights: Floats, catch: Floats) -> Estimate | None:
        dynamics = self._fishery.dynamics(ratio)
        _, slope, _, lost_slope = self._lines(dynamics, weights)
        if slope * (1 + lost_slope) <= 0:
            return None
        recruitment = float((1 + lost_slope) / slope)
        if (dynamics.catch_ratio(recruitment) <= 0).any():
            return None
        predicted = dynamics.catch(recruitment)[self._fishery.fitted]
        residuals = np.log(catch / predicted)
        # Data with no sign of depletion can still have a root, at an absurdly small stock.
        if residuals.var() >= np.log(catch / self._effort).var():
            return None
        return Estimate(recruitment, ratio, residuals)


def bootstrap(
    solver: Solver, catch: Floats, best: Estimate, replicates: int, rng: np.random.Generator
) -> list[Estimate]:
    """Refits to catches with resampled log residuals; a refit with no estimate is left out."""
    years = len(catch)
    # Two parameters were fitted, which makes the residuals smaller than the errors.
    errors = (best.residuals - best.residuals.mean()) * np.sqrt(years / (years - 2))
    predicted = catch * np.exp(-best.residuals)
    refits = (
        solver.solve(predicted * np.exp(rng.choice(errors, years))) for _ in range(replicates)
    )
    return [found[0] for found in refits if found]


def iterate(fishery: Fishery, catch: Floats) -> pd.DataFrame:
    """The paper's successive approximations, until they settle or leave the valid range."""
    effort = fishery.effort[fishery.fitted]
    least_squares = _least_squares(effort)
    catch_ratio, previous = np.ones_like(effort), np.full(2, np.nan)
    rows = []
    for iteration in range(1, _MAX_ITERATIONS + 1):
        alpha, beta = line = (catch_ratio * effort / catch) @ least_squares
        if alpha <= 0 or beta <= 0:
            rows.append((iteration, alpha, beta, np.nan, np.nan, np.nan))
            break
        dynamics = fishery.dynamics(alpha / beta)
        rates = dynamics.natural_mortality.item(), dynamics.catchability.item()
        rows.append((iteration, alpha, beta, 1 / beta, *rates))
        catch_ratio = dynamics.catch_ratio(1 / beta)[fishery.fitted]
        if (catch_ratio <= 0).any() or np.allclose(line, previous, rtol=_SETTLED, atol=0):
            break
        previous = line
    columns = ["iteration", "alpha", "beta", "recruitment", "natural_mortality", "catchability"]
    return pd.DataFrame(rows, columns=columns)


def _least_squares(effort: Floats) -> Floats:
    """The matrix that turns a series into its intercept and slope on effort."""
    centred = effort - effort.mean()
    slope = centred / (centred @ centred)
    return np.column_stack([1 / len(effort) - effort.mean() * slope, slope])
