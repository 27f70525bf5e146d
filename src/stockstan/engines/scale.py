"""A metric learned from draws and their gradients.

The geometric mean of the draws' covariance and the inverse of the gradients' is exact for a normal
posterior from few draws, and errs towards short steps in a funnel.
"""

from dataclasses import dataclass

import numpy as np

from stockstan.arrays import Floats

_PRIOR_DRAWS = 10  # the weight of the last metric in the next


@dataclass(frozen=True)
class Scale:
    """A square root of the inverse metric: a dense block, then a diagonal."""

    dense: Floats
    diagonal: Floats

    def to_block(self, points: Floats) -> Floats:
        size = len(self.dense)
        return np.hstack([np.linalg.solve(self.dense, points[:, :size].T).T, points[:, size:]])

    def from_block(self, points: Floats) -> Floats:
        size = len(self.dense)
        return np.hstack([points[:, :size] @ self.dense.T, points[:, size:]])

    def learned(self, points: Floats, gradients: Floats) -> "Scale":
        size = len(self.dense)
        x, g = points - points.mean(axis=0), gradients - gradients.mean(axis=0)
        x_dense, g_dense = self.to_block(x)[:, :size], g[:, :size] @ self.dense
        prior = _PRIOR_DRAWS * np.eye(size)
        root = _power(g_dense.T @ g_dense + prior, 0.5)
        middle = _power(root @ (x_dense.T @ x_dense + prior) @ root, 0.25)
        dense = self.dense @ np.linalg.solve(root, middle)
        spread = ((x[:, size:] / self.diagonal) ** 2).sum(axis=0) + _PRIOR_DRAWS
        steepness = ((g[:, size:] * self.diagonal) ** 2).sum(axis=0) + _PRIOR_DRAWS
        diagonal = self.diagonal * (spread / steepness) ** 0.25
        # The symmetric root keeps each coordinate as near as can be to its own parameter.
        return Scale(_power(dense @ dense.T, 0.5), diagonal)


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14 * values[-1]) ** power) @ vectors.T
