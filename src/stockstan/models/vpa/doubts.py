"""Why a back-calculation has not converged, and lesser reasons to doubt it."""

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.biology.per_recruit import MAX_F
from stockstan.inputs.text import listing
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.indices import Regression
from stockstan.models.vpa.observations import spare_by_sd
from stockstan.models.vpa.terminal import MIN_F
from stockstan.models.vpa.tuning import Optimum, Trial, Tuning

_EXACT = 0.01  # an SD that no real index has
_FEW = 5  # spare observations, beyond the unknowns, that may fit so well by chance


def failures(tuning: Tuning, found: Optimum, trial: Trial, fit: Regression) -> list[list[str]]:
    """For each optimum, the reasons why it has not converged."""
    data = tuning.data
    assert data.indices is not None
    series = data.indices.rows["series"].to_numpy()
    return [
        _search_failures(tuning, found, row)
        + [
            f"Index {name} has so few values that the terminal F can fit them exactly, and under "
            "the likelihood it then sets the stock alone. Give it the `sd_group` of a longer "
            "index, leave it out, or use `objective: least_squares`."
            for name in dict.fromkeys(series[exact])
        ]
        + terminal_failures(data, trial, row)
        for row, exact in enumerate(collapsed(tuning, fit))
    ]


def at_bound(tuning: Tuning, point: Floats) -> Bools:
    return np.abs(point[:, None] - tuning.bounds).min(axis=1) < 1e-3


def collapsed(tuning: Tuning, fit: Regression) -> Bools:
    """Observations whose SD has run towards 0 for want of data, as (trial, observation)."""
    indices = tuning.data.indices
    assert indices is not None
    if tuning.data.cohorts.options.objective != "likelihood" or not indices.sd_codes.any():
        return np.zeros(fit.sigma.shape, bool)  # a single SD has no other to outweigh
    return (fit.sigma < _EXACT) & (spare_by_sd(indices) < tuning.bounds.shape[1] + _FEW)


def _search_failures(tuning: Tuning, found: Optimum, row: int) -> list[str]:
    data, causes = tuning.data, []
    if not found.converged[row]:
        causes.append("The search for the terminal F did not converge.")
    if at_bound(tuning, found.point[[row]])[0, tuning.free_fs :].any():
        causes.append("The last year's recruits ran to a bound: their index cannot be fitted.")
    # The F of an age with no last catch is 0 whatever the search makes of it.
    used = np.ones(found.point.shape[1], bool)
    if data.rule == "by_age":
        used[: tuning.free_fs] = data.cohorts.catch[-1, : tuning.free_fs] > 0
    sizes = np.linalg.eigvalsh(found.curvature[row][used][:, used])
    if len(sizes) and sizes[0] < 1e-9 * max(sizes[-1], 1):
        causes.append(
            "The indices do not determine every terminal F, so some numbers are arbitrary. Add an "
            "index of the youngest ages, or use `terminal_f: recent_selectivity`."
        )
    return causes


def terminal_failures(data: Data, trial: Trial, row: int = 0) -> list[str]:
    unsettled = "The terminal F did not reach its fixed point."
    if data.rule == "fixed_selectivity":
        unsettled = "The untuned first step did not converge; give `vpa.selectivity`."
    causes, ages = [] if trial.settled[row] else [unsettled], data.last_ages
    f = trial.f[row, len(data.years) - 1, : len(ages)]
    low, caught = f < 1.002 * MIN_F, data.cohorts.catch[-1, : len(ages)] > 0
    if data.rule == "fixed_selectivity":  # all move together, but for assumed recruits
        low &= low[1:].all()
    elif data.rule != "by_age":  # a young age that is hardly fished may rightly have a tiny F
        low &= (ages >= ages[-2]) & low[-1]
    for side, held in (("lower", low & caught), ("upper", f > 0.998 * MAX_F)):
        if held.any():
            causes.append(
                f"The terminal F of age {listing(ages[held])} ran to its {side} "
                "bound, so the data do not determine the last years' numbers."
            )
    return causes


def search_warnings(data: Data, found: Optimum, best: int, fit: Regression) -> list[str]:
    assert data.indices is not None
    warnings, series = [], data.indices.rows["series"]
    if worse := int((found.objective > found.objective[best] + 1e-4).sum()):
        warnings.append(
            f"{worse} of the {len(found.objective)} starts ended worse than the best (objective up "
            f"to {found.objective.max():.4g}, against {found.objective[best]:.4g})."
        )
    doubts = {"has a power of 0 or less, so it does not follow abundance": fit.power[0] <= 0}
    if data.stock.config.vpa.objective == "likelihood":
        doubts["is fitted almost exactly, so it outweighs the others"] = fit.sigma[0] < _EXACT
    for doubt, rows in doubts.items():
        warnings += [f"Index {name} {doubt}." for name in series[rows].unique()]
    return warnings


def zero_catch_warnings(data: Data) -> list[str]:
    warnings = []
    if data.cohorts.restarts.any():
        cells = [
            f"age {data.ages[a]} in {data.years[y]}" for y, a in np.argwhere(data.cohorts.restarts)
        ]
        warnings.append(
            f"Zero catches leave no way to count the survivors of {listing(cells)}. Each takes "
            "the F of its age in the next year with a catch. Pooling ages may avoid this."
        )
    unseen = data.cohorts.unseen[1:, 0].copy()
    unseen[-1] &= data.cohorts.options.last_recruits is None
    if unseen.any():
        warnings.append(
            f"The recruits of {listing(data.years[1:][unseen])} were never caught, so "
            "they are set to the geometric mean of the years before."
        )
    return warnings
