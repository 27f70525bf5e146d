"""The search for the terminal F that fits the indices, with its ridge, bootstrap and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import MAX_F
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message, listed, phrase, warning
from stockstan.errors import InputError
from stockstan.models.peel import until
from stockstan.models.vpa import terminal_f
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.data import Data, prepare
from stockstan.models.vpa.observations import LEAST_SIGMA, Indices, Regression, series_words

START_F = (0.03, 0.1, 0.3, 1.0, 2.0)
_STEP = 1e-5  # of the finite differences
_MAX_ITERATIONS = 200
_BATCH_CELLS = 4_000_000  # trials x years x ages held at once
_EXACT = 0.01  # an SD that no real index has
_FEW = 5  # spare observations, beyond the unknowns, that may fit so well by chance
RIDGES = np.arange(100) / 100
RIDGE_PEELS = 5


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
        return Optimum._make(np.asarray(part)[chosen] for part in self)


@dataclass(frozen=True)
class Tuning:
    """The unknowns are log Fs, then perhaps the last recruits as a log ratio to the recent mean."""

    data: Data

    @cached_property
    def free_fs(self) -> int:
        return terminal_f.free_count(self.data.rule, len(self.data.last_ages))

    @cached_property
    def bounds(self) -> Floats:
        limits = [(terminal_f.MIN_F, MAX_F)] * self.free_fs + [
            (1e-3, 1e3)
        ] * self.data.estimates_next_recruits
        return np.log(limits).reshape(-1, 2).T

    @property
    def starts(self) -> Floats:
        starts = np.zeros((len(START_F), self.bounds.shape[1]))
        starts[:, : self.free_fs] = np.log(START_F)[:, None]
        return starts

    @cached_property
    def _terminal(self) -> terminal_f.Terminal:
        return terminal_f.Terminal(self.data.cohorts, self.data.rule)

    @cached_property
    def indices(self) -> Indices:
        assert self.data.indices is not None
        return self.data.indices

    @cached_property
    def _indexed_years(self) -> Cohorts:
        """Years before the first index have no bearing on the search."""
        cohorts, options = self.data.cohorts, self.data.cohorts.options
        if cohorts.unseen.any():
            return cohorts
        averaged = max(options.selectivity_years, terminal_f.recruit_years(options))
        return cohorts.last(max(len(self.data.years) - self.indices.year.min(), averaged + 1))

    def back_calculate(self, point: Floats, cohorts: Cohorts | None = None) -> Trial:
        data, cohorts = self.data, cohorts or self.data.cohorts
        last_f, settled = self._terminal.f(np.exp(point[:, : self.free_fs]))
        numbers, f = cohorts.back_calculate(last_f)
        terminal_f.assume_last_recruits(cohorts, numbers, f)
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
            current = (point, objective, gradient, curvature)
            for kept, new in zip(current, (there, *shape), strict=True):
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
        penalty = terminal_f.penalty_terms(fished, cohorts.options)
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
        through_sd = self.indices.sds.mean(weight * (1 - standard))
        return misfit, (weight + through_sd) / (2 * sigma**2), weight / (2 * sigma**2)


@dataclass
class Solution:
    """The first trial is the estimate; any others are bootstrap replicates."""

    trial: Trial
    regression: Regression | None
    point: Floats  # the unknowns of the estimate, as one row
    diagnostics: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    failures: list[Message] = field(default_factory=list)  # why the fit has not converged
    warnings: list[Message] = field(default_factory=list)


def solve(data: Data, start: Floats | None = None) -> Solution:
    """A search that fails from an earlier `point` is made again from the usual starts."""
    tuning = Tuning(data)
    if data.rule == "recent_mean":
        point = np.empty((1, 0))
        trial = tuning.back_calculate(point)
        fit = None if data.indices is None else tuning.regress(trial, data.indices.log_observed)
        solution = Solution(trial, fit, point, failures=[*_terminal_failures(data, trial)])
    elif start is None or start.shape[1] != tuning.bounds.shape[1]:
        solution = _tune(tuning, tuning.starts)
    elif (solution := _tune(tuning, start)).failures:
        return solve(data)
    if data.cohorts.options.last_recruits is not None:
        terminal_f.check_supply(
            data.stock, data.cohorts, solution.trial.numbers[0, len(data.years) - 1, 0]
        )
    return solution


def _failures_by_optimum(
    tuning: Tuning, found: Optimum, trial: Trial, fit: Regression
) -> list[list[Message]]:
    """For each optimum, the reasons why it has not converged."""
    return [
        [*_search_failures(tuning, found, row, exact), *_terminal_failures(tuning.data, trial, row)]
        for row, exact in enumerate(_collapsed(tuning, fit))
    ]


def _at_bound(tuning: Tuning, point: Floats) -> Bools:
    return np.abs(point[:, None] - tuning.bounds).min(axis=1) < 1e-3


def _collapsed(tuning: Tuning, fit: Regression) -> Bools:
    """Observations whose SD has run towards 0 for want of data, as (trial, observation)."""
    indices = tuning.indices
    if tuning.data.cohorts.options.objective != "likelihood" or not indices.sds.codes.any():
        return np.zeros(fit.sigma.shape, bool)  # a single SD has no other to outweigh
    return (fit.sigma < _EXACT) & (indices.spare_by_sd < tuning.bounds.shape[1] + _FEW)


def _search_failures(tuning: Tuning, found: Optimum, row: int, exact: Bools) -> Iterator[Message]:
    if not found.converged[row]:
        yield warning("terminal_f", "The search for the terminal F did not converge.")
    if _at_bound(tuning, found.point[[row]])[0, tuning.free_fs :].any():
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
    for name in _series_names(tuning, exact):
        yield warning(
            "short_index",
            "Index {index} has so few values that the terminal F can fit them exactly, and under "
            "the likelihood it then sets the stock alone. Give it the `sd_group` of a longer "
            "index, leave it out, or use `objective: least_squares`.",
            index=name,
        )


def _terminal_failures(data: Data, trial: Trial, row: int = 0) -> Iterator[Message]:
    if not trial.settled[row] and data.rule == "fixed_selectivity":
        yield warning(
            "terminal_f", "The untuned first step did not converge; give `vpa.selectivity`."
        )
    elif not trial.settled[row]:
        yield warning("terminal_f", "The terminal F did not reach its fixed point.")
    ages = data.last_ages
    f = trial.f[row, len(data.years) - 1, : len(ages)]
    low, caught = f < 1.002 * terminal_f.MIN_F, data.cohorts.catch[-1, : len(ages)] > 0
    if data.rule == "fixed_selectivity":  # all move together, but for assumed recruits
        low &= low[1:].all()
    elif data.rule != "by_age":  # a young age that is hardly fished may rightly have a tiny F
        low &= (ages >= ages[-2]) & low[-1]
    high = f > 0.998 * MAX_F
    for bound, held in ((phrase("lower bound"), low & caught), (phrase("upper bound"), high)):
        if held.any():
            yield warning(
                "terminal_f_bound",
                "The terminal F of age {ages} ran to its {bound}, so the data do not determine "
                "the last years' numbers.",
                ages=listed(ages[held]),
                bound=bound,
            )


def _search_warnings(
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
    for name in _series_names(tuning, fit.power[0] <= 0):
        yield warning(
            "index_power",
            "Index {index} has a power of 0 or less, so it does not follow abundance.",
            index=name,
        )
    by_likelihood = tuning.data.cohorts.options.objective == "likelihood"
    for name in _series_names(tuning, by_likelihood & (fit.sigma[0] < _EXACT)):
        yield warning(
            "exact_index",
            "Index {index} is fitted almost exactly, so it outweighs the others.",
            index=name,
        )


def _series_names(tuning: Tuning, rows: Bools) -> list[Message]:
    return list(map(series_words, dict.fromkeys(compress(tuning.indices.rows["series"], rows))))


def _choose_ridge(data: Data) -> tuple[float, pd.DataFrame, list[Message]]:
    """The weight with the least Mohn's rho of SSB, their profile, and why there is no good one."""
    stock = data.stock
    last_year = int(data.years[-1]) + data.index_only_year
    try:
        peels = [prepare(until(stock, last_year - peel)) for peel in range(1, RIDGE_PEELS + 1)]
    except InputError as error:
        message = (
            f"`auto` needs {RIDGE_PEELS} retrospective peels, and one cannot be fitted: {error}"
        )
        raise stock.config_error("vpa.ridge", message) from error
    (full, *peeled), converged = zip(*map(_ssb_by_ridge, [data, *peels]), strict=True)
    rho = np.mean([ssb[:, -1] / full[:, ssb.shape[1] - 1] - 1 for ssb in peeled], axis=0)
    good = np.all(converged, axis=0)  # the weights at which the fit and every peel converged
    profile = pd.DataFrame({"ridge": RIDGES, "mohn_rho": rho, "converged": good})
    if good.any():
        return float(RIDGES[profile["mohn_rho"][good].abs().idxmin()]), profile, []
    failure = warning(
        "no_ridge",
        "`ridge: auto` found no weight at which the fit and its {count} peels all converge. Give "
        "`vpa.ridge` a number, or estimate fewer terminal Fs.",
        count=RIDGE_PEELS,
    )
    return float(RIDGES[profile["mohn_rho"].abs().idxmin()]), profile, [failure]


