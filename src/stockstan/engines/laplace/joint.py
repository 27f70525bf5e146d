"""The problem, and the joint density of its parameters and states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines import embedded
from stockstan.engines.interface import StanValues
from stockstan.engines.laplace.band import Band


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


class Unusable(Exception):
    """The density or the mode of the states cannot be had at this point."""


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
