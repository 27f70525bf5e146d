"""The mode of the states at given parameters, by Newton's method on a banded precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from stockstan.core.arrays import Bools, Floats
from stockstan.engines import embedded
from stockstan.engines.problem import StanValues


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
        noise, regression = self._regressions(root)
        last_axes = np.asfortranarray(np.eye(depth)[:, -width:])
        found = np.zeros((self.size + depth - width, depth))
        for step in range(self.steps - 1, -1, -1):
            first = step * width
            later = found[first + width : first + depth]
            reflectors, scales = lapack.dgeqrf(later.T)[:2]
            unused = lapack.dormqr("L", "N", reflectors, scales, last_axes, depth)[0]
            found[first : first + width] = regression[step] @ later + noise[step] @ unused.T
        return np.ascontiguousarray(found[: self.size].T)

    def inverse(self, root: Floats) -> Floats:
        """The inverse of Q between each step's states and those from that step on, in the band."""
        width, depth = self.width, self.depth
        noise, regression = self._regressions(root)
        found = np.zeros((self.steps, width, depth))
        found[:, :, :width] = noise @ noise.mT
        later = np.zeros((depth - width, depth - width))
        for rows, slopes in zip(found[::-1], regression[::-1], strict=True):
            rows[:, width:] = across = slopes @ later
            rows[:, :width] += across @ slopes.T
            if depth > 2 * width:
                later[width:, width:] = later[:-width, :-width]
                later[width:, :width] = across[:, :-width].T
            later[:width] = rows[:, :-width]
        return found

    def correlated(self, root: Floats, noise: Floats) -> Floats:
        """Each row of standard normal `noise`, turned into a draw with the precision Q."""
        width, depth = self.width, self.depth
        found = np.vstack([noise.T, np.zeros((depth - width, len(noise)))])
        factors = np.concatenate(self._regressions(root), axis=2)
        for step in range(self.steps - 1, -1, -1):
            first = step * width
            found[first : first + width] = factors[step] @ found[first : first + depth]
        return found[: self.size].T

    def _regressions(self, root: Floats) -> tuple[Floats, Floats]:
        """Each step's factor on its own noise, and its slopes on the next `reach` steps."""
        width, depth = self.width, self.depth
        # Read in rows that are one shorter, each column of the root starts one place further on.
        padded = np.zeros((self.steps, width, depth + 1))
        padded[:, :, : len(root)] = root.T.reshape(self.steps, width, -1)
        blocks = padded.reshape(self.steps, -1)[:, :-width].reshape(self.steps, width, depth)
        noise = np.array([lapack.dtrtri(own)[0] for own in np.triu(blocks[:, :, :width])])
        return noise, -noise @ blocks[:, :, width:]


def cholesky(precision: Floats) -> Floats | None:
    """None unless Q is positive definite."""
    root, failed = lapack.dpbtrf(precision, lower=1)
    return None if failed else root


def solve(root: Floats, right: Floats) -> Floats:
    """The inverse of Q times a vector, or times each column of a matrix."""
    return lapack.dpbtrs(root, right, lower=1)[0] if right.size else right


@dataclass(frozen=True)
class Curvature:
    """In a flat direction, the bounds stand in for the data, as a uniform distribution would."""

    hessian: Floats  # positive definite; the identity for held parameters
    covariance: Floats  # zero for held parameters
    free: Bools
    flat: Bools  # the parameters that load on a flat direction

    def distance(self, gradient: Floats) -> float:
        """How far Newton's method puts the optimum, in standard errors."""
        return abs(float(gradient @ self.covariance @ gradient)) ** 0.5


@dataclass(frozen=True)
class Guide:
    """The maximum of the same model for a little less data, and the curvature last measured."""

    names: Sequence[str]
    parameters: Floats
    curvature: Curvature
    uses: int = 0  # the maxima that have been found since it was measured


