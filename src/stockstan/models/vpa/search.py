"""`ridge: auto`: the weight with the least retrospective bias, among those that can be fitted."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Floats
from stockstan.core.messages import Message, warning
from stockstan.errors import InputError
from stockstan.models.peel import until
from stockstan.models.vpa import tuning as convergence
from stockstan.models.vpa.data import Data, prepare
from stockstan.models.vpa.indices import Regression, residual_inflation
from stockstan.models.vpa.terminal_f import check_supply
from stockstan.models.vpa.tuning import Trial, Tuning, failures

RIDGES = np.arange(100) / 100
RIDGE_PEELS = 5


def choose_ridge(data: Data) -> tuple[float, pd.DataFrame, list[Message]]:
    """The weight, the profile that it comes from, and why there is no good one."""
    profile = _profile(data)
    bias, converged = profile["mohn_rho"].abs(), profile["converged"]
    if converged.any():
        return float(RIDGES[bias[converged].idxmin()]), profile, []
    failure = warning(
        "no_ridge",
        "`ridge: auto` found no weight at which the fit and its {count} peels all converge. Give "
        "`vpa.ridge` a number, or estimate fewer terminal Fs.",
        count=RIDGE_PEELS,
    )
    return float(RIDGES[bias.idxmin()]), profile, [failure]


def _profile(data: Data) -> pd.DataFrame:
    """Mohn's rho of SSB at each weight, and whether the fit and every peel converged there."""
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
    return pd.DataFrame({"ridge": RIDGES, "mohn_rho": rho, "converged": np.all(converged, axis=0)})


def _ssb_by_ridge(data: Data) -> tuple[Floats, Bools]:
    """From the same starts as a single fit, so that both find the same optimum."""
    tuning = Tuning(data)
    observed, starts = tuning.indices.log_observed, len(tuning.starts)
    found = tuning.minimise(
        np.tile(tuning.starts, (len(RIDGES), 1)), observed, np.repeat(RIDGES, starts)
    )
    best = np.nanargmin(found.objective.reshape(-1, starts), axis=1)
    found = found.rows(np.arange(len(RIDGES)) * starts + best)
    trial = tuning.back_calculate(found.point)
    ssb = (trial.numbers * data.biology.by_year.spawning_weight(trial.f)).sum(axis=-1)
    causes = failures(tuning, found, trial, tuning.regress(trial, observed))
    return ssb[:, : len(data.years)], np.array([not own for own in causes])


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
