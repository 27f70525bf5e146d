"""A linear map that makes a posterior of a few parameters and many states nearly round.

It is Laplace's approximation: given the parameters the states are nearly normal, with a mean and a
precision that the Hessian gives. A dense metric would do the same, but would cost more than the
gradient. So only the parameters, and the states' longest and thinnest directions, are rescaled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines.scale import Scale

_DIRECTIONS = 24  # of the states; each adds about 1% to the cost of a gradient
_LEAST_CURVATURE = 1e-3  # of a direction, relative to that of its coordinates
_NUDGE = 1e-5


@dataclass(frozen=True)
class Preconditioner:
    """The sampler moves y, with the SDs `spread`, and the model gets y + along @ by @ y."""

    spread: Floats
    along: Floats  # (coordinate, direction)
    by: Floats  # (direction, coordinate)

    @classmethod
    def none(cls, spread: Floats) -> Self:
        return cls(spread, np.zeros((len(spread), 1)), np.zeros((1, len(spread))))

    @property
    def data(self) -> dict[str, Floats | int]:
        sizes = {"n_moved": len(self.spread), "n_directions": len(self.by)}
        return {**sizes, "precondition_along": self.along, "precondition_by": self.by}

    def applied(self, points: Floats) -> Floats:
        return points + points @ self.by.T @ self.along.T

    def undone(self, points: Floats) -> Floats:
        """By Woodbury's identity."""
        small = np.eye(len(self.by)) + self.by @ self.along
        return points - (self.along @ np.linalg.solve(small, self.by @ points.T)).T


@dataclass(frozen=True)
class ConditionalStates:
    """The states given the parameters, which are the first coordinates."""

    slopes: Floats  # (state, parameter), of their mean
    spread: Floats  # each one's SD given all the others
    directions: Floats  # (state, direction): orthonormal, in units of `spread`
    lengths: Floats  # the SD along each, in those units

    @classmethod
    def at(cls, gradient: Callable[[Floats], Floats], point: Floats, parameters: int) -> Self:
        """Raises LinAlgError where the density does not curve down in every state."""
        nudged = point + _NUDGE * np.eye(len(point))[parameters:]
        rows = (gradient(point) - np.array([gradient(x) for x in nudged])) / _NUDGE
        cross, own = rows[:, :parameters], rows[:, parameters:]
        if not (np.isfinite(rows).all() and (np.diag(own) > 0).all()):
            raise np.linalg.LinAlgError
        spread = np.diag(own) ** -0.5
        values, vectors = np.linalg.eigh((own + own.T) / 2 * np.outer(spread, spread))
        lengths = np.maximum(np.abs(values), _LEAST_CURVATURE) ** -0.5
        root = spread[:, None] * vectors * lengths
        extreme = np.argsort(-np.abs(np.log(lengths)))[:_DIRECTIONS]
        return cls(-root @ (root.T @ cross), spread, vectors[:, extreme], lengths[extreme])

    def learned(self, scale: Scale, points: Floats, gradients: Floats) -> Scale:
        """The parameters' scale, when the states follow them."""
        size = len(scale.dense)
        along_mean = gradients[:, :size] + gradients[:, size:] @ self.slopes
        return scale.learned(points[:, :size], along_mean) if size else scale

    def preconditioner(self, root: Floats) -> Preconditioner:
        """`root` is a square root of the parameters' covariance."""
        size, own = len(root), np.linalg.norm(root, axis=1)
        mixed, count = root / own, len(self.lengths)
        longer = self.spread[:, None] * self.directions * (self.lengths - 1)
        along = [[mixed - np.eye(size), np.zeros((size, count))], [self.slopes @ mixed, longer]]
        by = [
            [np.eye(size), np.zeros((size, len(self.spread)))],
            [np.zeros((count, size)), self.directions.T / self.spread],
        ]
        return Preconditioner(np.append(own, self.spread), np.block(along), np.block(by))
