"""The warm-up of a state-space model, in which the chains learn one `Stretch` together.

They go on from their own dispersed starts throughout, so that R-hat has something to compare.
This part of the warm-up always runs on the embedded engine, which can give gradients.
"""

import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle

import numpy as np
import stanli
from threadpoolctl import threadpool_limits

from stockstan.arrays import Bools, Floats
from stockstan.engines import embedded, fixed_metric
from stockstan.engines.chains import ChainState, Leg
from stockstan.engines.choice import require_cmdstan
from stockstan.engines.interface import Problem, Run, Settings, StanValues
from stockstan.engines.length import configured
from stockstan.engines.progress import is_watched, progress_bar
from stockstan.engines.sampling import STEP_SIZE_WARMUP, Sampled, available_cores, sample
from stockstan.engines.scale import Scale
from stockstan.engines.starts import valid_start
from stockstan.engines.stretch import States, Stretch
from stockstan.inputs.schema.common import Sampler

_STAGES = (0.2, 0.3, 0.5)  # shares of the pilot
_DEPTH = 5  # a rough metric would make paths long
_MOST_COORDINATES = 4000  # beyond this the Hessian takes too much memory
_FIRST_SPREAD = 0.1  # of a parameter; that of a state is 1
# A parameter that sets the states' scale moves slowly for its width. There are few of them, so
# they can take longer steps at little cost to the step size.
_HASTE = 1.5
_STREAM = 2  # keeps the pilot's use of the seed apart from the sampler's


@dataclass(frozen=True)
class StatePilot:
    """A program that takes the data of a `Stretch`, and has none in `problem`.

    All its parameters are unconstrained, and `problem.start` gives them in their order: first
    those of the model, and then the states.
    """

    problem: Problem
    slow: Bools  # for each of the model's parameters, whether it sets the states' scale

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        start = self.problem.start(np.random.default_rng(0))
        return {name: np.shape(value) for name, value in start.items()}

    def named(self, point: Floats) -> dict[str, Floats]:
        ends = np.cumsum([np.prod(shape) for shape in self._shapes.values()])
        parts = zip(self._shapes.items(), np.split(point, ends[:-1]), strict=True)
        return {name: part.reshape(shape, order="F") for (name, shape), part in parts}

    def flat(self, draws: StanValues) -> Floats:
        """As (chain, draw, coordinate). Stan lays a matrix out column by column."""
        parts = [draws[name] for name in self._shapes if name in draws]
        return np.concatenate([x.reshape(*x.shape[:2], -1, order="F") for x in parts], axis=2)

    def stretched(self, stretch: Stretch, points: Floats) -> Problem:
        """Its chains start from `points`, one after the other."""
        starts = cycle(stretch.undone(points))
        return replace(
            self.problem,
            data={**self.problem.data, **stretch.data},
            start=lambda _: self.named(next(starts)),
            inverse_metric=stretch.spread**2,
            adapt_metric=False,
        )


def sample_states(pilot: StatePilot, settings: Settings, sampler: Sampler, run: Run) -> Sampled:
    """Like `sample`. The pilot takes most of the warm-up; if it learns nothing, Stan's follows."""
    settings = configured(settings, sampler)
    if sampler.engine == "cmdstan":
        require_cmdstan(pilot.problem.program, run)  # say so now, not after the warm-up
    step_size_warmup = max(min(STEP_SIZE_WARMUP, settings.warmup // 3), 1)
    length = settings.warmup - step_size_warmup
    began = time.perf_counter()
    # One thread, so that rounding, and with it the draws, does not depend on the cores.
    with threadpool_limits(1):
        problem = _explore(pilot, settings.chains, length, sampler.seed, run)
    if problem is None:
        return sample(pilot.problem, settings, sampler, run)
    seconds = time.perf_counter() - began
    rest = {"warmup": step_size_warmup, "iterations": settings.iterations - length}
    sampled = sample(
        problem, settings, sampler.model_copy(update={**rest, "thin": settings.thin}), run
    )
    seconds += sampled.diagnostics["sampling_seconds"]
    whole = {"warmup": settings.warmup, "sampling_seconds": seconds}
    return replace(sampled, diagnostics={**sampled.diagnostics, **whole})


def _explore(pilot: StatePilot, chains: int, length: int, seed: int, run: Run) -> Problem | None:
    """The problem under the learned stretch, with each chain's start where it stopped."""
    rng = np.random.default_rng([seed, _STREAM])
    run = replace(run, progress=run.progress and is_watched())
    plain = embedded.load(pilot.problem.program, pilot.problem.data)
    if plain.n_unconstrained > _MOST_COORDINATES:
        return None
    starts = [valid_start(pilot.problem, plain, rng) for _ in range(chains)]
    points, size = np.array([plain.unconstrain(x) for x in starts]), len(pilot.slow)
    scale = Scale(_FIRST_SPREAD * np.eye(size), np.empty(0))
    stretch = first = Stretch.none(np.where(np.arange(points.shape[1]) < size, _FIRST_SPREAD, 1.0))
    haste = np.where(pilot.slow, _HASTE, 1.0)

    def gradient(point: Floats) -> Floats:
        return plain.log_prob_grad(point)[1]

    for stage, share in enumerate(_STAGES, 1):
        problem, iterations = pilot.stretched(stretch, points), max(int(share * length), 3)
        model = plain if stretch is first else embedded.load(problem.program, problem.data)
        label = f"Warming up ({stage} of {len(_STAGES)})"
        with progress_bar(label, iterations * chains) if run.progress else nullcontext():
            moved = _stage(problem, model, chains, iterations, rng, run)
        draws = stretch.applied(pilot.flat(moved))
        points, pooled = draws[:, -1], draws.reshape(-1, draws.shape[2])
        # Chains far apart may have no curvature to measure between them. The last stretch stays.
        with suppress(np.linalg.LinAlgError, RuntimeError):
            states = States.at(gradient, pooled.mean(axis=0), size)
            scale = states.learned(scale, pooled, np.array([gradient(x) for x in pooled]))
            stretch = states.stretch(scale.dense * haste)
    return None if stretch is first else pilot.stretched(stretch, points)


def _stage(
    problem: Problem,
    model: stanli.Model,
    chains: int,
    iterations: int,
    rng: np.random.Generator,
    run: Run,
) -> StanValues:
    states = [ChainState(problem.start(rng), 0.1, problem.inverse_metric) for _ in range(chains)]
    warmup = min(iterations // 2, 15)
    leg = Leg(
        states=states,
        warmup=warmup,
        iterations=iterations - warmup,
        thin=1,
        seed=int(rng.integers(1, 2**31 - 1)),
        target_accept=0.8,
        max_depth=_DEPTH,
        keep=states[0].position,
        cores=min(run.cores or available_cores(), chains),
        refresh=max(iterations // 50, 1) if run.progress else 0,
        adapt_metric=False,
    )
    return fixed_metric.advance(embedded.Embedded(problem, model), leg).variables
