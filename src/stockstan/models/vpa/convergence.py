"""Why a back-calculation has not converged, and lesser warnings on it."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.biology.per_recruit import MAX_F
from stockstan.messages import Message, listed, phrase, warning
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.indices import Regression, series_words
from stockstan.models.vpa.observations import spare_by_sd
from stockstan.models.vpa.terminal import MIN_F
from stockstan.models.vpa.tuning import Optimum, Trial, Tuning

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
