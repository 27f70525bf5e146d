"""The mode of the states at given parameters."""

from typing import NamedTuple

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines.laplace import differences
from stockstan.engines.laplace.band import cholesky, solve
from stockstan.engines.laplace.joint import Joint, Unusable

# Squared distances from the mode, in SDs of the states: the aim, and what will do at a kink.
REACHED = 1e-17
NEAR = 1e-6
LONGEST_STEP = 3.0
STEPS_A_ROUND = 20


class Place(NamedTuple):
    point: Floats
    density: float
    gradient: Floats


def place_at(joint: Joint, point: Floats) -> Place:
    return Place(point, *joint.at(point))


def find_mode(joint: Joint, here: Place, root: Floats | None, rounds: int) -> Place:
    """Newton's method. A new Q is dear, so each serves a round of steps with BFGS corrections.

    `root` is that of a Q from nearby, if there is one.
    """
    if here.density == -np.inf:
        raise Unusable("the density or its gradient is not finite")
    secants: list[tuple[Floats, Floats]] = []
    for _ in range(rounds):
        fresh = root is None
        if root is None:
            root = positive_root(differences.precision(joint, here.point, here.gradient))
        before = here
        here, distance = _round(joint, here, root, secants)
        if distance < REACHED or (fresh and here.density - before.density < 1e-9):
            return here
        # After so short a move Q is as it was, and only the corrections can learn of a kink.
        if np.abs(here.point - before.point).max() > 1e-3 or not fresh:
            secants.clear()
        root = None
    if distance < NEAR:
        return here
    raise Unusable("the states have no mode that could be found")


def positive_root(precision: Floats) -> Floats:
    """Far from the mode Q may be indefinite. A ridge then turns the step towards the gradient."""
    diagonal, ridge = precision[0].copy(), 1e-2
    while (root := cholesky(precision)) is None:
        if not np.isfinite(ridge):
            raise Unusable("the curvature of the density is not finite")
        precision[0] = diagonal + ridge
        ridge *= 4
    if ridge > 1e-2:  # a ridge that is only just enough leaves Q nearly singular
        precision[0] = diagonal + ridge / 2
        wider = cholesky(precision)
        return root if wider is None else wider
    return root


def _round(
    joint: Joint, here: Place, root: Floats, secants: list[tuple[Floats, Floats]]
) -> tuple[Place, float]:
    first, shortened = joint.first_state, 0
    for _ in range(STEPS_A_ROUND):
        step = _direction(root, secants, here.gradient[first:])
        distance = float(step @ here.gradient[first:])
        if distance < REACHED:
            break
        there, whole = _line_search(joint, here, step, root)
        if there is None:
            secants.clear()
            break
        move, change = (there.point - here.point)[first:], (here.gradient - there.gradient)[first:]
        if (curvature := move @ change) > 0:
            secants.append((move / np.sqrt(curvature), change / np.sqrt(curvature)))
        here, shortened = there, shortened + (not whole)
        if shortened > 2 and distance > 1e-2:
            break
    return here, distance


def _direction(root: Floats, secants: list[tuple[Floats, Floats]], gradient: Floats) -> Floats:
    weights = []
    for move, change in reversed(secants):
        weights.append(move @ gradient)
        gradient = gradient - weights[-1] * change
    step = solve(root, gradient)
    for move, change in secants:
        step += (weights.pop() - change @ step) * move
    return step


def _line_search(
    joint: Joint, here: Place, step: Floats, root: Floats
) -> tuple[Place | None, bool]:
    """A higher place along the step, and whether the whole step was taken.

    It bisects until the slope has also fallen, so that it ends beyond a kink and not short of it.
    """
    first = joint.first_state
    step = np.concatenate([np.zeros(first), step * min(1, LONGEST_STEP / np.abs(step).max())])
    slope = float(step @ here.gradient)
    rounding = 1e-12 * (1 + abs(here.density))
    low, high, length, best = 0.0, 1.0, 1.0, None
    for _ in range(30):
        there = place_at(joint, here.point + length * step)
        gain, slope_there = there.density - here.density, float(step @ there.gradient)
        if abs(gain) < rounding:  # too small to see, but the slopes still tell it
            gain = length * (slope + slope_there) / 2
        if gain > 1e-4 * length * slope:
            best, low = there, length
            if length == 1 or slope_there < 0.9 * slope:
                break
        else:
            back = _corrected(joint, there, root) if length * slope > 1e-2 else there
            if back.density - here.density > 0.1 * length * slope:
                return back, False
            high = length
        length = (low + high) / 2
    return best, length == 1


def _corrected(joint: Joint, there: Place, root: Floats) -> Place:
    """A small SD makes a narrow, curved ridge. This steps back to it after leaving at a tangent."""
    if there.density == -np.inf:
        return there
    point = there.point.copy()
    point[joint.first_state :] += solve(root, there.gradient[joint.first_state :])
    return place_at(joint, point)
