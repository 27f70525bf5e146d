"""SAM's warm-up: a linear map that makes a few parameters and many states nearly round.

It is Laplace's approximation: given the parameters the states are nearly normal, with a mean and a
precision that the Hessian gives. A dense metric would do the same, but would cost more than the
gradient. So only the parameters, and the states' longest and thinnest directions, are rescaled.

The chains keep to their own dispersed starts throughout, so that R-hat has something to compare.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import Self

import numpy as np

from stockstan.core.arrays import Bools, Floats
from stockstan.engines import embedded
from stockstan.engines.embedded import valid_start
from stockstan.engines.problem import Problem, Run, Settings
from stockstan.engines.sampling import Sampled
from stockstan.engines.warmup.stages import Scale, Stage, WarmUp, coordinates, named, sample_after
from stockstan.inputs.config.shared_keys import Sampler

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


_STAGES = (Stage(0.2, 5, 15), Stage(0.3, 5, 15), Stage(0.5, 5, 15))
_MOST_COORDINATES = 4000  # beyond this the Hessian takes too much memory
_FIRST_SPREAD = 0.1  # of a parameter; that of a state is 1
# A parameter that sets the states' scale moves slowly for its width. There are few of them, so
# they can take longer steps at little cost to the step size.
_SLOW_INFLATION = 1.5


@dataclass(frozen=True)
class StatePilot:
    """A program that takes the data of a `Preconditioner`, and has none in `problem`.

    All its parameters are unconstrained, and `problem.start` gives them in their order: first
    those of the model, and then the states.
    """

    problem: Problem
    slow: Bools  # for each of the model's parameters, whether it sets the states' scale

    def preconditioned(self, preconditioner: Preconditioner, points: Floats) -> Problem:
        """Its chains start from `points`, one after the other."""
        starts = cycle(preconditioner.undone(points))
        like = self.problem.start(np.random.default_rng(0))
        return replace(
            self.problem,
            data={**self.problem.data, **preconditioner.data},
            start=lambda _: named(next(starts), like),
            inverse_metric=preconditioner.spread**2,
            adapt_metric=False,
        )


def sample_states(pilot: StatePilot, settings: Settings, sampler: Sampler, run: Run) -> Sampled:
    """Like `sample`. The pilot takes most of the warm-up; if it learns nothing, Stan's follows."""
    explore = partial(_explore, pilot)
    return sample_after(explore, pilot.problem.program, settings, sampler, run, tuning_share=1 / 3)


def _explore(pilot: StatePilot, warm_up: WarmUp) -> Problem:
    """The problem under any learned preconditioner, with each chain's start where it stopped."""
    rng = warm_up.rng()
    plain = embedded.load(pilot.problem.program, pilot.problem.data)
    if plain.n_unconstrained > _MOST_COORDINATES:
        return pilot.problem
    starts = [valid_start(pilot.problem, plain, rng) for _ in range(warm_up.chains)]
    points, size = np.array([plain.unconstrain(x) for x in starts]), len(pilot.slow)
    scale = Scale(_FIRST_SPREAD * np.eye(size), np.empty(0))
    preconditioner = first = Preconditioner.none(
        np.where(np.arange(points.shape[1]) < size, _FIRST_SPREAD, 1.0)
    )
    inflation = np.where(pilot.slow, _SLOW_INFLATION, 1.0)

    def gradient(point: Floats) -> Floats:
        return plain.log_prob_grad(point)[1]

    for number in range(len(_STAGES)):
        problem = pilot.preconditioned(preconditioner, points)
        model = plain if preconditioner is first else embedded.load(problem.program, problem.data)
        chains = warm_up.run_stage(_STAGES, number, problem, model, rng)
        draws = preconditioner.applied(coordinates(chains))
        points, pooled = draws[:, -1], draws.reshape(-1, draws.shape[2])
        # Chains far apart may have no curvature to measure between them. Then nothing is learned.
        with suppress(np.linalg.LinAlgError, RuntimeError):
            states = ConditionalStates.at(gradient, pooled.mean(axis=0), size)
            scale = states.learned(scale, pooled, np.array([gradient(x) for x in pooled]))
            preconditioner = states.preconditioner(scale.dense * inflation)
    if preconditioner is first:
        return pilot.problem
    return pilot.preconditioned(preconditioner, points)
