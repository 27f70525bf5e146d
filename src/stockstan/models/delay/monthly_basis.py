"""The bases in which the MDDM samples its trend and season (see stan/sampler/monthly.stan).

Nothing here changes the posterior: any invertible basis gives the same one.
"""

from itertools import groupby
from typing import Any

import numpy as np
from scipy.linalg import eigh

from stockstan.arrays import Bools, Floats, Ints

_BEND, _YEARLY_SUM = np.array([1.0, -2, 1]), np.ones(12)  # what the two priors keep near zero
_SEASON_BLOCK = 25 * 12  # a season drifts over many years, so its blocks are long
_MOST_SLOW = 500  # a larger dense metric would cost more, and be learned worse, than it is worth


def trend_data(knots: Ints, observed: Bools, step_scales: Floats) -> dict[str, Any]:
    """The trend is a spline through the knots, plus a block of detail between each pair."""
    steps = np.arange(len(observed))
    inner = np.setdiff1d(steps, knots)
    runs = np.split(inner, np.flatnonzero(np.diff(inner) > 1) + 1)
    precisions = [_precision(len(run), _BEND) / step_scales[run - 1].mean() ** 2 for run in runs]
    return {
        "inner_step": inner + 1,
        **_blocks("trend", [observed[run] for run in runs], precisions),
    }


def season_data(observed: Bools, suggested: Floats) -> dict[str, Any]:
    """For the months whose season drifts from the fixed season."""
    blocks = [observed[i : i + _SEASON_BLOCK] for i in range(0, len(observed), _SEASON_BLOCK)]
    precisions = [_precision(len(seen), _YEARLY_SUM, seen is blocks[-1]) for seen in blocks]
    data = _blocks("season", blocks, precisions)
    projection = data.pop("season_projection")
    by_year = projection.reshape(len(observed), data["season_width"] // 12, 12)
    data["season_by_month"] = by_year.sum(axis=1)
    data["season_suggested"] = np.zeros(len(observed))
    for first in range(0, len(observed), _SEASON_BLOCK):
        rows = slice(first, first + _SEASON_BLOCK)
        data["season_suggested"][rows] = projection[rows, : len(suggested[rows])] @ suggested[rows]
    trend_variance = ((by_year @ np.linalg.inv(_precision(12, _BEND))) * by_year).sum(axis=(1, 2))
    data["season_confounding"] = trend_variance / (data["season_information"] + 1e-9)
    # An array of one matrix or none, as Stan's JSON cannot hold a matrix without rows.
    matrices = ("season_basis", "season_by_month")
    return data | {name: [data[name].tolist()] * bool(blocks) for name in matrices}


def positions(n_yearly: int, trend_sizes: Ints, n_season: int) -> dict[str, Any]:
    """Put the smoothest trend coefficient of each block, its last, among the slow raw values.

    In a series of centuries there is room for neither those nor all the yearly ones.
    """
    n_trend = trend_sizes.sum()
    slow = np.zeros(n_trend + n_season, bool)
    slow[trend_sizes.cumsum() - 1] = n_yearly + len(trend_sizes) < _MOST_SLOW
    position = n_yearly + 1 + np.argsort(np.argsort(~slow, kind="stable"))
    n_slow = min(n_yearly + int(slow.sum()), _MOST_SLOW)
    return {
        "n_slow": n_slow,
        "n_fast": n_yearly + len(slow) - n_slow,
        "trend_position": position[:n_trend],
        "season_position": position[n_trend:],
    }


def _precision(size: int, penalty: Floats, is_last: bool = False) -> Floats:
    """A walk's prior precision for some months, given those before and any after."""
    penalised = np.array([np.convolve(month, penalty) for month in np.eye(size)])
    penalised = penalised[:, :size] if is_last else penalised
    return penalised @ penalised.T


def _blocks(name: str, observed: list[Bools], precisions: list[Floats]) -> dict[str, Any]:
    """Each block's coefficients, in order of what the catches say of them."""
    start, width = np.cumsum([0, *map(len, observed)]), max(map(len, observed), default=12)
    basis, projection = np.zeros((2, start[-1], width))
    information = np.zeros(start[-1])
    for first, seen, precision in zip(start, observed, precisions, strict=False):
        size = len(seen)
        rows = slice(first, first + size)
        information[rows], vectors = eigh(np.diag(seen.astype(float)), precision)
        basis[rows, :size], projection[rows, :size] = vectors, vectors.T * seen
    kinds = ((len(s), s.tobytes(), p.tobytes()) for s, p in zip(observed, precisions, strict=True))
    runs = [(size, len(list(same))) for (size, *_), same in groupby(kinds)]
    return {
        f"n_{name}_runs": len(runs),
        f"{name}_width": width,
        f"{name}_sizes": [size for size, _ in runs],
        f"{name}_repeats": [repeats for _, repeats in runs],
        f"{name}_basis": basis,
        f"{name}_projection": projection,
        f"{name}_information": np.maximum(information, 0),
    }
