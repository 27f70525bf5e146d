"""A warm-up that tunes the step size and nothing else.

Not every engine can be told to leave the metric alone, so the outcome is checked. If the metric
has moved, the step size belongs to the wrong one, and is tuned again here with adaptation off.
"""

from dataclasses import replace

import numpy as np

from stockstan.arrays import Floats
from stockstan.engines.chains import Chains, ChainState, Engine, Segment

_PRINTED = 1e-4  # CmdStan gives a metric back to six digits, with a little added to its diagonal
# Dual averaging, with the constants of Hoffman and Gelman (2014), which are also Stan's.
_GAMMA, _T0, _KAPPA = 0.05, 10, 0.75


def advance(engine: Engine, segment: Segment) -> Chains:
    """The engine's `advance`, making sure that a segment which must keep its metric does."""
    chains = engine.advance(segment)
    if segment.adapt_metric or not segment.warmup:
        return chains
    pairs = list(zip(segment.states, chains.states, strict=True))
    states = [_with_metric(start, end) for start, end in pairs]
    if all(map(_same_metric, states, chains.states)):
        return chains
    tuned = _tuned(engine, replace(segment, states=states))
    return engine.advance(replace(segment, states=tuned, warmup=0))


def _with_metric(start: ChainState, end: ChainState) -> ChainState:
    """No metric stands for the unit one, whose shape the engine's answer gives."""
    if start.inverse_metric is not None or end.inverse_metric is None:
        return start
    size, dense = len(end.inverse_metric), end.inverse_metric.ndim == 2
    return replace(start, inverse_metric=np.eye(size) if dense else np.ones(size))


def _same_metric(start: ChainState, end: ChainState) -> bool:
    before, after = start.inverse_metric, end.inverse_metric
    if before is None or after is None:
        return before is after
    scale = before if before.ndim == 1 else np.sqrt(np.outer(np.diag(before), np.diag(before)))
    return bool(np.all(np.abs(after - before) <= _PRINTED * scale))


def _tuned(engine: Engine, segment: Segment) -> list[ChainState]:
    """Warm up an iteration at a time, steering each step size to the target acceptance."""
    states, seeds = list(segment.states), np.random.default_rng(segment.seed)
    centre = np.log([10 * state.step_size for state in states])
    shortfall, average = np.zeros(len(states)), np.zeros(len(states))
    single = replace(segment, warmup=0, iterations=1, thin=1, refresh=0)
    for t in range(1, segment.warmup + 1):
        seed = int(seeds.integers(1, 2**31 - 1))
        moved = engine.advance(replace(single, states=states, seed=seed))
        accepted = moved.statistics["acceptance_rate"][:, 0]
        shortfall += (segment.target_accept - accepted - shortfall) / (t + _T0)
        log_steps = centre - np.sqrt(t) / _GAMMA * shortfall
        average += t**-_KAPPA * (log_steps - average)
        states = [
            replace(state, position=end.position)
            for state, end in zip(_with_steps(states, log_steps), moved.states, strict=True)
        ]
    return _with_steps(states, average)


def _with_steps(states: list[ChainState], log_steps: Floats) -> list[ChainState]:
    steps = zip(states, np.exp(log_steps), strict=True)
    return [replace(state, step_size=float(step)) for state, step in steps]