def _ssb_by_ridge(data: Data) -> tuple[Floats, Bools]:
    """From the same starts as a single fit, so that both find the same optimum."""
    tuning = Tuning(data)
    observed, starts = tuning.indices.log_observed, len(tuning.starts)
    points, ridges = np.tile(tuning.starts, (len(RIDGES), 1)), np.repeat(RIDGES, starts)
    found = tuning.minimise(points, observed, ridges)
    best = np.nanargmin(found.objective.reshape(-1, starts), axis=1)
    found = found.rows(np.arange(len(RIDGES)) * starts + best)
    trial = tuning.back_calculate(found.point)
    ssb = (trial.numbers * data.biology.by_year.spawning_weight(trial.f)).sum(axis=-1)
    causes = _failures_by_optimum(tuning, found, trial, tuning.regress(trial, observed))
    return ssb[:, : len(data.years)], np.array([not own for own in causes])


def _tune(tuning: Tuning, starts: Floats) -> Solution:
    data, options = tuning.data, tuning.data.stock.config.vpa
    observed, tables = tuning.indices.log_observed, {}
    if options.ridge == "auto":
        ridge, tables["ridge"], failures = _choose_ridge(data)
    else:
        ridge, failures = options.ridge, []
    found = tuning.minimise(starts, observed, ridge)
    if np.isnan(found.objective).all():
        message = "no terminal F gives finite numbers of fish; check `plus_group_f_ratio` and M"
        raise data.stock.config_error("vpa", message)
    best = int(np.nanargmin(found.objective))
    point = found.point[[best]]
    trial = tuning.back_calculate(point)
    fit = tuning.regress(trial, observed)
    failures += _failures_by_optimum(tuning, found.rows(np.array([best])), trial, fit)[0]
    diagnostics = {"objective": float(found.objective[best]), "ridge": ridge}
    solution = Solution(trial, fit, point, diagnostics, tables, failures)
    solution.warnings += _search_warnings(tuning, found, best, fit)
    if options.bootstrap:
        resampled = observed - fit.residual + _resampled_errors(tuning.indices, fit.residual[0])
        again = tuning.minimise(np.repeat(point, len(resampled), axis=0), resampled, ridge)
        solution.trial = tuning.back_calculate(np.vstack([point, again.point]))
        solution.regression = tuning.regress(solution.trial, np.vstack([observed, resampled]))
        solution.diagnostics["draws"] = options.bootstrap
        stuck = ~again.converged | _at_bound(tuning, again.point).any(axis=1)
        stuck |= _collapsed(tuning, solution.regression)[1:].any(axis=1)
        if stuck.mean() > 0.01:
            said = warning(
                "bootstrap_bounds",
                "{share:.0%} of the bootstrap replicates ended at a bound on F or did not "
                "converge. They are kept, so the bounds may set the intervals.",
                share=stuck.mean(),
            )
            solution.warnings.append(said)
    return solution


def _resampled_errors(indices: Indices, residuals: Floats) -> Floats:
    """As (replicate, observation): each series' residuals, widened for its fitted parameters."""
    config, pool = indices.stock.config, residuals * indices.residual_inflation
    rng = np.random.default_rng(config.sampler.seed)
    errors = np.empty((config.vpa.bootstrap, len(pool)))
    for rows in indices.rows.groupby("series").indices.values():
        errors[:, rows] = rng.choice(pool[rows], (len(errors), len(rows)))
    return errors
