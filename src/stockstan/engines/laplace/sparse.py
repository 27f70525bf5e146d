"""Quick likenesses of Q and of the gradient of log det Q, which use the zeros within Q's band.

They take a third of the gradients or fewer, and give the objective about seven digits, unless Q is
stiff or the mode is at a kink. They guide the search and give the Hessian's rows. Every estimate
and objective that is reported comes from `Joint` itself.
"""

import numpy as np

from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.engines.laplace.mode import Joint

NUDGE = 2.0**-22
# The largest moves of a state along a colour, and along its weights, in a mixed difference.
COLOUR_STRIDE = 2.0**-11
WEIGHT_STRIDE = 3e-5


class SparseJoint(Joint):
    """States of one colour are nudged together, and each entry of Q is read from one such nudge."""

    def __init__(self, exact: Joint, near: Floats) -> None:
        vars(self).update(vars(exact))
        band = self.band
        links = _links(exact, near)
        column, below = np.nonzero(np.tile(links, (band.steps, 1)))
        column, below = (each[column + below < band.size] for each in (column, below))
        # The colours repeat in time, too seldom for a step to have two neighbours in one phase.
        row, period = column + below, 2 * band.depth
        linked = np.zeros((period, period), bool)
        linked[row % period, column % period] = linked[column % period, row % period] = True
        colour, counts = _star_colours(linked)
        # Nudged up and down in turn, the steps have errors that nearly cancel in a sum over time.
        state = np.arange(band.size)
        sign = (-1.0) ** (state // band.width + state // period)
        self._colours = sign * (np.resize(colour, band.size) == np.unique(colour)[:, None])
        of_row, of_column = colour[row % period], colour[column % period]
        alone = counts[row % period, of_column] <= 1
        self._read = np.where(alone, of_column * band.size + row, of_row * band.size + column)
        self._sign = sign[np.where(alone, column, row)]
        self._below, self._column = below, column

    def precision(self, point: Floats, gradient: Floats) -> Floats:
        first = self.first_state
        there = self.gradients(self.moved(point, NUDGE * self._colours))
        entries = (gradient[first:] - there[:, first:]).take(self._read) * self._sign / NUDGE
        found = np.zeros((self._below.max() + 1, self.band.size), order="F")
        found[self._below, self._column] = entries
        return found

    def log_determinant_gradient(
        self, point: Floats, gradient: Floats, root: Floats
    ) -> tuple[Floats, bool]:
        """That of trace(S Q) with Q's inverse S held fixed: a sum of w'Qe over the colours e."""
        step, state = np.divmod(self._column, self.band.width)
        inverse = self.band.inverse(root)[step, state, state + self._below]
        weights = np.zeros_like(self._colours)
        weights.put(self._read, np.where(self._below, 2, 1) * self._sign * inverse)
        stride = WEIGHT_STRIDE / np.abs(weights).max()
        # The last row takes away the first-order change of all the others at once.
        colours = COLOUR_STRIDE * np.vstack([self._colours, np.zeros(self.band.size)])
        weights = stride * np.vstack([weights, -weights.sum(axis=0)])
        ahead = self.gradients(self.moved(point, colours + weights))
        behind = self.gradients(self.moved(point, colours - weights))
        return (behind - ahead).sum(axis=0) / (2 * COLOUR_STRIDE * stride), False


def _links(joint: Joint, near: Floats) -> Bools:
    """(state of a step, distance below the diagonal): whether Q has that entry in any step."""
    band, first = joint.band, joint.first_state
    # A start is often special: a correlation of zero, say, would hide links.
    point = near + np.random.default_rng(0).uniform(0.01, 0.1, len(near))
    gradients = joint.gradients(
        joint.moved(point, np.vstack([0 * near[first:], band.colours / 64]))
    )
    sizes = np.abs(band.symmetric(band.columns(gradients[1:, first:] - gradients[0, first:])))
    links = (sizes > 1e-11 * sizes.max()).T.reshape(band.steps, band.width, -1).any(axis=0)
    links[:, 0] = True
    return links


def _star_colours(linked: Bools) -> tuple[Ints, Ints]:
    """Each state's colour, and how many of its neighbours have each colour.

    No path through four states has only two colours. So of two linked states, one at least is the
    other's only neighbour of its colour.
    """
    size = len(linked)
    linked = linked & ~np.eye(size, dtype=bool)
    colour, counts = np.full(size, -1), np.zeros((size, size), int)
    for state in np.argsort(-linked.sum(axis=1), kind="stable"):
        near = np.flatnonzero(linked[state] & (colour >= 0))
        twice = (counts[:, colour[near]] > 1).T | (counts[state, colour[near]] > 1)[:, None]
        barred = linked[state] | (linked[near] & twice).any(axis=0)
        colour[state] = min(set(range(size)) - set(colour[barred].tolist()))
        counts[linked[state], colour[state]] += 1
    return colour, counts
