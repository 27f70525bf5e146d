"""The delay models' warm-up: trace the posterior's curved ridge, and learn a metric along it.

Often one coordinate, the level, is known poorly, and the others are known well once it is given.
Their best values are found at a row of levels. A smooth curve through those is a shear that
straightens the ridge (stan/sampler/delay.stan), and a place to start chains at very different
levels. A poor trace costs time, but changes no estimate.

Stan learns a dense metric for each chain from its draws alone, starting from 25 of them, which is
slow and rough for a hundred parameters. Here the chains pool their draws, and their gradients
too. They start far apart on the ridge, so that R-hat has something to compare.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from scipy.optimize import minimize

from stockstan.core.arrays import Bools, Floats
from stockstan.engines import embedded
from stockstan.engines.embedded import TRIES, valid_start
from stockstan.engines.problem import Problem, Run, Settings, StanValues
from stockstan.engines.sampling import Sampled
from stockstan.engines.warmup.funnels import without_funnels
from stockstan.engines.warmup.stages import (
    Density,
    Scale,
    Stage,
    WarmUp,
    coordinates,
    gradients_at,
    named,
    safely,
    sample_after,
)
from stockstan.inputs.config.shared_keys import Sampler

_HINGES = 5
_MOST_STEPS = 7  # each way from the peak
_REMOTE = 14.0  # a fall in log density beyond which no chain goes
_PLAUSIBLE = 4.5  # the fall at three SDs of a normal


@dataclass(frozen=True)
class Ridge:
    """The point of the ridge at a level is `line` there plus the `bend` of some soft hinges."""

    level: int  # which coordinate
    hinge: Floats
    width: float
    bend: Floats  # (coordinate, hinge)
    line: Floats  # (coordinate, 2): the intercept and the slope
    plausible: tuple[float, float, float]  # the lowest, the best and the highest level

    @classmethod
    def straight(cls, level: int, point: Floats, size: int) -> "Ridge":
        line = np.column_stack([point, np.zeros(len(point))])
        line[level] = 0, 1
        at = float(point[level])
        return cls(level, np.zeros(1), 1.0, np.zeros((size, 1)), line, (at - 0.5, at, at + 0.5))

    @property
    def data(self) -> dict[str, Any]:
        hinges = {"hinge": self.hinge, "hinge_width": self.width, "n_hinges": len(self.hinge)}
        return {**hinges, "bend": self.bend}

    def sheared(self, points: Floats) -> Floats:
        """Rows of the sampler's coordinates, as the program bends them."""
        shift = np.logaddexp(0, (points[:, [self.level]] - self.hinge) / self.width) @ self.bend.T
        return points + np.pad(shift, ((0, 0), (0, points.shape[1] - len(self.bend))))

    def at(self, level: float) -> Floats:
        """The ridge's point, in the sampler's coordinates."""
        return self.line @ [1, level]


@dataclass(frozen=True)
class _Peak:
    point: Floats
    height: float  # the log of the mass about the point, by Laplace's method


def trace(density: Density, guess: Floats, level: int, held: Bools, size: int) -> Ridge:
    """`held` coordinates keep their guess. Only the first `size` are bent."""
    top = guess
    for _ in range(2):  # the second climb has the curvature of a better place
        top = _climb(density, top, held, size).point
    pinned = held | (np.arange(len(guess)) == level)
    first = _climb(density, top, pinned, size)
    if not np.isfinite(first.height):
        return Ridge.straight(level, guess, size)
    free = ~held[:size]
    spread = np.linalg.norm(curvature_scale(density, top, free)[0][free[:level].sum()])
    step = float(np.clip(1.2 * spread, 0.15, 0.45))
    down, up = (_walk(density, first, level, s, pinned, size) for s in (-step, step))
    peaks = [*down[::-1], first, *up]
    return _fitted(peaks, level, size) if len(peaks) > 2 else Ridge.straight(level, top, size)


def curvature_scale(density: Density, point: Floats, free: Bools) -> tuple[Floats, float]:
    """A root of the inverse curvature in the `free` ones of the first coordinates, and its log det.

    The point need not be a peak. No direction gets a scale above 1.
    """
    own = np.flatnonzero(free)
    nudges = 1e-4 * np.eye(len(free), len(point))[own]
    here = safely(density, point)[1]
    hessian = np.array([safely(density, point + d)[1] - here for d in nudges])[:, own]
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2e-4)
    scales = np.maximum(np.abs(values), 1) ** -0.5
    return (vectors * scales) @ vectors.T, float(np.log(scales).sum())


def _climb(density: Density, start: Floats, held: Bools, size: int) -> _Peak:
    scale, log_volume = curvature_scale(density, start, ~held[:size])
    moving, dense = np.flatnonzero(~held), len(scale)
    base = safely(density, start)[0]
    if not np.isfinite(base):
        return _Peak(start, base)

    def moved(shift: Floats) -> Floats:
        point = start.copy()
        point[moving] += np.append(scale @ shift[:dense], shift[dense:])
        return point

    def loss(shift: Floats) -> tuple[float, Floats]:
        value, gradient = safely(density, moved(shift))
        slope = gradient[moving]
        # A finite loss where there is no density lets the line search step back.
        return min(base - value, 1e6), -np.append(scale @ slope[:dense], slope[dense:])

    options = {"maxiter": 150, "ftol": 1e-7, "gtol": 0.02}
    best = minimize(loss, np.zeros(len(moving)), jac=True, method="L-BFGS-B", options=options)
    return _Peak(moved(best.x), base - best.fun + log_volume)


