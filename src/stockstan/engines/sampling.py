"""Choose an engine, and sample until the chains have converged, with a progress bar."""

import io
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cmdstanpy
import loky
import numpy as np
import stanli
import xarray as xr
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, cause_of, note
from stockstan.core.workers import importing_meanwhile
from stockstan.engines import embedded
from stockstan.engines.chains import Chains, ChainState, Engine, Segment, labelled_tree
from stockstan.engines.cmdstan import CmdStan
from stockstan.engines.diagnostics import (
    FEW_DIVERGENCES,
    PRECISE_ESS,
    Mixing,
    mixing,
    mixing_warnings,
    sampler_notes,
    sampler_warnings,
    summarise,
)
from stockstan.engines.embedded import Embedded, valid_start
from stockstan.engines.installation import (
    FROM_CONDA,
    HOW_TO_INSTALL,
    CmdStanUnusable,
    compiled,
    find_cmdstan,
)
from stockstan.engines.problem import (
    EngineUnavailable,
    Problem,
    Run,
    Settings,
    configured,
    kept_draws,
    prefers_cmdstan,
)
from stockstan.inputs.config.shared_keys import Sampler

_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+)")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def is_watched() -> bool:
    """Whether a bar would be seen: in a terminal or notebook, not in a log file."""
    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


class _Listener(io.StringIO):
    """Stands in for standard output, and moves the bar."""

    def __init__(self, bar: Progress, label: str, total: int) -> None:
        super().__init__()
        self._bar = bar
        self._task = bar.add_task(label, total=total)
        self._done: dict[str, int] = {}

    def write(self, text: str) -> int:
        for chain, iteration in _ITERATION.findall(text):
            self._done[chain] = int(iteration)
            self._bar.update(self._task, completed=sum(list(self._done.values())))
        return len(text)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[None]:
    """Show the chains' progress through `total` iterations on standard error."""
    columns = (TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    with bar, redirect_stdout(_Listener(bar, label, total)):
        yield


def open_engine(
    sampler: Sampler, problem: Problem, model: stanli.Model, run: Run
) -> tuple[Engine, tuple[Message, ...]]:
    """The engine, and a note if `auto` had to pass over an installed CmdStan."""
    if sampler.engine == "cmdstan":
        return CmdStan(problem, require_cmdstan(problem.program, run)), ()
    try:
        if prefers_cmdstan(sampler, run) and (cmdstan := find_cmdstan()):
            built = compiled(problem.program, cmdstan, _announcer(run), again=False)
            return CmdStan(problem, built), ()
    except CmdStanUnusable as error:
        passed_over = note(
            "unusable_cmdstan",
            "The embedded engine was used, because {reason}. `stockstan doctor` says more.",
            reason=cause_of(error),
        )
        return Embedded(problem, model), (passed_over,)
    return Embedded(problem, model), ()


def require_cmdstan(program: str | Path, run: Run) -> cmdstanpy.CmdStanModel:
    """The compiled program, or an error that says how to get or mend CmdStan."""
    try:
        if cmdstan := find_cmdstan():
            return compiled(program, cmdstan, _announcer(run))
    except CmdStanUnusable as error:
        raise EngineUnavailable(
            f"{error}\nRun `stockstan doctor` for help with CmdStan, or use --engine embedded."
        ) from error
    raise EngineUnavailable(
        f"CmdStan is not installed. Install it with `{FROM_CONDA}` or `{HOW_TO_INSTALL}`, or set "
        "CMDSTAN to its folder, or use --engine embedded."
    )


def _announcer(run: Run) -> Callable[[str], None]:
    return say if run.progress else lambda message: None


# The embedded engine cannot be told to keep its metric, but does so in a warm-up up to this long.
STEP_SIZE_WARMUP = 149
# The share that long steps may have: the intervals of a full run are published.
_RARE_DIVERGENCES = 0.001

Judged = tuple[Chains, Mixing]
# A way to run the chains from their states. It may stop once over a share of the draws diverge.
_Way = Callable[[Sequence[ChainState], float], Judged]


@dataclass(frozen=True)
class Sampled:
    tree: xr.DataTree  # `posterior` and `sample_stats`
    engine: str
    diagnostics: Mapping[str, Any]
    converged: bool
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...] = ()
    problem: Problem | None = None  # as it was sampled, with what the warm-up learned

    def pooled(self, name: str) -> Floats:
        """A posterior variable with its chains joined: the first axis is the draw."""
        return _pooled(self.tree["posterior"][name].to_numpy())


def sample(problem: Problem, settings: Settings, sampler: Sampler, run: Run) -> Sampled:
    """Sample a posterior. `settings` are the model's defaults, which `sampler` overrides."""
    settings = configured(settings, sampler)
    model = embedded.load(problem.program, problem.data)
    rng = np.random.default_rng(sampler.seed)
    began = time.perf_counter()
    states = [
        ChainState(valid_start(problem, model, rng), inverse_metric=problem.inverse_metric)
        for _ in range(settings.chains)
    ]
    seconds = time.perf_counter() - began
    engine, notes = open_engine(sampler, problem, model, run)
    runner = Runner(engine, problem, settings, run, rng)
    chains, mixed = runner.quick(states) if sampler.quick else runner.full(states)
    summary = summarise(mixed, chains.statistics, settings)
    summary |= {"target_accept": runner.settings.target_accept, "engine_version": engine.version}
    warnings = mixing_warnings(mixed, sampler.quick, chains.length)
    return Sampled(
        tree=labelled_tree(problem, chains),
        engine=engine.name,
        diagnostics={**summary, "sampling_seconds": seconds + runner.seconds},
        converged=mixed.converged,
        warnings=(*warnings, *sampler_warnings(summary, settings)),
        notes=(*notes, *sampler_notes(summary, settings)),
        problem=problem,
    )


