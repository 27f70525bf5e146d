"""Linear algebra of a precision Q in which only nearby steps meet. All of it is linear in time."""

import numpy as np
from scipy.linalg import lapack

from stockstan.arrays import Floats


class Band:
    """Where the entries of Q lie. Q and its Cholesky `root` are in LAPACK's lower banded form."""

    def __init__(self, steps: int, width: int, reach: int) -> None:
        reach = max(1, min(reach, steps - 1))
        self.steps, self.width, self.size = steps, width, steps * width
        self.depth = (reach + 1) * width
        period = (2 * reach + 1) * width
        state = np.arange(self.size)[:, None]
        # States of one colour share no neighbour, so one difference gives all their columns.
        self.colours = 1.0 * (state.T % period == np.arange(min(period, self.size))[:, None])
        neighbour = (state // width - reach) * width + np.arange(period)
        self._exists = (neighbour >= 0) & (neighbour < self.size)
        self._in_colours = np.where(self._exists, state % period * self.size + neighbour, 0)

        def place(row: np.ndarray, column: np.ndarray) -> np.ndarray:
            return column * period + row - (column // width - reach) * width

        below = state + np.arange(self.depth)
        self._inside = (below < self.size) & (below // width - state // width <= reach)
        self._lower = np.where(self._inside, place(below, state), 0)
        self._upper = np.where(self._inside, place(state, below), 0)

    def columns(self, products: Floats) -> Floats:
        """A row for each state, with its column of Q near the diagonal, from Q times `colours`."""
        return products.take(self._in_colours) * self._exists

    def symmetric(self, columns: Floats) -> Floats:
        # In the mean of the two triangles, the rounding errors of a stiff term stay in its own
        # direction, where they are harmless. Either triangle alone would spread them.
        return ((columns.take(self._lower) + columns.take(self._upper)) * self._inside).T / 2

    def spread(self, root: Floats) -> Floats:
        """`depth` vectors v whose sum of v v' equals the inverse of Q within the band.

        Going back in time, a step's states are a regression on the next `reach` steps plus new
        noise. That noise need only be orthogonal to those steps, so directions can be used again.
        """
        width, depth = self.width, self.depth
        row, column = np.arange(depth)[:, None], np.arange(width)
        by_step = root.T.reshape(self.steps, width, depth)
        blocks = (by_step[:, column, np.maximum(row - column, 0)] * (row >= column)).mT
        noise = np.linalg.inv(blocks[:, :, :width])
        regression = -noise @ blocks[:, :, width:]
        last_axes = np.asfortranarray(np.eye(depth)[:, -width:])
        found = np.zeros((self.size + depth - width, depth))
        for step in range(self.steps - 1, -1, -1):
            first = step * width
            later = found[first + width : first + depth]
            reflectors, scales = lapack.dgeqrf(later.T)[:2]
            unused = lapack.dormqr("L", "N", reflectors, scales, last_axes, depth)[0]
            found[first : first + width] = regression[step] @ later + noise[step] @ unused.T
        return np.ascontiguousarray(found[: self.size].T)


def cholesky(precision: Floats) -> Floats | None:
    """None unless Q is positive definite."""
    root, failed = lapack.dpbtrf(precision, lower=1)
    return None if failed else root


def solve(root: Floats, right: Floats) -> Floats:
    """The inverse of Q times a vector, or times each column of a matrix."""
    return lapack.dpbtrs(root, right, lower=1)[0] if right.size else right


def solve_transposed(root: Floats, right: Floats) -> Floats:
    """The inverse of the root's transpose times each column. It gives noise the precision Q."""
    return lapack.dtbtrs(root, right, uplo="L", trans="T")[0] if right.size else right
