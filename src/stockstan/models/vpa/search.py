"""From checked data to the tuned stock and its bootstrap replicates, with reasons for doubt."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.models.vpa import doubts
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.indices import Regression
from stockstan.models.vpa.last_recruits import check_supply
from stockstan.models.vpa.observations import residual_inflation
from stockstan.models.vpa.plus_group import plus_group_warnings
from stockstan.models.vpa.ridge_choice import choose_ridge
from stockstan.models.vpa.tuning import Trial, Tuning


@dataclass
class Solution:
    """The first trial is the estimate; any others are bootstrap replicates."""

    trial: Trial
    regression: Regression | None
    diagnostics: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)  # why the fit has not converged
    warnings: list[str] = field(default_factory=list)


def solve(data: Data) -> Solution:
    tuning = Tuning(data)
    if data.rule == "recent_mean":
        trial = tuning.back_calculate(np.empty((1, 0)))
        fit = None if data.indices is None else tuning.regress(trial, data.indices.log_observed)
        solution = Solution(trial, fit, failures=doubts.terminal_failures(data, trial))
    else:
        solution = _tune(tuning)
    if data.cohorts.options.last_recruits is not None:
        check_supply(data.stock, data.cohorts, solution.trial.numbers[0, len(data.years) - 1, 0])
    solution.warnings += doubts.zero_catch_warnings(data) + plus_group_warnings(data)
    return solution


def _tune(tuning: Tuning) -> Solution:
    data, options = tuning.data, tuning.data.stock.config.vpa
    assert data.indices is not None
    observed, tables = data.indices.log_observed, {}
    if options.ridge == "auto":
        ridge, tables["ridge"], failures = choose_ridge(data)
    else:
        ridge, failures = options.ridge, []
    found = tuning.minimise(tuning.starts, observed, ridge)
    best = int(np.nanargmin(found.objective))
    point = found.point[[best]]
    trial = tuning.back_calculate(point)
    fit = tuning.regress(trial, observed)
    solution = Solution(
        trial, fit, {"objective": float(found.objective[best]), "ridge": ridge}, tables
    )
    solution.failures += (
        failures + doubts.failures(tuning, found.rows(np.array([best])), trial, fit)[0]
    )
    solution.warnings += doubts.search_warnings(data, found, best, fit)
    if options.bootstrap:
        resampled = observed - fit.residual + _resampled_errors(data, fit.residual[0])
        again = tuning.minimise(np.repeat(point, len(resampled), axis=0), resampled, ridge)
        solution.trial = tuning.back_calculate(np.vstack([point, again.point]))
        solution.regression = tuning.regress(solution.trial, np.vstack([observed, resampled]))
        solution.diagnostics["draws"] = options.bootstrap
        doubtful = ~again.converged | doubts.at_bound(tuning, again.point).any(axis=1)
        doubtful |= doubts.collapsed(tuning, solution.regression)[1:].any(axis=1)
        if doubtful.mean() > 0.01:
            solution.warnings.append(
                f"{doubtful.mean():.0%} of the bootstrap replicates ended at a bound on F or did "
                "not converge. They are kept, so the bounds may set the intervals."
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
