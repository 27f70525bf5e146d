"""From checked data to the tuned stock and its bootstrap replicates, with reasons for doubt."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockstan.arrays import Bools, Floats
from stockstan.biology.per_recruit import MAX_F
from stockstan.errors import InputError
from stockstan.inputs.peel import until
from stockstan.inputs.text import listing
from stockstan.models.vpa.data import Data, prepare
from stockstan.models.vpa.indices import Regression
from stockstan.models.vpa.observations import residual_inflation
from stockstan.models.vpa.terminal import MIN_F
from stockstan.models.vpa.tuning import Optimum, Trial, Tuning

RIDGES = np.arange(100) / 100
RIDGE_PEELS = 5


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
        solution = Solution(trial, fit)
    else:
        solution = _tune(tuning)
    solution.failures += _terminal_failures(data, solution.trial)
    solution.warnings += _zero_catch_warnings(data)
    return solution


def _tune(tuning: Tuning) -> Solution:
    data, options = tuning.data, tuning.data.stock.config.vpa
    assert data.indices is not None
    observed, tables = data.indices.log_observed, {}
    if options.ridge == "auto":
        tables["ridge"] = _ridge_profile(data)
        ridge = float(RIDGES[tables["ridge"]["mohn_rho"].abs().argmin()])
    else:
        ridge = options.ridge
    found = tuning.minimise(tuning.starts, observed, ridge)
    best = int(np.nanargmin(found.objective))
    point = found.point[[best]]
    trial = tuning.back_calculate(point)
    fit = tuning.regress(trial, observed)
    solution = Solution(
        trial, fit, {"objective": float(found.objective[best]), "ridge": ridge}, tables
    )
    solution.failures += _search_failures(tuning, found, best)
    solution.warnings += _search_warnings(data, found, best, fit)
    if options.bootstrap:
        resampled = observed - fit.residual + _resampled_errors(data, fit.residual[0])
        again = tuning.minimise(np.repeat(point, len(resampled), axis=0), resampled, ridge)
        solution.trial = tuning.back_calculate(np.vstack([point, again.point]))
        solution.regression = tuning.regress(solution.trial, np.vstack([observed, resampled]))
        solution.diagnostics["draws"] = options.bootstrap
        doubtful = ~again.converged | _at_bound(tuning, again.point).any(axis=1)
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


def _ridge_profile(data: Data) -> pd.DataFrame:
    """Mohn's rho of SSB at each ridge weight."""
    stock = data.stock
    last_year = int(data.years[-1]) + data.index_only_year
    try:
        peels = [prepare(until(stock, last_year - peel)) for peel in range(1, RIDGE_PEELS + 1)]
    except InputError as error:
        message = (
            f"`auto` needs {RIDGE_PEELS} retrospective peels, and one cannot be fitted: {error}"
        )
        raise stock.config_error("vpa.ridge", message) from error
    full = _ssb_by_ridge(data)
    errors = [_ssb_by_ridge(peel)[:, -1] / full[:, len(peel.years) - 1] - 1 for peel in peels]
    return pd.DataFrame({"ridge": RIDGES, "mohn_rho": np.mean(errors, axis=0)})


def _ssb_by_ridge(data: Data) -> Floats:
    assert data.indices is not None
    tuning = Tuning(data)
    starts = tuning.starts[1::2]
    found = tuning.minimise(
        np.tile(starts, (len(RIDGES), 1)), data.indices.log_observed, np.repeat(RIDGES, len(starts))
    )
    best = found.objective.reshape(len(RIDGES), -1).argmin(axis=1)
    trial = tuning.back_calculate(found.point[np.arange(len(RIDGES)) * len(starts) + best])
    ssb = (trial.numbers * data.biology.by_year.spawning_weight(trial.f)).sum(axis=-1)
    return ssb[:, : len(data.years)]


def _at_bound(tuning: Tuning, point: Floats) -> Bools:
    return np.abs(point[:, None] - tuning.bounds).min(axis=1) < 1e-3


def _search_failures(tuning: Tuning, found: Optimum, best: int) -> list[str]:
    data, failures = tuning.data, []
    if not found.converged[best]:
        failures.append("The search for the terminal F did not converge.")
    if _at_bound(tuning, found.point[[best]])[0, tuning.free_fs :].any():
        failures.append("The last year's recruits ran to a bound: their index cannot be fitted.")
    # The F of an age with no last catch is 0 whatever the search makes of it.
    used = np.ones(found.point.shape[1], bool)
    if data.rule == "by_age":
        used[: tuning.free_fs] = data.cohorts.catch[-1, :-1] > 0
    sizes = np.linalg.eigvalsh(found.curvature[best][used][:, used])
    if len(sizes) and sizes[0] < 1e-9 * max(sizes[-1], 1):
        failures.append(
            "The indices do not determine every terminal F, so some numbers are arbitrary. Add an "
            "index of the youngest ages, or use `terminal_f: recent_selectivity`."
        )
    return failures


def _search_warnings(data: Data, found: Optimum, best: int, fit: Regression) -> list[str]:
    assert data.indices is not None
    warnings, series = [], data.indices.rows["series"]
    if worse := int((found.objective > found.objective[best] + 1e-4).sum()):
        warnings.append(
            f"{worse} of the {len(found.objective)} starts ended worse than the best (objective up "
            f"to {found.objective.max():.4g}, against {found.objective[best]:.4g})."
        )
    doubts = {"has a power of 0 or less, so it does not follow abundance": fit.power[0] <= 0}
    if data.stock.config.vpa.objective == "likelihood":
        doubts["is fitted almost exactly, so it outweighs the others"] = fit.sigma[0] < 0.01
    for doubt, rows in doubts.items():
        warnings += [f"Index {name} {doubt}." for name in series[rows].unique()]
    return warnings


def _terminal_failures(data: Data, trial: Trial) -> list[str]:
    failures = [] if trial.settled[0] else ["The terminal F did not reach its fixed point."]
    f, caught = trial.f[0, len(data.years) - 1], data.cohorts.catch[-1] > 0
    low = f < 1.002 * MIN_F
    if data.rule != "by_age":  # a young age that is hardly fished may rightly have a tiny F
        low &= (np.arange(len(f)) >= len(f) - 2) & low[-2:].all()
    for side, ages in (("lower", low & caught), ("upper", f > 0.998 * MAX_F)):
        if ages.any():
            failures.append(
                f"The terminal F of age {listing(data.ages[ages])} ran to its {side} "
                "bound, so the data do not determine the last years' numbers."
            )
    return failures


def _zero_catch_warnings(data: Data) -> list[str]:
    warnings = []
    if data.cohorts.restarts.any():
        cells = [
            f"age {data.ages[a]} in {data.years[y]}" for y, a in np.argwhere(data.cohorts.restarts)
        ]
        warnings.append(
            f"Zero catches leave no way to count the survivors of {listing(cells)}. Each takes "
            "the F of its age in the next year with a catch. Pooling ages may avoid this."
        )
    if (unseen := data.cohorts.unseen[1:, 0]).any():
        warnings.append(
            f"The recruits of {listing(data.years[1:][unseen])} were never caught, so "
            "they are set to the geometric mean of the years before."
        )
    return warnings
