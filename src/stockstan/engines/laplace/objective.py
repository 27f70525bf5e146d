"""Laplace's objective and its gradient at given parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.engines.laplace.mode import (
    NEAR,
    Joint,
    Place,
    Unusable,
    along,
    by_parameter,
    cholesky,
    find_mode,
    place_at,
    positive_root,
    solve,
)

# Rounds of the search for the mode. Near a known mode, a shorter step is the cheaper remedy.
COLD_ROUNDS = 500
WARM_ROUNDS = 30
ON_KINK = 1e-9  # the squared length of Newton's step, in SDs
STIFF_SD = 0.01  # of a state, given those that follow it
BESIDE = 0.02  # SDs from a kink, which is further than the differences reach


@dataclass(frozen=True)
class Evaluation:
    joint: Joint
    mode: Place
    root: Floats  # of Q
    objective: float
    gradient: Floats
    kinked: bool  # the mode is on a kink of the density, or right beside one

    @property
    def parameters(self) -> Floats:
        return self.mode.point[: self.joint.first_state]

    @property
    def states(self) -> Floats:
        return self.mode.point[self.joint.first_state :]

    @property
    def delicate(self) -> bool:
        """Whether only the careful differences of `Joint` can be trusted here."""
        return self.kinked or self.root[0].max() ** -1 < STIFF_SD

    @property
    def sensitivity(self) -> Floats:
        """J, the change of the states' mode with each parameter: (states, parameters)."""
        return self._derivatives[0]

    @property
    def rough_hessian(self) -> Floats:
        """A cheap likeness of the objective's Hessian, to guide the search. It may be indefinite.

        The Hessian of -l(h, u*) lacks the share of log det Q, which matters for a log SD. Counting
        that parameter's own second derivative twice gives the average information of REML. Its
        third derivative is twice its second, and a mean's is zero, which tells them apart.
        """
        sensitivity, rows, third = self._derivatives
        own, crossed = np.hsplit(rows, [self.joint.first_state])
        profile = -own - crossed @ sensitivity
        extra = np.minimum(np.abs(third) / 2, np.abs(np.diagonal(own)))
        return (profile + profile.T) / 2 + np.diag(extra)

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, Floats]:
        rows, third = by_parameter(self.joint, self.mode.point, self.mode.gradient)
        return solve(self.root, rows[:, self.joint.first_state :].T), rows, third

    def moved_to(self, parameters: Floats) -> "Evaluation | None":
        """The evaluation at other parameters, starting from this one. None if it fails."""
        joint, change = self.joint, parameters - self.parameters
        try:
            direction = np.concatenate([change, np.zeros_like(self.states)])
            pull = along(joint, self.mode.point, self.mode.gradient, direction)
            predicted = self.states + solve(self.root, pull[joint.first_state :])
            starts = [place_at(joint, np.r_[parameters, u]) for u in (predicted, self.states)]
            start = max(starts, key=lambda place: place.density)
            return _at_mode(joint, find_mode(joint, start, self.root, WARM_ROUNDS))
        except Unusable:
            return None

    def by(self, joint: Joint) -> "Evaluation":
        """The same parameters, with another's differences."""
        return _at_mode(joint, find_mode(joint, self.mode, self.root, WARM_ROUNDS))


def evaluate(joint: Joint, parameters: Floats, states: Floats) -> Evaluation:
    return _at_mode(joint, mode_from(joint, parameters, states, COLD_ROUNDS))


def mode_from(joint: Joint, parameters: Floats, states: Floats, rounds: int) -> Place:
    return find_mode(joint, place_at(joint, np.r_[parameters, states.ravel()]), None, rounds)


def _at_mode(joint: Joint, mode: Place) -> Evaluation:
    first = joint.first_state
    hessian = joint.precision(mode.point, mode.gradient)
    step = solve(positive_root(hessian.copy()), mode.gradient[first:])
    # A gradient that the search could not bring to zero suggests that the mode sits on a kink.
    if (distance := step @ mode.gradient[first:]) > ON_KINK:
        if found := _on_kink(joint, mode, np.r_[np.zeros(first), step / np.sqrt(distance)]):
            return found
        if distance > NEAR:
            raise Unusable("the states have no mode that could be found")
    root, volume, slope, kinked = _volume(joint, mode, hessian)
    return Evaluation(
        joint, mode, root, volume - mode.density, slope - mode.gradient[:first], kinked
    )


def _on_kink(joint: Joint, mode: Place, across: Floats) -> Evaluation | None:
    """Q does not exist on a kink, so take the mean of both sides. `across` is one SD long."""
    for gap in (1e-7, 1e-5, 1e-3):
        behind, ahead = (place_at(joint, mode.point + side * gap * across) for side in (-1, 1))
        rising, falling = across @ behind.gradient, across @ ahead.gradient
        if rising > 0 > falling and rising - falling > 10 * gap:  # if smooth, it is 2 * gap
            break
    else:
        return None
    # The mixture of the two gradients that is level across the kink.
    gradient = (rising * ahead.gradient - falling * behind.gradient) / (rising - falling)
    sides = [place_at(joint, mode.point + side * BESIDE * across) for side in (-1, 1)]
    roots, volumes, slopes, _ = zip(
        *(_volume(joint, at, joint.precision(at.point, at.gradient)) for at in sides),
        strict=True,
    )
    objective = float(np.mean(volumes)) - mode.density
    slope = np.mean(slopes, axis=0) - gradient[: joint.first_state]
    return Evaluation(joint, behind, roots[0], objective, slope, kinked=True)


def _volume(joint: Joint, place: Place, hessian: Floats) -> tuple[Floats, float, Floats, bool]:
    """Q's root, log det (Q / 2 pi) / 2, its slope in the parameters, and whether a kink is near."""
    first, (point, density, gradient) = joint.first_state, place
    if (root := cholesky(hessian)) is None:
        raise Unusable("the density does not determine every state")
    volume = np.log(root[0]).sum() - joint.band.size * np.log(2 * np.pi) / 2
    slope, kinked = joint.log_determinant_gradient(point, gradient, root)
    # The mode moves with the parameters. One difference gives J' times the slope in the states.
    direction = np.concatenate([np.zeros(first), solve(root, slope[first:])])
    slope = (slope + along(joint, point, gradient, direction))[:first] / 2
    if not np.isfinite(density + volume + slope.sum()):
        raise Unusable("the objective is not finite")
    return root, float(volume), slope, kinked