def _walk(
    density: Density, first: _Peak, level: int, step: float, pinned: Bools, size: int
) -> list[_Peak]:
    """The peaks at further levels on one side, as far as they matter."""
    peaks = [first]
    while len(peaks) <= _MOST_STEPS:
        start = peaks[-1].point.copy()
        if len(peaks) > 1:
            start += peaks[-1].point - peaks[-2].point
        else:
            start[level] += step
        peak = _climb(density, start, pinned, size)
        if not np.isfinite(peak.height):
            break
        peaks.append(peak)
        if peak.height < max(p.height for p in peaks) - _REMOTE:
            break
    return peaks[1:]


def _fitted(peaks: list[_Peak], level: int, size: int) -> Ridge:
    """A smooth curve through the peaks, closest to the highest."""
    points = np.array([peak.point for peak in peaks])
    levels, fall = points[:, level], np.array([-peak.height for peak in peaks])
    fall -= fall.min()
    hinge = np.linspace(levels[0], levels[-1], _HINGES + 2)[1:-1]
    width = float(0.5 * (hinge[1] - hinge[0]))
    hinges = np.logaddexp(0, (levels[:, None] - hinge) / width)
    basis = np.column_stack([np.ones(len(levels)), levels, hinges])
    weight = 1 / (1 + fall[:, None] / _PLAUSIBLE)
    stiffness = 0.01 * np.eye(_HINGES + 2)[2:]
    fit = np.linalg.lstsq(
        np.vstack([weight * basis, stiffness]),
        np.vstack([weight * points, np.zeros((_HINGES, points.shape[1]))]),
    )[0].T
    fit[level] = np.eye(_HINGES + 2)[1]
    best = float(levels[fall.argmin()])
    # The coordinates that are not bent start from their best values.
    fit[size:, 0], fit[size:, 1] = points[fall.argmin(), size:], 0
    grid = np.linspace(levels[0], levels[-1], 101)
    plausible = grid[np.interp(grid, levels, fall) <= _PLAUSIBLE]
    span = (float(plausible[0]), best, float(plausible[-1]))
    return Ridge(level, hinge, width, fit[:size, 2:], fit[:, :2], span)


_STAGES = (Stage(0.1, 5, 30), Stage(0.15, 6, 30), Stage(0.25, 7, 30), Stage(0.5, 7, 30))
# Funnels are learned from the last stage, and need more draws than a metric does.
_FUNNEL_STAGES = (Stage(0.08, 5, 15), Stage(0.12, 5, 15), Stage(0.2, 5, 15), Stage(0.6, 6, 15))
# The diagonal coordinates are many and easy. Slowing them delays the sampler's U-turn, which
# leaves the dense block time to travel.
_SLOWING = 0.45
_BEFORE_RETRACING = 150  # iterations
# The greatest share of divergences in the last stage of a smooth posterior. That stage takes
# longer steps than any run does, and its funnels are not yet undone.
_SMOOTH = 0.02


@dataclass(frozen=True)
class Pilot:
    """A program whose parameters are all unconstrained, and a guess at them in their order.

    The program bends its first parameter along the ridge of the coordinate `level`. The chains'
    starts span the plausible levels, and in each coordinate `dispersal` either side of the guess.

    Only the first parameter gets a dense metric: the program multiplies it by the data matrix
    `slow_scale`, which is quicker than Stan's own dense metric. The others get a diagonal one.
    """

    program: str
    data: StanValues
    guess: Mapping[str, Floats]
    level: int
    dispersal: Floats  # of the first coordinates; the ridge is traced with those above 0 held
    retrace: bool = False  # trace the ridge again from where a short run ends
    funnels: int = 0  # how many to learn, for a program with one parameter

    @property
    def dense_size(self) -> int:
        return next(iter(self.guess.values())).size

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
        starts = cycle(scale.to_block(points))
        return Problem(
            self.program,
            {**self.data, "slow_scale": scale.dense},
            start=lambda _: named(next(starts), self.guess),
            inverse_metric=np.append(np.ones(self.dense_size), (_SLOWING * scale.diagonal) ** 2),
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
            _, _, points, _ = _explore(pilot, ridge, short)
            ridge = traced(pilot, np.median(ridge.sheared(points), axis=0))
        shaped, scale, points, diverging = _explore(pilot, ridge, warm_up)
        return shaped.problem(scale, points, smooth=diverging <= _SMOOTH, **labels)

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


def _explore(pilot: Pilot, ridge: Ridge, warm_up: WarmUp) -> tuple[Pilot, Scale, Floats, float]:
    """The learned shape and scale, the chains' last points, and the last share of divergences."""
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
    stages = _FUNNEL_STAGES if pilot.funnels else _STAGES
    for number in range(len(stages)):
        problem = pilot.problem(scale, points)
        scaled = embedded.load(problem.program, problem.data)
        chains = warm_up.run_stage(stages, number, problem, scaled, rng)
        pooled = scale.from_block(np.concatenate(coordinates(chains)))  # chain after chain
        if pilot.funnels and number == len(stages) - 1:
            leads = range(len(pilot.dispersal))
            data, scale, pooled = without_funnels(plain, scale, pooled, leads, pilot.funnels)
            pilot = replace(pilot, data=data)
        else:
            scale = scale.learned(pooled, gradients_at(model, pooled))
        points = pooled[chains.length - 1 :: chains.length]
    return pilot, scale, points, chains.diverging
