"""The warm-up of a state-space model, whose chains learn one `Preconditioner` together.

They go on from their own dispersed starts throughout, so that R-hat has something to compare.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.engines import embedded
from stockstan.engines.interface import Problem, Run, Settings
from stockstan.engines.preconditioner import ConditionalStates, Preconditioner
from stockstan.engines.sampling import Sampled
from stockstan.engines.scale import Scale
from stockstan.engines.starts import valid_start
from stockstan.engines.warm_up import Stage, WarmUp, coordinates, named, sample_after
from stockstan.inputs.schema.common import Sampler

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
