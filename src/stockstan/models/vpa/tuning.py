"""The search for the terminal F that fits the indices, for many data sets and starts at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockstan.arrays import Bools, Floats, Ints
from stockstan.biology.per_recruit import MAX_F
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.indices import LEAST_SIGMA, Indices, Regression
from stockstan.models.vpa.last_recruits import assume_last_recruits, years_used
from stockstan.models.vpa.ridge import penalty_terms
from stockstan.models.vpa.terminal import MIN_F, Terminal, free_count

START_F = (0.03, 0.1, 0.3, 1.0, 2.0)

_STEP = 1e-5  # of the finite differences
_MAX_ITERATIONS = 200
_BATCH_CELLS = 4_000_000  # trials x years x ages held at once


class Trial(NamedTuple):
    """Back-calculations, as (trial, year, age). They include a last year of indices only."""

    numbers: Floats
    f: Floats
    settled: Bools


class Optimum(NamedTuple):
    point: Floats  # (trial, unknown)
    objective: Floats
    converged: Bools
    curvature: Floats  # (trial, unknown, unknown)

    def rows(self, chosen: Ints) -> "Optimum":
        point, objective, converged, curvature = self
        return Optimum(point[chosen], objective[chosen], converged[chosen], curvature[chosen])


@dataclass(frozen=True)
class Tuning:
    """The unknowns are log Fs, then perhaps the last recruits as a log ratio to the recent mean."""

    data: Data

    @cached_property
    def free_fs(self) -> int:
        return free_count(self.data.rule, len(self.data.last_ages))

    @cached_property
    def bounds(self) -> Floats:
        limits = [(MIN_F, MAX_F)] * self.free_fs + [(1e-3, 1e3)] * self.data.estimates_next_recruits
        return np.log(limits).reshape(-1, 2).T

    @property
    def starts(self) -> Floats:
        starts = np.zeros((len(START_F), self.bounds.shape[1]))
        starts[:, : self.free_fs] = np.log(START_F)[:, None]
        return starts

    @cached_property
    def _terminal(self) -> Terminal:
        return Terminal(self.data.cohorts, self.data.rule)

    @cached_property
    def indices(self) -> Indices:
        assert self.data.indices is not None
        return self.data.indices

    @cached_property
    def _indexed_years(self) -> Cohorts:
        """Years before the first index have no bearing on the search."""
        if self.data.cohorts.unseen.any():
            return self.data.cohorts
        years = len(self.data.years) - self.indices.year.min()
        options = self.data.cohorts.options
        return self.data.cohorts.last(
            max(years, options.selectivity_years + 1, years_used(options) + 1)
        )

    def back_calculate(self, point: Floats, cohorts: Cohorts | None = None) -> Trial:
        data, cohorts = self.data, cohorts or self.data.cohorts
        last_f, settled = self._terminal.f(np.exp(point[:, : self.free_fs]))
        numbers, f = cohorts.back_calculate(last_f)
        assume_last_recruits(cohorts, numbers, f)
        if data.index_only_year:
            ages, following = np.s_[..., : cohorts.last_width], np.zeros_like(numbers[:, -1:])
            last_year = data.biology.by_year[-2][ages]
            following[ages] = last_year.survivors(numbers[:, -1:][ages], f[:, -1:][ages])
            deviation = np.exp(point[:, self.free_fs :].sum(axis=1))
            following[:, 0, 0] = cohorts.recent_recruits(numbers) * deviation
            numbers, f = np.hstack([numbers, following]), np.hstack([f, f[:, -1:]])
        return Trial(numbers, f, settled)

    def regress(self, trial: Trial, log_observed: Floats) -> Regression:
        abundance = self.indices.log_abundance(trial.numbers, trial.f)
        return self.indices.regress(abundance, log_observed)

    def minimise(self, starts: Floats, log_observed: Floats, ridge: Floats | float) -> Optimum:
        """One search a row of `starts`, each with its own row of observations and its own ridge."""
        count, unknowns = starts.shape
        observed = np.broadcast_to(log_observed, (count, log_observed.shape[-1]))
        ridges = np.broadcast_to(ridge, count)
        cells = max(len(self.data.years), observed.shape[1]) * len(self.data.ages)
        size = max(1, _BATCH_CELLS // (cells * (unknowns + 1)))
        batches = [slice(first, first + size) for first in range(0, count, size)]
        found = [self._descend(starts[rows], observed[rows], ridges[rows]) for rows in batches]
        return Optimum(*(np.concatenate(part) for part in zip(*found, strict=True)))

    def _descend(self, starts: Floats, observed: Floats, ridge: Floats) -> Optimum:
        """Levenberg-Marquardt. SciPy's would search the bootstrap's replicates one at a time."""
        point, (lower, upper) = starts.copy(), self.bounds
        objective, gradient, curvature = self._local_shape(point, observed, ridge)
        damping, moving = np.full(len(point), 1e-3), np.arange(len(point))
        identity = np.eye(point.shape[1])
        for _ in range(_MAX_ITERATIONS):
            here, slope, bend = point[moving], gradient[moving], curvature[moving]
            free = ~(((here <= lower) & (slope > 0)) | ((here >= upper) & (slope < 0)))
            size = damping[moving] * np.einsum("tii->t", bend) / len(identity) + 1e-14
            system = bend * free[:, None] * free[..., None] + size[:, None, None] * identity
            step = -np.linalg.solve(system, (slope * free)[..., None])[..., 0]
            length = np.abs(step).max(axis=1)
            there = np.clip(here + step / np.maximum(length, 1)[:, None], lower, upper)
            moving, there = moving[length > 1e-6], there[length > 1e-6]
            if not len(moving):
                break
            shape = self._local_shape(there, observed[moving], ridge[moving])
            # Trust the quadratic model more when it foretold the gain, and less when it did not.
            foretold = -np.einsum("ti,ti->t", gradient[moving], there - point[moving]) / 2
            gain = objective[moving] - shape[0]
            better, trusted = gain > 0, gain > 0.25 * np.abs(foretold)
            damping[moving] = np.where(trusted, damping[moving] / 5, damping[moving] * 10)
            for kept, new in zip(
                (point, objective, gradient, curvature), (there, *shape), strict=True
            ):
                kept[moving[better]] = new[better]
        converged = np.isfinite(objective)
        converged[moving] = False
        return Optimum(point, objective, converged, curvature)

    def _local_shape(
        self, point: Floats, observed: Floats, ridge: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The objective, its gradient and its Gauss-Newton curvature."""
        count, unknowns = point.shape
        nudged = point[:, None] + _STEP * np.eye(unknowns + 1, unknowns, k=-1)
        trial = self.back_calculate(nudged.reshape(-1, unknowns), self._indexed_years)
        fit = self.regress(trial, np.repeat(observed, unknowns + 1, axis=0))
        cohorts = self.data.cohorts
        fished = trial.f[:, : trial.f.shape[1] - self.data.index_only_year, : cohorts.last_width]
        penalty = penalty_terms(fished, cohorts.options)
        terms = np.hstack([fit.residual, penalty]).reshape(count, unknowns + 1, -1)
        here = slice(None, None, unknowns + 1)
        misfit, *of_residuals = self._misfit(fit.residual[here], fit.sigma[here])
        pull, weights = (
            np.hstack([(1 - ridge[:, None]) * own, ridge[:, None] * np.ones_like(penalty[here])])
            for own in of_residuals
        )
        slopes = (terms[:, 1:] - terms[:, :1]) / _STEP
        return (
            (1 - ridge) * misfit + ridge * (penalty[here] ** 2).sum(axis=1),
            2 * np.einsum("tio,to->ti", slopes, pull * terms[:, 0]),
            2 * (slopes * weights[:, None]) @ slopes.transpose(0, 2, 1),
        )

    def _misfit(self, residual: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
        """The indices' objective; its slope in each squared residual; and that at a fixed SD."""
        weight = np.broadcast_to(self.indices.weight, residual.shape)
        if self.data.cohorts.options.objective == "least_squares":
            return (weight * residual**2).sum(axis=1), weight, weight
        standard = (residual**2 + LEAST_SIGMA**2) / sigma**2
        misfit = (weight * (np.log(2 * np.pi * sigma**2) + standard)).sum(axis=1) / 2
        # An SD is found without the weights, so it is not at its optimum where they differ.
        through_sd = self.indices.mean_by_sd(weight * (1 - standard))
        return misfit, (weight + through_sd) / (2 * sigma**2), weight / (2 * sigma**2)
