"""Stan inside this process, through stanli. It needs no compiler."""

import threading
from functools import lru_cache
from pathlib import Path

import numpy as np
import stanli

from stockstan.engines.chains import STATISTICS, Chains, ChainState, Segment, last_position
from stockstan.engines.problem import EngineUnavailable, Problem, StanValues
from stockstan.engines.programs import remembered, source
from stockstan.errors import InputError, StockstanError

# Stan sets up its autodiff only for the thread that loads it. On another, a gradient crashes.
_LOADING_THREAD = threading.get_ident()


def load(program: str | Path, data: StanValues) -> stanli.Model:
    """A program with its data, whose density and gradient can be evaluated."""
    if threading.get_ident() != _LOADING_THREAD:
        raise EngineUnavailable(
            "Stan runs only on the thread that first loaded it. Fit from one thread, or use "
            "processes; start a Dask worker with `--nthreads 1`"
        )
    try:
        return stanli.Model(mir=_compiled(source(program)), data=dict(data))
    except RuntimeError as error:
        raise StockstanError(
            f"Stan could not build the model from these data: {error}\n"
            "Run `stockstan doctor`. If the embedded engine works, look for extreme values."
        ) from error


@lru_cache(maxsize=8)
def _compiled(code: str) -> str:
    """Compiling takes over half a second, so the result is kept between commands too."""
    return remembered(f"{stanli.__version__}\n{code}", lambda: stanli.stan_to_mir(code))


class Embedded:
    name, version = "embedded", stanli.__version__

    def __init__(self, problem: Problem, model: stanli.Model) -> None:
        self._model = model
        self._metric = problem.metric

    def advance(self, segment: Segment) -> Chains:
        # stanli takes one step size for all chains. A step of size e under the inverse metric M
        # is the same move as a step of size 1 under e^2 M, and that can differ by chain.
        scales = np.array([state.step_size for state in segment.states])
        fit = self._sample(segment, scales)
        variables = {name: fit.draws(name) for name in fit.variables if name in segment.keep}
        statistics = {
            name: fit[column].reshape(len(scales), -1) for column, name in STATISTICS.items()
        }
        statistics["step_size"] = statistics["step_size"] * scales[:, None]
        states = [
            ChainState(
                last_position(state.position, variables, chain),
                float(statistics["step_size"][chain, -1]),
                fit.inv_metric[chain] / scales[chain] ** 2,
            )
            for chain, state in enumerate(segment.states)
        ]
        return Chains(variables, statistics, states)

    def _sample(self, segment: Segment, scales: np.ndarray) -> stanli.Fit:
        metrics = [
            state.inverse_metric * scale**2
            for state, scale in zip(segment.states, scales, strict=True)
            if state.inverse_metric is not None
        ]
        try:
            return self._model.sample(
                chains=len(segment.states),
                parallel_chains=segment.cores,
                seed=segment.seed,
                inits=[self._model.unconstrain(dict(state.position)) for state in segment.states],
                warmup=segment.warmup,
                samples=segment.iterations,
                thin=segment.thin,
                delta=segment.target_accept,
                max_depth=segment.max_depth,
                metric=self._metric,
                inv_metric=metrics or None,
                adapt_engaged=segment.warmup > 0,
                refresh=segment.refresh,
            )
        except RuntimeError as error:
            raise StockstanError(
                f"Stan stopped while sampling: {error}\n"
                "Try another --seed, and check that the priors suit the data."
            ) from error


TRIES = 100


def valid_start(problem: Problem, model: stanli.Model, rng: np.random.Generator) -> StanValues:
    cause = "the density or its gradient is not finite"
    for _ in range(TRIES):
        start = dict(problem.start(rng))
        try:
            density, gradient = model.log_prob_grad(model.unconstrain(start))
        except (ValueError, RuntimeError) as error:
            cause = str(error)
            continue
        if np.isfinite(density) and np.isfinite(gradient).all():
            return start
    raise InputError(
        f"no valid starting values were found in {TRIES} tries ({cause}). The data may be "
        "impossible under the priors: check the units, and widen any narrow or fixed prior."
    )