@dataclass
class Runner:
    """Runs the chains a segment at a time, each with the next seed of `rng`."""

    engine: Engine
    problem: Problem
    settings: Settings
    run: Run
    rng: np.random.Generator
    seconds: float = 0.0

    def full(self, states: Sequence[ChainState]) -> Judged:
        target = self.settings.smooth_accept
        return self._long_steps_first(self._whole, states, target, _RARE_DIVERGENCES)

    def quick(self, states: Sequence[ChainState]) -> Judged:
        target, most = self.settings.quick_accept, FEW_DIVERGENCES
        return self._long_steps_first(self._in_batches, states, target, most)

    def _long_steps_first(
        self, run: _Way, states: Sequence[ChainState], target: float | None, most: float
    ) -> Judged:
        """Long steps take about half the time, so a smooth posterior gets this lower `target`.

        If more than the share `most` of their draws diverge, all of them are discarded.
        """
        usual = self.settings
        if self.problem.smooth and target:
            self.settings = replace(usual, target_accept=target)
            chains, mixed = run(states, most)
            if chains.diverging <= most:
                return chains, mixed
            states, self.settings = chains.states, usual
            if self.run.progress:
                say("Some draws diverged, so the chains start again with shorter steps.")
        return run(states, 1.0)

    def _whole(self, states: Sequence[ChainState], most: float) -> Judged:
        """The whole run, or only its first quarter if that already diverges too often."""
        length = self.settings.iterations - self.settings.warmup
        first = kept_draws(self.settings) // 4 * self.settings.thin if most < 1 else length
        chains = self._begin(states, first)
        if first < length and chains.diverging <= most:
            rest = self.advance("Sampling on", chains.states, 0, length - first)
            chains = chains.followed_by(rest)
        return self._judged(chains)

    def _in_batches(self, states: Sequence[ChainState], most: float) -> Judged:
        """Continue the chains until they are precise enough, diverge too often or reach the cap."""
        batch, thin, cap = self.settings.quick_batch, self.settings.thin, kept_draws(self.settings)
        with importing_meanwhile("xarray", "arviz_stats", "h5netcdf"):
            chains = self._begin(states, min(batch, cap) * thin)
        while True:
            judged, mixed = self._judged(chains)
            if chains.diverging > most or mixed.precise or chains.length >= cap:
                return judged, mixed
            # Ask for what the ESS suggests is missing, but at most double the run.
            shortfall = min(1.1 * PRECISE_ESS / max(mixed.ess.value, 1) - 1, 1)
            more = min(max(batch, int(chains.length * max(shortfall, 0.25))), cap - chains.length)
            label = (
                f"Sampling on (R-hat {mixed.reported_rhat.value:.3f}, ESS {mixed.ess.value:.0f})"
            )
            chains = chains.followed_by(self.advance(label, chains.states, 0, more * thin))

    def _begin(self, states: Sequence[ChainState], iterations: int) -> Chains:
        warmup = self.settings.warmup
        if self.problem.adapt_metric:
            return self.advance("Sampling", states, warmup, iterations)
        pieces = -(-warmup // STEP_SIZE_WARMUP)
        for _ in range(pieces):
            tuned = self.advance("Warming up", states, warmup // pieces, 1).states
            metric = self.problem.inverse_metric
            states = tuned if metric is None else [replace(s, inverse_metric=metric) for s in tuned]
        # Under one metric the chains should agree on a step size, and each one's own is noisy.
        step_size = float(np.exp(np.mean([np.log(state.step_size) for state in states])))
        states = [replace(state, step_size=step_size) for state in states]
        return self.advance("Sampling", states, 0, iterations)

    def advance(
        self, label: str, states: Sequence[ChainState], warmup: int, iterations: int
    ) -> Chains:
        total, shown = warmup + iterations, self.run.progress and is_watched()
        segment = Segment(
            states=states,
            warmup=warmup,
            iterations=iterations,
            thin=min(self.settings.thin, iterations),
            seed=int(self.rng.integers(1, 2**31 - 1)),
            target_accept=self.settings.target_accept,
            max_depth=self.settings.max_depth,
            keep={*states[0].position, *self.problem.dims, *self.problem.reported},
            cores=min(self.run.cores or loky.cpu_count(), len(states)),
            refresh=max(total // 200, 1) if shown else 0,
            adapt_metric=self.problem.adapt_metric,
        )
        began = time.perf_counter()
        with progress_bar(label, total * len(states)) if shown else nullcontext():
            chains = self.engine.advance(segment)
        self.seconds += time.perf_counter() - began
        return chains

    def _judged(self, chains: Chains) -> Judged:
        """Add the derived variables, and measure how well the chains mix."""
        variables = dict(chains.variables)
        if self.problem.derive:
            derived = self.problem.derive({name: _pooled(x) for name, x in variables.items()})
            for name, draws in derived.items():
                variables[name] = draws.reshape(len(chains.states), chains.length, *draws.shape[1:])
        mixed = mixing(self.problem, variables, list(chains.states[0].position))
        return replace(chains, variables=variables), mixed


def _pooled(draws: Floats) -> Floats:
    return draws.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])
