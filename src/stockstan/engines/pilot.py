"""A warm-up in which the chains learn one dense metric together.

Stan learns a dense metric for each chain from its draws alone, starting from 25 of them, which is
slow and rough for a hundred parameters. Here the chains pool their draws, and their gradients
too.

The chains start far apart on the posterior's ridge, so that R-hat has something to compare.
This part of the warm-up always runs on the embedded engine, which can give gradients.
"""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import stanli
from threadpoolctl import threadpool_limits

from stockstan.arrays import Floats
from stockstan.engines import embedded, fixed_metric
from stockstan.engines.chains import ChainState, Leg
from stockstan.engines.choice import require_cmdstan
from stockstan.engines.interface import Problem, Run, Settings, StanValues
from stockstan.engines.length import configured
from stockstan.engines.progress import is_watched, progress_bar
from stockstan.engines.ridge import Ridge, curvature_scale, trace
from stockstan.engines.sampling import STEP_SIZE_WARMUP, Sampled, available_cores, sample
from stockstan.engines.scale import Scale
from stockstan.engines.starts import TRIES, valid_start
from stockstan.inputs.schema.common import Sampler

# Each stage's share of the pilot, and its greatest tree depth: a rough metric makes paths long.
_STAGES = ((0.1, 5), (0.15, 6), (0.25, 7), (0.5, 7))
# The diagonal coordinates are many and easy. Slowing them delays the sampler's U-turn, which
# leaves the dense block time to travel.
_SLOWING = 0.45
_SCOUTING = 150  # iterations
_STREAM = 2  # keeps the pilot's use of the seed apart from the sampler's


@dataclass(frozen=True)
class Pilot:
    """A program whose parameters are all unconstrained, and a guess at them in their order.

    The program bends its first parameter along the ridge of the coordinate `level`. The chains'
    starts span the plausible levels, and in each coordinate `dispersal` either side of the guess.

    With `block_scale`, only the first parameter gets a dense metric: the program multiplies it by
    the data matrix of that name. The others get a diagonal one.
    """

    program: str
    data: StanValues
    guess: Mapping[str, Floats]
    level: int
    dispersal: Floats  # of the first coordinates; the ridge is traced with those above 0 held
    block_scale: str | None = None
    scouts: bool = False  # trace the ridge again from where a short run ends

    @property
    def dense_size(self) -> int:
        sizes = [value.size for value in self.guess.values()]
        return sizes[0] if self.block_scale else sum(sizes)

    def flat(self, values: StanValues) -> Floats:
        return np.concatenate([np.ravel(values[name]) for name in self.guess])

    def named(self, point: Floats) -> dict[str, Floats]:
        ends = np.cumsum([value.size for value in self.guess.values()])
        parts = zip(self.guess.items(), np.split(point, ends[:-1]), strict=True)
        return {name: part.reshape(value.shape) for (name, value), part in parts}

    def bent(self, ridge: Ridge) -> "Pilot":
        return replace(self, data={**self.data, **ridge.data})

    def plain(self, ridge: Ridge | None = None) -> Problem:
        """The program under the unit metric, along a ridge or unbent."""
        guess, size = self.flat(self.guess), self.dense_size
        bent = self.bent(ridge or Ridge.straight(self.level, guess, size))
        return bent.problem(Scale(np.eye(size), np.ones(len(guess) - size)), guess[None])

    def problem(self, scale: Scale, points: Floats, **labels: Any) -> Problem:
        """The program under a metric. Its chains start from `points`, one after the other."""
        if self.block_scale:
            data = {**self.data, self.block_scale: scale.dense}
            inverse_metric = np.append(np.ones(self.dense_size), (_SLOWING * scale.diagonal) ** 2)
            points = scale.to_block(points)
        else:
            data, inverse_metric = dict(self.data), scale.dense @ scale.dense.T
        starts = iter(np.tile(points, (100, 1)))
        return Problem(
            self.program,
            data,
            start=lambda _: self.named(next(starts)),
            metric="diag_e" if self.block_scale else "dense_e",
            inverse_metric=inverse_metric,
            adapt_metric=False,
            **{"dims": {}, "coords": {}, "reported": (), **labels},
        )


