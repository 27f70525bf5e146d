"""The search for the terminal F that fits the indices, for many data sets and starts at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from stockstan.biology.per_recruit import MAX_F
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message, listed, phrase, warning
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.indices import LEAST_SIGMA, Indices, Regression, series_words, spare_by_sd
from stockstan.models.vpa.terminal_f import (
    MIN_F,
    Terminal,
    assume_last_recruits,
    free_count,
    penalty_terms,
    years_used,
)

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


_LOWER, _UPPER = phrase("lower bound"), phrase("upper bound")
_EXACT = 0.01  # an SD that no real index has
_FEW = 5  # spare observations, beyond the unknowns, that may fit so well by chance


def failures(tuning: Tuning, found: Optimum, trial: Trial, fit: Regression) -> list[list[Message]]:
    """For each optimum, the reasons why it has not converged."""
    return [
        [*_search_failures(tuning, found, row, exact), *terminal_failures(tuning.data, trial, row)]
        for row, exact in enumerate(collapsed(tuning, fit))
    ]


def at_bound(tuning: Tuning, point: Floats) -> Bools:
    return np.abs(point[:, None] - tuning.bounds).min(axis=1) < 1e-3


def collapsed(tuning: Tuning, fit: Regression) -> Bools:
    """Observations whose SD has run towards 0 for want of data, as (trial, observation)."""
    indices = tuning.indices
    if tuning.data.cohorts.options.objective != "likelihood" or not indices.sd_codes.any():
        return np.zeros(fit.sigma.shape, bool)  # a single SD has no other to outweigh
    return (fit.sigma < _EXACT) & (spare_by_sd(indices) < tuning.bounds.shape[1] + _FEW)


def _search_failures(tuning: Tuning, found: Optimum, row: int, exact: Bools) -> Iterator[Message]:
    if not found.converged[row]:
        yield warning("terminal_f", "The search for the terminal F did not converge.")
    if at_bound(tuning, found.point[[row]])[0, tuning.free_fs :].any():
        yield warning(
            "last_recruits",
            "The last year's recruits ran to a bound: their index cannot be fitted.",
        )
    # The F of an age with no last catch is 0 whatever the search makes of it.
    used = np.ones(found.point.shape[1], bool)
    if tuning.data.rule == "by_age":
        used[: tuning.free_fs] = tuning.data.cohorts.catch[-1, : tuning.free_fs] > 0
    sizes = np.linalg.eigvalsh(found.curvature[row][used][:, used])
    if len(sizes) and sizes[0] < 1e-9 * max(sizes[-1], 1):
        yield warning(
            "undetermined",
            "The indices do not determine every terminal F, so some numbers are arbitrary. Add an "
            "index of the youngest ages, or use `terminal_f: recent_selectivity`.",
        )
    for name in _series(tuning, exact):
        yield warning(
            "short_index",
            "Index {index} has so few values that the terminal F can fit them exactly, and under "
            "the likelihood it then sets the stock alone. Give it the `sd_group` of a longer "
            "index, leave it out, or use `objective: least_squares`.",
            index=name,
        )


def terminal_failures(data: Data, trial: Trial, row: int = 0) -> Iterator[Message]:
    if not trial.settled[row] and data.rule == "fixed_selectivity":
        yield warning(
            "terminal_f", "The untuned first step did not converge; give `vpa.selectivity`."
        )
    elif not trial.settled[row]:
        yield warning("terminal_f", "The terminal F did not reach its fixed point.")
    ages = data.last_ages
    f = trial.f[row, len(data.years) - 1, : len(ages)]
    low, caught = f < 1.002 * MIN_F, data.cohorts.catch[-1, : len(ages)] > 0
    if data.rule == "fixed_selectivity":  # all move together, but for assumed recruits
        low &= low[1:].all()
    elif data.rule != "by_age":  # a young age that is hardly fished may rightly have a tiny F
        low &= (ages >= ages[-2]) & low[-1]
    for bound, held in ((_LOWER, low & caught), (_UPPER, f > 0.998 * MAX_F)):
        if held.any():
            yield warning(
                "terminal_f_bound",
                "The terminal F of age {ages} ran to its {bound}, so the data do not determine "
                "the last years' numbers.",
                ages=listed(ages[held]),
                bound=bound,
            )


def search_warnings(
    tuning: Tuning, found: Optimum, best: int, fit: Regression
) -> Iterator[Message]:
    ends = found.objective
    if worse := int((ends > ends[best] + 1e-4).sum()):
        yield warning(
            "other_optimum",
            "{count} of the {starts} starts ended worse than the best (objective up to "
            "{worst:.4g}, against {best:.4g}).",
            count=worse,
            starts=len(ends),
            worst=ends.max(),
            best=ends[best],
        )
    for name in _series(tuning, fit.power[0] <= 0):
        yield warning(
            "index_power",
            "Index {index} has a power of 0 or less, so it does not follow abundance.",
            index=name,
        )
    by_likelihood = tuning.data.cohorts.options.objective == "likelihood"
    for name in _series(tuning, by_likelihood & (fit.sigma[0] < _EXACT)):
        yield warning(
            "exact_index",
            "Index {index} is fitted almost exactly, so it outweighs the others.",
            index=name,
        )


def _series(tuning: Tuning, rows: Bools) -> list[Message]:
    return list(map(series_words, dict.fromkeys(compress(tuning.indices.rows["series"], rows))))
