"""A warm-up in which the chains learn one dense metric together.

Stan learns a dense metric for each chain from its draws alone, starting from 25 of them, which is
slow and rough for a hundred parameters. Here the chains pool their draws, and their gradients
too.

The chains start far apart on the posterior's ridge, so that R-hat has something to compare.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines import embedded
from stockstan.engines.interface import Problem, Run, Settings, StanValues
from stockstan.engines.ridge import Ridge, curvature_scale, trace
from stockstan.engines.sampling import Sampled
from stockstan.engines.scale import Scale
from stockstan.engines.starts import TRIES, valid_start
from stockstan.engines.warm_up import Stage, WarmUp, coordinates, named, sample_after
from stockstan.inputs.schema.common import Sampler

_STAGES = (Stage(0.1, 5, 30), Stage(0.15, 6, 30), Stage(0.25, 7, 30), Stage(0.5, 7, 30))
# The diagonal coordinates are many and easy. Slowing them delays the sampler's U-turn, which
# leaves the dense block time to travel.
_SLOWING = 0.45
_BEFORE_RETRACING = 150  # iterations
_SMOOTH = 0.002  # the greatest share of divergences in the last stage of a smooth posterior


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
    retrace: bool = False  # trace the ridge again from where a short run ends

    @property
    def dense_size(self) -> int:
        sizes = [value.size for value in self.guess.values()]
        return sizes[0] if self.block_scale else sum(sizes)

    def flat(self, values: StanValues) -> Floats:
        return np.concatenate([np.ravel(values[name]) for name in self.guess])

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
        starts = cycle(points)
        return Problem(
            self.program,
            data,
            start=lambda _: named(next(starts), self.guess),
            metric="diag_e" if self.block_scale else "dense_e",
            inverse_metric=inverse_metric,
            adapt_metric=False,
            **{"dims": {}, "coords": {}, "reported": (), **labels},
        )


def sample_with_pilot(
    pilot: Pilot, settings: Settings, sampler: Sampler, run: Run, **labels: Any
) -> Sampled:
    """Like `sample`. The pilot takes most of the warm-up; `labels` go to the Problem."""

    def explore(warm_up: WarmUp) -> Problem:
        ridge = traced(pilot)
        if pilot.retrace:  # under guessed SDs the trace can settle on another branch
            short = replace(warm_up, length=min(warm_up.length // 3, _BEFORE_RETRACING))
            _, points, _ = _explore(pilot, ridge, short)
            ridge = traced(pilot, np.median(ridge.sheared(points), axis=0))
        scale, points, diverging = _explore(pilot, ridge, warm_up)
        return pilot.bent(ridge).problem(scale, points, smooth=diverging <= _SMOOTH, **labels)

    return sample_after(explore, pilot.program, settings, sampler, run, tuning_share=1 / 6)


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


def _explore(pilot: Pilot, ridge: Ridge, warm_up: WarmUp) -> tuple[Scale, Floats, float]:
    """The learned scale, where each chain stopped, and the last stage's share of divergences."""
    rng = warm_up.rng()
    plain, size, peak = pilot.plain(ridge), pilot.dense_size, ridge.at(ridge.plausible[1])
    pilot, model = pilot.bent(ridge), embedded.load(plain.program, plain.data)
    dense = curvature_scale(model.log_prob_grad, peak, np.ones(size, bool))[0]
    scale, guess = Scale(dense, np.ones(len(peak) - size)), pilot.flat(pilot.guess)

    def start_near(point: Floats) -> Floats:
        """Each try that finds no density draws nearer to the first guess, which has some."""
        shares = iter(0.8 ** np.arange(TRIES))

        def start(rng: np.random.Generator) -> StanValues:
            wanted = point + scale.from_block(rng.uniform(-1, 1, (1, len(point))))[0]
            return named(guess + next(shares) * (wanted - guess), pilot.guess)

        return pilot.flat(valid_start(replace(plain, start=start), model, rng))

    points = np.array([start_near(x) for x in dispersed(pilot, ridge, warm_up.chains, rng)])
    for number in range(len(_STAGES)):
        problem = pilot.problem(scale, points)
        scaled = embedded.load(problem.program, problem.data) if pilot.block_scale else model
        chains = warm_up.run_stage(_STAGES, number, problem, scaled, rng)
        pooled = np.concatenate(coordinates(chains))  # a row a draw, chain after chain
        if pilot.block_scale:
            pooled = scale.from_block(pooled)
        points = pooled[chains.length - 1 :: chains.length]
        scale = scale.learned(pooled, np.array([model.log_prob_grad(x)[1] for x in pooled]))
    return scale, points, chains.diverging