def sample_with_pilot(
    pilot: Pilot, settings: Settings, sampler: Sampler, run: Run, **labels: Any
) -> Sampled:
    """Like `sample`. The pilot takes most of the warm-up; `labels` go to the Problem."""
    settings = configured(settings, sampler)
    if sampler.engine == "cmdstan":
        require_cmdstan(pilot.program, run)  # say so now, not after the warm-up
    step_size_warmup = max(min(STEP_SIZE_WARMUP, settings.warmup // 6), 1)
    length = settings.warmup - step_size_warmup
    began = time.perf_counter()
    # One thread, so that rounding, and with it the draws, does not depend on the cores.
    with threadpool_limits(1):
        ridge = traced(pilot)
        if pilot.scouts:  # under guessed SDs the trace can settle on another branch
            _, points = _explore(
                pilot, ridge, settings, min(length // 3, _SCOUTING), sampler.seed, run
            )
            ridge = traced(pilot, np.median(ridge.sheared(points), axis=0))
        scale, points = _explore(pilot, ridge, settings, length, sampler.seed, run)
        problem = pilot.bent(ridge).problem(scale, points, **labels)
    seconds = time.perf_counter() - began
    rest = {"warmup": step_size_warmup, "iterations": settings.iterations - length}
    sampled = sample(
        problem, settings, sampler.model_copy(update={**rest, "thin": settings.thin}), run
    )
    seconds += sampled.diagnostics["sampling_seconds"]
    whole = {"warmup": settings.warmup, "sampling_seconds": seconds}
    return replace(sampled, diagnostics={**sampled.diagnostics, **whole})


def traced(pilot: Pilot, start: Floats | None = None) -> Ridge:
    plain, guess = pilot.plain(), pilot.flat(pilot.guess) if start is None else start
    held = np.pad(pilot.dispersal > 0, (0, len(guess) - len(pilot.dispersal)))
    model = embedded.load(plain.program, plain.data)
    return trace(model.log_prob_grad, guess, pilot.level, held, pilot.dense_size)


def dispersed(pilot: Pilot, ridge: Ridge, chains: int, rng: np.random.Generator) -> Floats:
    """A point of the ridge for each chain. In every dispersed coordinate they span the range."""
    steps = np.linspace(-1, 1, chains) * (chains > 1)
    levels = np.interp(rng.permutation(steps), (-1, 0, 1), ridge.plausible)
    points = np.array([ridge.at(level) for level in levels])
    for coordinate in np.flatnonzero(pilot.dispersal):
        points[:, coordinate] += pilot.dispersal[coordinate] * rng.permutation(steps)
    return points


def _explore(
    pilot: Pilot, ridge: Ridge, settings: Settings, length: int, seed: int, run: Run
) -> tuple[Scale, Floats]:
    """The learned scale, and where each chain stopped."""
    rng = np.random.default_rng([seed, _STREAM])
    run = replace(run, progress=run.progress and is_watched())
    plain, size, peak = pilot.plain(ridge), pilot.dense_size, ridge.at(ridge.plausible[1])
    pilot, model = pilot.bent(ridge), embedded.load(plain.program, plain.data)
    dense = curvature_scale(model.log_prob_grad, peak, np.ones(size, bool))[0]
    scale, guess = Scale(dense, np.ones(len(peak) - size)), pilot.flat(pilot.guess)

    def start_near(point: Floats) -> Floats:
        """Each try that finds no density draws nearer to the first guess, which has some."""
        shares = iter(0.8 ** np.arange(TRIES))

        def start(rng: np.random.Generator) -> StanValues:
            wanted = point + scale.from_block(rng.uniform(-1, 1, (1, len(point))))[0]
            return pilot.named(guess + next(shares) * (wanted - guess))

        return pilot.flat(valid_start(replace(plain, start=start), model, rng))

    points = np.array([start_near(x) for x in dispersed(pilot, ridge, settings.chains, rng)])
    for stage, (share, depth) in enumerate(_STAGES, 1):
        iterations = max(int(share * length), 3)
        label = f"Warming up ({stage} of {len(_STAGES)})"
        with progress_bar(label, iterations * len(points)) if run.progress else nullcontext():
            draws = _stage(pilot, model, scale, points, iterations, depth, rng, run)
        points, pooled = draws[:, -1], draws.reshape(-1, len(peak))
        scale = scale.learned(pooled, np.array([model.log_prob_grad(x)[1] for x in pooled]))
    return scale, points


def _stage(
    pilot: Pilot,
    model: stanli.Model,
    scale: Scale,
    points: Floats,
    iterations: int,
    depth: int,
    rng: np.random.Generator,
    run: Run,
) -> Floats:
    """Run the chains on from `points`, and return their draws as (chain, draw, coordinate)."""
    problem = pilot.problem(scale, points)
    if pilot.block_scale:
        model = embedded.load(problem.program, problem.data)
    warmup = min(iterations // 2, 30)
    leg = Leg(
        states=[ChainState(problem.start(rng), 0.1, problem.inverse_metric) for _ in points],
        warmup=warmup,
        iterations=iterations - warmup,
        thin=1,
        seed=int(rng.integers(1, 2**31 - 1)),
        target_accept=0.8,
        max_depth=depth,
        keep=pilot.guess,
        cores=min(run.cores or available_cores(), len(points)),
        refresh=max(iterations // 50, 1) if run.progress else 0,
        adapt_metric=False,
    )
    variables = fixed_metric.advance(embedded.Embedded(problem, model), leg).variables
    rows = len(points) * leg.iterations
    draws = np.hstack(
        [variables[name].reshape(rows, -1) for name in pilot.guess if name in variables]
    )
    draws = scale.from_block(draws) if pilot.block_scale else draws
    return draws.reshape(len(points), leg.iterations, -1)
