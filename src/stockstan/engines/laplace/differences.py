"""Second and third derivatives of the joint density, by differences of its gradient."""

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines.laplace.joint import Joint, Unusable

# Small enough for the curvature of a term with an SD of 0.001. A power of two adds exactly.
NUDGE = 2.0**-17
PARAMETER_NUDGE = 1e-4
# The largest move of any state in a second difference.
STRIDE = 2e-3
# A fourth difference above this, in conditional SDs, is no smooth function's.
ROUGH = 1e-6


def precision(joint: Joint, point: Floats, gradient: Floats) -> Floats:
    """Q, which is minus the Hessian in the states."""
    band, first = joint.band, joint.first_state

    def change(nudge: float) -> Floats:
        there = joint.gradients(joint.moved(point, nudge * band.colours))
        return band.columns(there[:, first:] - gradient[first:])

    return band.symmetric(_slopes(change(NUDGE), change(-NUDGE))) / -NUDGE


def log_determinant_gradient(
    joint: Joint, point: Floats, gradient: Floats, root: Floats
) -> tuple[Floats, bool]:
    """Of log det Q, in the parameters and the states; and whether the point is at a kink.

    It is the gradient of the sum of v'Qv over `Band.spread`, with each v held fixed. These v are
    short in stiff directions, so that no large terms have to cancel.
    """
    vectors = joint.band.spread(root)
    strides = np.clip(STRIDE / np.maximum(np.abs(vectors).max(axis=1), 1e-300), 1e-3, 3e-2)
    total = np.zeros_like(point)
    for last_try in (False, True):
        bends = _second_differences(joint, point, gradient, strides[:, None] * vectors)
        fourth = bends[0] - 2 * bends[1] + bends[2]
        rough = np.abs(fourth[:, joint.first_state :] / root[0]).max(axis=1) > ROUGH
        # Without the fourth difference, a curved term with a small SD would bias the sum.
        total -= (~rough / strides**2) @ (bends[1] - fourth / 12)
        if not rough.any():
            break
        if last_try:  # one of the three differences is clear of the kink, and it is the smallest
            clear = np.take_along_axis(bends, np.abs(bends).argmin(axis=0)[None], axis=0)[0]
            total -= (rough / strides**2) @ clear
        vectors, strides = vectors[rough], strides[rough] / 8
    return total, bool(rough.any())


def _second_differences(joint: Joint, point: Floats, gradient: Floats, moves: Floats) -> Floats:
    """Of the gradient along each move: centred one move behind, here, and one move ahead."""
    far_behind, behind, ahead, far_ahead = (
        joint.gradients(joint.moved(point, times * moves)) - gradient for times in (-2, -1, 1, 2)
    )
    return np.stack([far_behind - 2 * behind, behind + ahead, far_ahead - 2 * ahead])


def along(joint: Joint, point: Floats, gradient: Floats, direction: Floats) -> Floats:
    """The Hessian times a direction."""
    length = np.abs(direction).max()
    if length == 0:
        return np.zeros_like(point)
    nudge = NUDGE / length
    return _slopes(*_both_sides(joint, point, gradient, nudge * direction[None]))[0] / nudge


def by_parameter(joint: Joint, point: Floats, gradient: Floats) -> tuple[Floats, Floats]:
    """The Hessian's rows for the parameters, and the third derivative in each parameter alone."""
    moves = PARAMETER_NUDGE * np.eye(joint.first_state, len(point))
    ahead, behind = _both_sides(joint, point, gradient, moves)
    third = np.diagonal(ahead + behind) / PARAMETER_NUDGE**2
    return _slopes(ahead, behind) / PARAMETER_NUDGE, third


def _both_sides(joint: Joint, point: Floats, gradient: Floats, moves: Floats) -> Floats:
    """The gradient's changes ahead and behind. Where the density ends, one mirrors the other."""
    changes = np.empty((2, *moves.shape))
    for row, move in enumerate(moves):
        (at_ahead, ahead), (at_behind, behind) = joint.at(point + move), joint.at(point - move)
        if at_ahead == at_behind == -np.inf:
            raise Unusable("the density is not finite on either side of the point")
        changes[0, row] = ahead - gradient if at_ahead > -np.inf else gradient - behind
        changes[1, row] = behind - gradient if at_behind > -np.inf else gradient - ahead
    return changes


def _slopes(ahead: Floats, behind: Floats) -> Floats:
    """The central difference of each row, or the smaller side's where they straddle a kink."""
    size_ahead, size_behind = _squares(ahead), _squares(behind)
    kinked = _squares(ahead + behind) > 1e-3 * np.minimum(size_ahead, size_behind)
    slopes = (ahead - behind) / 2
    if kinked.any():
        slopes[kinked] = np.where((size_ahead < size_behind)[:, None], ahead, -behind)[kinked]
    return slopes


def _squares(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)
