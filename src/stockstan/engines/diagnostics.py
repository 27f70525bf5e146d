"""Convergence statistics of arrays shaped (chain, draw, ...). A constant has none: NaN."""

import numpy as np
from scipy.special import ndtri

from stockstan.arrays import Floats

_BLOCK = 32  # quantities ranked at a time, to bound memory


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat, the larger of bulk and folded (Vehtari et al. 2021).

    It equals ArviZ's, but ranks many quantities at once, and also works on a single chain.
    """
    columns = draws.reshape(*draws.shape[:2], -1)
    blocks = [
        _block_rhat(columns[..., first : first + _BLOCK])
        for first in range(0, columns.shape[2], _BLOCK)
    ]
    return np.concatenate([np.empty(0), *blocks]).reshape(draws.shape[2:])


def ess(draws: Floats, method: str = "bulk") -> Floats:
    """The bulk or tail effective sample size."""
    from arviz_stats.base import array_stats

    columns = draws.reshape(*draws.shape[:2], -1)
    sizes = np.full(columns.shape[2], np.nan)
    varies = columns.min(axis=(0, 1)) < columns.max(axis=(0, 1))
    if varies.any():
        # ArviZ takes a very small range for a constant, and the answer must not depend on units.
        ranks = _doubled_ranks(np.moveaxis(columns[..., varies], 2, 0).reshape(varies.sum(), -1))
        by_chain = ranks.reshape(-1, *draws.shape[:2]).astype(float)
        options = {"prob": (0.05, 0.95)} if method == "tail" else {}
        sizes[varies] = array_stats.ess(by_chain, method=method, **options)
    return sizes.reshape(draws.shape[2:])


def ebfmi(energy: Floats) -> Floats:
    """Each chain's estimated Bayesian fraction of missing information."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.square(np.diff(energy, axis=1)).mean(axis=1) / energy.var(axis=1, ddof=1)


def _block_rhat(block: Floats) -> Floats:
    half = block.shape[1] // 2
    halves = np.concatenate([block[:, :half], block[:, -half:]])
    rows = np.ascontiguousarray(halves.reshape(-1, block.shape[2]).T, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        folded = np.abs(rows - np.median(rows, axis=1, keepdims=True))
        both = [_plain_rhat(_normal_scores(x).reshape(len(x), -1, half)) for x in (rows, folded)]
    return np.where(rows.min(axis=1) < rows.max(axis=1), np.fmax(*both), np.nan)


def _plain_rhat(scores: Floats) -> Floats:
    length = scores.shape[2]
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    between = scores.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(between / within + (length - 1) / length)


def _normal_scores(rows: Floats) -> Floats:
    size = rows.shape[1]
    ranks = np.arange(2 * size - 1) / 2 + 1
    return ndtri((ranks - 3 / 8) / (size + 1 / 4))[_doubled_ranks(rows)]


def _doubled_ranks(rows: Floats) -> np.ndarray:
    """Twice each value's rank in its row, from 0, so that the mean rank of ties is whole."""
    doubled = np.empty(rows.shape, dtype=np.intp)
    for row, out in zip(rows, doubled, strict=True):
        order = row.argsort()
        ordered = row[order]
        edges = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1], True])
        out[order] = np.repeat(edges[:-1] + edges[1:] - 1, np.diff(edges))
    return doubled
