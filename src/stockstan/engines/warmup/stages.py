"""A warm-up in stages, in which the chains learn one metric from their draws and gradients.

The geometric mean of the draws' covariance and the inverse of the gradients' is exact for a normal
posterior from few draws, and errs towards short steps in a funnel.

The stages always run on the embedded engine, which can give gradients.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import stanli
from threadpoolctl import threadpool_limits

from stockstan.core.arrays import Floats
from stockstan.core.seeds import Stream
from stockstan.engines import embedded
from stockstan.engines.chains import Chains, ChainState
from stockstan.engines.problem import Problem, Run, Settings, StanValues, configured
from stockstan.engines.sampling import STEP_SIZE_WARMUP, Runner, Sampled, require_cmdstan, sample
from stockstan.inputs.config.shared_keys import Sampler

Density = Callable[[Floats], tuple[float, Floats]]  # the log density at a point, and its gradient

_PRIOR_DRAWS = 10  # the weight of the last metric in the next


@dataclass(frozen=True)
class Scale:
    """A square root of the inverse metric: a dense block, then a diagonal."""

    dense: Floats
    diagonal: Floats

    def to_block(self, points: Floats) -> Floats:
        size = len(self.dense)
        return np.hstack([np.linalg.solve(self.dense, points[:, :size].T).T, points[:, size:]])

    def from_block(self, points: Floats) -> Floats:
        size = len(self.dense)
        return np.hstack([points[:, :size] @ self.dense.T, points[:, size:]])

    def learned(self, points: Floats, gradients: Floats, trust: int = _PRIOR_DRAWS) -> "Scale":
        """This scale counts as much as `trust` of the draws."""
        size = len(self.dense)
        x, g = points - points.mean(axis=0), gradients - gradients.mean(axis=0)
        x_dense, g_dense = self.to_block(x)[:, :size], g[:, :size] @ self.dense
        prior = trust * np.eye(size)
        root = _power(g_dense.T @ g_dense + prior, 0.5)
        middle = _power(root @ (x_dense.T @ x_dense + prior) @ root, 0.25)
        dense = self.dense @ np.linalg.solve(root, middle)
        spread = ((x[:, size:] / self.diagonal) ** 2).sum(axis=0) + trust
        steepness = ((g[:, size:] * self.diagonal) ** 2).sum(axis=0) + trust
        diagonal = self.diagonal * (spread / steepness) ** 0.25
        # The symmetric root keeps each coordinate as near as can be to its own parameter.
        return Scale(_power(dense @ dense.T, 0.5), diagonal)


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14 * values[-1]) ** power) @ vectors.T


@dataclass(frozen=True)
class Stage:
    """A part of a pilot run, after which the metric is learned again."""

    share: float  # of the pilot run's iterations
    max_depth: int  # kept low, because a rough metric makes paths long
    tuning: int  # the most iterations that it spends on the step size


@dataclass(frozen=True)
class WarmUp:
    """The part of the warm-up that a pilot run has."""

    chains: int
    length: int  # iterations
    seed: int
    run: Run

    def rng(self) -> np.random.Generator:
        return Stream.WARM_UP.of(self.seed)

    def run_stage(
        self,
        stages: Sequence[Stage],
        number: int,
        problem: Problem,
        model: stanli.Model,
        rng: np.random.Generator,
    ) -> Chains:
        """The draws of one of the stages, which count from 0."""
        stage, metric = stages[number], problem.inverse_metric
        iterations = max(int(stage.share * self.length), 3)
        tuning = min(iterations // 2, stage.tuning)
        settings = Settings(self.chains, iterations, tuning, max_depth=stage.max_depth)
        states = [ChainState(problem.start(rng), 0.1, metric) for _ in range(self.chains)]
        runner = Runner(embedded.Embedded(problem, model), problem, settings, self.run, rng)
        label = f"Warming up ({number + 1} of {len(stages)})"
        return runner.advance(label, states, tuning, iterations - tuning)


def safely(density: Density, point: Floats) -> tuple[float, Floats]:
    """Where there is no density, the gradient is 0."""
    try:
        value, gradient = density(point)
    except RuntimeError:  # Stan refuses the point
        value, gradient = np.nan, point
    if np.isfinite(value) and np.isfinite(gradient).all():
        return value, gradient
    return -np.inf, np.zeros(len(point))


def gradients_at(model: stanli.Model, points: Floats) -> Floats:
    return np.array([safely(model.log_prob_grad, point)[1] for point in points])


def named(point: Floats, like: StanValues) -> dict[str, Floats]:
    """A point's coordinates as the parameters `like`. Stan lays a matrix out column by column."""
    ends = np.cumsum([np.size(value) for value in like.values()])
    parts = zip(like, np.split(point, ends[:-1]), strict=True)
    return {name: part.reshape(np.shape(like[name]), order="F") for name, part in parts}


def coordinates(chains: Chains) -> Floats:
    """The parameters' draws as (chain, draw, coordinate), in the order that `named` takes."""
    names = chains.states[0].position
    parts = [chains.variables[name] for name in names if name in chains.variables]
    return np.concatenate([x.reshape(*x.shape[:2], -1, order="F") for x in parts], axis=2)


def sample_after(
    explore: Callable[[WarmUp], Problem],
    program: str | Path,
    settings: Settings,
    sampler: Sampler,
    run: Run,
    *,
    tuning_share: float,
) -> Sampled:
    """Like `sample`, for the problem that `explore` makes in most of the warm-up.

    If that problem has no metric of its own, it gets the whole of Stan's warm-up.
    """
    whole = configured(settings, sampler)
    if sampler.engine == "cmdstan":
        require_cmdstan(program, run)  # say so now, not after the warm-up
    tuning = max(min(STEP_SIZE_WARMUP, int(whole.warmup * tuning_share)), 1)
    length, began = whole.warmup - tuning, time.perf_counter()
    # One thread, so that rounding, and with it the draws, does not depend on the cores.
    with threadpool_limits(1):
        problem = explore(WarmUp(whole.chains, length, sampler.seed, run))
    if problem.adapt_metric:
        return sample(problem, whole, sampler, run)
    seconds = time.perf_counter() - began
    rest = {"warmup": tuning, "iterations": whole.iterations - length, "thin": whole.thin}
    sampled = sample(problem, whole, sampler.model_copy(update=rest), run)
    seconds += sampled.diagnostics["sampling_seconds"]
    totals = {"warmup": whole.warmup, "sampling_seconds": seconds}
    return replace(sampled, diagnostics={**sampled.diagnostics, **totals})
