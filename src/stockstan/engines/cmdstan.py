"""Stan as compiled programs, through cmdstanpy: one process a chain."""

import tempfile
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import cmdstanpy
import numpy as np
import psutil

from stockstan.arrays import Floats
from stockstan.engines.chains import STATISTICS, Chains, ChainState, Leg, last_position
from stockstan.engines.interface import Problem
from stockstan.errors import StockstanError

_DIGITS = 12  # CmdStan's default of 6 can round a value onto its bound, where no chain can restart
_POLL_SECONDS = 0.1


class CmdStan:
    name = "cmdstan"

    def __init__(self, problem: Problem, model: cmdstanpy.CmdStanModel) -> None:
        self._problem = problem
        self._model = model

    def advance(self, leg: Leg) -> Chains:
        try:
            with (
                cmdstanpy.disable_logging(),
                tempfile.TemporaryDirectory(prefix="stockstan-", ignore_cleanup_errors=True) as tmp,
            ):
                chains = self._all_chains(leg, Path(tmp))
        except (RuntimeError, ValueError, OSError) as error:
            detail = str(error).partition("Command and output files")[0].strip()[-600:]
            raise StockstanError(
                f"CmdStan stopped while sampling: {detail}\nCheck that there is free space in "
                f"{tempfile.gettempdir()}, run `stockstan doctor`, or use --engine embedded."
            ) from error
        return Chains(
            _stacked([chain.variables for chain in chains]),
            _stacked([chain.statistics for chain in chains]),
            [chain.states[0] for chain in chains],
        )

    def _all_chains(self, leg: Leg, folder: Path) -> list[Chains]:
        # cmdstanpy's own pool would go on to start the waiting chains after a Ctrl-C.
        cmdstanpy.write_stan_json(str(folder / "data.json"), self._problem.data)
        futures: list[Future[Chains]] = []
        with ThreadPoolExecutor(leg.cores) as pool:
            try:
                for chain in range(len(leg.states)):
                    futures.append(pool.submit(self._chain, leg, chain, folder))
                # A timed wait, because on Windows Ctrl-C cannot break an endless one.
                while wait(futures, _POLL_SECONDS).not_done:
                    for future in filter(Future.done, futures):
                        future.result()
                return [future.result() for future in futures]
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                _stop(futures, folder)

    def _chain(self, leg: Leg, chain: int, folder: Path) -> Chains:
        state = leg.states[chain]
        fit = self._model.sample(
            data=str(folder / "data.json"),
            chains=1,
            chain_ids=[chain + 1],
            seed=leg.seed,
            inits=dict(state.position),
            iter_warmup=leg.warmup,
            iter_sampling=leg.iterations,
            thin=leg.thin,
            max_treedepth=leg.max_depth,
            metric=self._problem.metric,
            inv_metric=state.inverse_metric,
            step_size=state.step_size,
            adapt_engaged=leg.warmup > 0,
            adapt_delta=leg.target_accept if leg.warmup else None,
            output_dir=folder / str(chain),
            sig_figs=_DIGITS,
            show_progress=False,
            show_console=leg.refresh > 0,
            refresh=leg.refresh or None,
        )
        names = [name for name in fit.metadata.stan_vars if name in leg.keep]
        variables = {name: np.array(fit.stan_variable(name))[None] for name in names}
        columns = fit.method_variables()
        statistics = {name: np.array(columns[key]).T for key, name in STATISTICS.items()}
        end = ChainState(
            last_position(state.position, variables, 0),
            float(statistics["step_size"][0, -1]),
            _adapted_metric(fit) if leg.warmup else state.inverse_metric,
        )
        return Chains(variables, statistics, [end])


def _adapted_metric(fit: cmdstanpy.CmdStanMCMC) -> Floats:
    metric = np.asarray(fit.inv_metric)[0]
    # Old CmdStans print six digits, which can leave a dense metric short of positive definite.
    return metric + np.diag(1e-5 * np.diag(metric)) if metric.ndim == 2 else metric


def _stop(futures: Collection[Future[Chains]], folder: Path) -> None:
    """End the chains that still run: our child processes that write into `folder`."""
    while running := [future for future in futures if not future.done()]:
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if any(folder.name in argument for argument in child.cmdline()):
                    child.kill()
        wait(running, _POLL_SECONDS)


def _stacked(chains: list) -> dict[str, Floats]:
    return {name: np.concatenate([chain[name] for chain in chains]) for name in chains[0]}