@dataclass(frozen=True)
class Latent:
    """A program whose parameters are `vector[H] h; matrix[K, T] u;`, both unconstrained.

    Its target is the joint log density with all constants. The sizes of the differences suit
    quantities such as logarithms, for which 1 is a large change and 0.001 a small one.
    """

    program: str | Path
    data: StanValues
    start: Floats  # (H,)
    lower: Floats  # (H,), finite. Equal bounds hold a parameter
    upper: Floats
    states: Floats  # (T, K), where their search starts
    reach: int  # states more than this many steps apart never meet in a term
    names: Sequence[str]  # (H,), for messages
    guide: Guide | None = None


class Unusable(Exception):
    """The density or the mode of the states cannot be had at this point."""


# Small enough for the curvature of a term with an SD of 0.001. A power of two adds exactly.
NUDGE = 2.0**-17
PARAMETER_NUDGE = 1e-4
# The largest move of any state in a second difference.
STRIDE = 2e-3
# A fourth difference above this, in conditional SDs, is no smooth function's.
ROUGH = 1e-6


class Joint:
    """The density at a `point`, which is the parameters followed by the states in order of time."""

    def __init__(self, problem: Latent) -> None:
        self._evaluate = embedded.load(problem.program, problem.data).log_prob_grad
        self.first_state = len(problem.start)
        steps, width = problem.states.shape
        self.band = Band(steps, width, problem.reach)

    def at(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient. The density is -inf where either cannot be had."""
        try:
            density, gradient = self._evaluate(point)
        except RuntimeError:
            return -math.inf, np.zeros_like(point)
        if not math.isfinite(density + gradient @ gradient):
            return -math.inf, np.zeros_like(point)
        return density, gradient

    def gradients(self, points: Floats) -> Floats:
        """A row for each row of `points`."""
        found = np.empty_like(points)
        try:
            for row, point in enumerate(points):
                found[row] = self._evaluate(point)[1]
        except RuntimeError as error:
            raise Unusable(str(error)) from error
        if not np.isfinite(found).all():
            raise Unusable("the gradient of the density is not finite")
        return found

    def moved(self, point: Floats, changes: Floats) -> Floats:
        """The point with each row of `changes` added to its states."""
        points = np.empty((len(changes), len(point)))
        points[:, : self.first_state] = point[: self.first_state]
        np.add(point[self.first_state :], changes, out=points[:, self.first_state :])
        return points

    def precision(self, point: Floats, gradient: Floats) -> Floats:
        """Q, which is minus the Hessian in the states."""
        band, first = self.band, self.first_state

        def change(nudge: float) -> Floats:
            there = self.gradients(self.moved(point, nudge * band.colours))
            return band.columns(there[:, first:] - gradient[first:])

        return band.symmetric(_slopes(change(NUDGE), change(-NUDGE))) / -NUDGE

    def log_determinant_gradient(
        self, point: Floats, gradient: Floats, root: Floats
    ) -> tuple[Floats, bool]:
        """Of log det Q, in the parameters and the states; and whether the point is at a kink.

        It is the gradient of the sum of v'Qv over `Band.spread`, with each v held fixed. These v
        are short in stiff directions, so that no large terms have to cancel.
        """
        vectors = self.band.spread(root)
        strides = np.clip(STRIDE / np.maximum(np.abs(vectors).max(axis=1), 1e-300), 1e-3, 3e-2)
        total = np.zeros_like(point)
        for last_try in (False, True):
            bends = _second_differences(self, point, gradient, strides[:, None] * vectors)
            fourth = bends[0] - 2 * bends[1] + bends[2]
            rough = np.abs(fourth[:, self.first_state :] / root[0]).max(axis=1) > ROUGH
            # Without the fourth difference, a curved term with a small SD would bias the sum.
            total -= (~rough / strides**2) @ (bends[1] - fourth / 12)
            if not rough.any():
                break
            if (
                last_try
            ):  # one of the three differences is clear of the kink, and it is the smallest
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
            root = positive_root(joint.precision(here.point, here.gradient))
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
