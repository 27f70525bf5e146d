"""ArviZ's convergence statistics of arrays shaped (chain, draw, ...). A constant has none: NaN.

ArviZ is imported where it is used, as that is slow and a VPA does not need it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from stockstan.arrays import Floats

_FEWEST_DRAWS = 4  # of a chain


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat, the larger of bulk and folded (Vehtari et al. 2021)."""
    return _of_each(_rhat if len(draws) > 1 else _rhat_of_halves, draws)


def ess(draws: Floats, method: str = "bulk") -> Floats:
    """The bulk or tail effective sample size."""
    return _of_each(partial(_ess, method=method), draws)


def ebfmi(energy: Floats) -> Floats:
    """Each chain's estimated Bayesian fraction of missing information."""
    from arviz_stats.base import array_stats

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.atleast_1d(array_stats.bfmi(energy))


def _of_each(statistic: Callable[[Floats], Floats], draws: Floats) -> Floats:
    """Apply a function of (chain, draw) to each quantity that varies."""
    columns = draws.reshape(*draws.shape[:2], -1)
    values = np.full(columns.shape[2], np.nan)
    if draws.shape[1] >= _FEWEST_DRAWS:
        with np.errstate(divide="ignore", invalid="ignore"):
            for k in np.flatnonzero(columns.min(axis=(0, 1)) < columns.max(axis=(0, 1))):
                values[k] = statistic(np.ascontiguousarray(columns[..., k], dtype=float))
    return values.reshape(draws.shape[2:])


def _rhat(draws: Floats) -> Floats:
    from arviz_stats.base import array_stats

    return array_stats.rhat(draws)


def _ess(draws: Floats, method: str) -> Floats:
    from arviz_stats.base import array_stats

    if method == "bulk":
        return array_stats.ess(draws, method=method)
    # ArviZ takes a very small range for a constant, and the answer must not depend on units.
    return array_stats.ess(_ranks(draws), method=method, prob=(0.05, 0.95))


def _rhat_of_halves(chain: Floats) -> Floats:
    """ArviZ refuses a single chain, and would split its halves again: so it gets their scores."""
    from arviz_stats.base import array_stats

    half = chain.shape[1] // 2
    halves = np.concatenate([chain[:, :half], chain[:, -half:]])
    both = (halves, np.abs(halves - np.median(halves)))
    scores = [ndtri((_ranks(x) - 3 / 8) / (x.size + 1 / 4)) for x in both]
    return np.fmax(*(array_stats.rhat(x, method="identity") for x in scores))


def _ranks(draws: Floats) -> Floats:
    from scipy.stats import rankdata

    return rankdata(draws).reshape(draws.shape)
