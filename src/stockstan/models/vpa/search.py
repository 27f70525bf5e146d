"""From checked data to the tuned stock and its bootstrap replicates."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.messages import Message, warning
from stockstan.models.vpa import convergence
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.indices import Regression
from stockstan.models.vpa.last_recruits import check_supply
from stockstan.models.vpa.observations import residual_inflation
from stockstan.models.vpa.ridge_choice import choose_ridge
from stockstan.models.vpa.tuning import Trial, Tuning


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
        solution = Solution(
            trial, fit, point, failures=[*convergence.terminal_failures(data, trial)]
        )
    elif start is None or start.shape[1] != tuning.bounds.shape[1]:
        solution = _tune(tuning, tuning.starts)
    elif (solution := _tune(tuning, start)).failures:
        return solve(data)
    if data.cohorts.options.last_recruits is not None:
        check_supply(data.stock, data.cohorts, solution.trial.numbers[0, len(data.years) - 1, 0])
    return solution


def _tune(tuning: Tuning, starts: Floats) -> Solution:
    data, options = tuning.data, tuning.data.stock.config.vpa
    observed, tables = tuning.indices.log_observed, {}
    if options.ridge == "auto":
        ridge, tables["ridge"], failures = choose_ridge(data)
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
    failures += convergence.failures(tuning, found.rows(np.array([best])), trial, fit)[0]
    diagnostics = {"objective": float(found.objective[best]), "ridge": ridge}
    solution = Solution(trial, fit, point, diagnostics, tables, failures)
    solution.warnings += convergence.search_warnings(tuning, found, best, fit)
    if options.bootstrap:
        resampled = observed - fit.residual + _resampled_errors(data, fit.residual[0])
        again = tuning.minimise(np.repeat(point, len(resampled), axis=0), resampled, ridge)
        solution.trial = tuning.back_calculate(np.vstack([point, again.point]))
        solution.regression = tuning.regress(solution.trial, np.vstack([observed, resampled]))
        solution.diagnostics["draws"] = options.bootstrap
        stuck = ~again.converged | convergence.at_bound(tuning, again.point).any(axis=1)
        stuck |= convergence.collapsed(tuning, solution.regression)[1:].any(axis=1)
        if stuck.mean() > 0.01:
            solution.warnings.append(
                warning(
                    "bootstrap_bounds",
                    "{share:.0%} of the bootstrap replicates ended at a bound on F or did not "
                    "converge. They are kept, so the bounds may set the intervals.",
                    share=stuck.mean(),
                )
            )
    return solution


def _resampled_errors(data: Data, residuals: Floats) -> Floats:
    """Residuals drawn with replacement within each series, as (replicate, observation)."""
    assert data.indices is not None
    rng = np.random.default_rng(data.stock.config.sampler.seed)
    pool = residuals * residual_inflation(data.indices)
    errors = np.empty((data.stock.config.vpa.bootstrap, len(pool)))
    for rows in data.indices.rows.groupby("series").indices.values():
        errors[:, rows] = rng.choice(pool[rows], (len(errors), len(rows)))
    return errors
