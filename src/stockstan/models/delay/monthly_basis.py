"""The bases in which the MDDM samples its trend and season (see stan/functions/walks.stan).

Nothing here changes the posterior: any invertible basis gives the same one.
"""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from stockstan.arrays import Bools, Floats, Ints

_SLOW_TREND, _SLOW_SEASON = 1, 3  # coefficients a block
_MOST_SLOW = 500  # a larger dense metric would cost more, and be learned worse, than it is worth


def knot_steps(n_steps: int, recruitment_step: int) -> Ints:
    """The trend's knots: the ends, and each recruitment, where uncertainty in biomass bends."""
    return np.unique([0, *range(recruitment_step, n_steps, 12), n_steps - 1])


def trend_data(knots: Ints, observed: Bools) -> dict[str, Any]:
    """The trend is a broken line through the knots, plus a block of detail between each pair."""
    steps = np.arange(len(observed))
    before = np.minimum(np.searchsorted(knots, steps, side="right"), len(knots) - 1) - 1
    inner = np.setdiff1d(steps, knots)
    blocks = np.split(inner, np.flatnonzero(np.diff(inner) > 1) + 1)
    return {
        "n_knots": len(knots),
        "knot_before": before + 1,
        "knot_share": (steps - knots[before]) / np.diff(knots)[before],
        "inner_step": inner + 1,
        **_blocks("trend", [observed[block] for block in blocks], np.array([1.0, -2, 1])),
    }


def season_data(observed: Bools) -> dict[str, Any]:
    """A block a year, for the months whose season drifts from the fixed pattern."""
    data = _blocks("season", list(observed.reshape(-1, 12)), np.ones(12))
    # An array of one matrix or none, as Stan's JSON cannot hold a matrix without rows.
    matrices = ("season_basis", "season_projection")
    return data | {name: [data[name].tolist()] * bool(len(observed)) for name in matrices}


def positions(n_yearly: int, trend_start: Ints, season_start: Ints) -> dict[str, Any]:
    """Put each block's smoothest coefficients, which reach into the next year, among the slow ones.

    Coefficients come in order of information, and smooth ones have the most for the trend, whose
    prior dislikes bends, and the least for the season, whose prior dislikes yearly sums.
    """
    trend_slow = [np.arange(size) >= size - _SLOW_TREND for size in np.diff(trend_start)]
    season_slow = [np.arange(size) < _SLOW_SEASON for size in np.diff(season_start)]
    slow = np.concatenate(trend_slow + season_slow)
    slow &= n_yearly + slow.sum() <= _MOST_SLOW
    position = n_yearly + 1 + np.argsort(np.argsort(~slow, kind="stable"))
    n_trend = trend_start[-1] - 1
    return {
        "n_slow": n_yearly + int(slow.sum()),
        "n_fast": int((~slow).sum()),
        "trend_position": position[:n_trend],
        "season_position": position[n_trend:],
    }


def _blocks(name: str, observed: list[Bools], penalty: Floats) -> dict[str, Any]:
    """`penalty` is the combination of neighbouring months that the prior keeps near zero."""
    start = np.cumsum([0, *map(len, observed)])
    basis, projection = np.zeros((2, start[-1], 12))
    information = np.zeros(start[-1])
    for first, seen in zip(start, observed, strict=False):
        size = len(seen)
        rows = slice(first, first + size)
        penalised = np.array([np.convolve(month, penalty) for month in np.eye(size)])
        information[rows], vectors = eigh(np.diag(seen.astype(float)), penalised @ penalised.T)
        basis[rows, :size], projection[rows, :size] = vectors, vectors.T * seen
    return {
        f"n_{name}_blocks": len(observed),
        f"{name}_start": start + 1,
        f"{name}_basis": basis,
        f"{name}_projection": projection,
        f"{name}_information": np.maximum(information, 0),
    }
