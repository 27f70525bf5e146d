"""What the pilots share: a warm-up in stages, after which Stan tunes only the step size.

The stages always run on the embedded engine, which can give gradients.
"""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import loky
import numpy as np
import stanli
from threadpoolctl import threadpool_limits

from stockstan.engines import embedded, fixed_metric
from stockstan.engines.chains import Chains, ChainState, Segment
from stockstan.engines.choice import require_cmdstan
from stockstan.engines.interface import Problem, Run, Settings
from stockstan.engines.length import configured
from stockstan.engines.progress import is_watched, progress_bar
from stockstan.engines.sampling import STEP_SIZE_WARMUP, Sampled, sample
from stockstan.inputs.schema.common import Sampler

_STREAM = 2  # keeps the pilot's use of the seed apart from the sampler's


@dataclass(frozen=True)
class WarmUp:
    """The part of the warm-up that a pilot has."""

    chains: int
    length: int  # iterations
    seed: int
    run: Run

    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _STREAM])

    def stage(
        self,
        problem: Problem,
        model: stanli.Model,
        rng: np.random.Generator,
        *,
        shares: tuple[float, ...],
        stage: int,
        tuning: int,
        depth: int,
    ) -> Chains:
        """Run one of the stages that share the length. It opens by `tuning` the step size."""
        iterations = max(int(shares[stage] * self.length), 3)
        tuning, shown = min(iterations // 2, tuning), self.run.progress and is_watched()
        starts = [problem.start(rng) for _ in range(self.chains)]
        segment = Segment(
            states=[ChainState(start, 0.1, problem.inverse_metric) for start in starts],
            warmup=tuning,
            iterations=iterations - tuning,
            thin=1,
            seed=int(rng.integers(1, 2**31 - 1)),
            target_accept=0.8,
            max_depth=depth,
            keep=starts[0],
            cores=min(self.run.cores or loky.cpu_count(), self.chains),
            refresh=max(iterations // 50, 1) if shown else 0,
            adapt_metric=False,
        )
        label = f"Warming up ({stage + 1} of {len(shares)})"
        with progress_bar(label, iterations * self.chains) if shown else nullcontext():
            return fixed_metric.advance(embedded.Embedded(problem, model), segment)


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
