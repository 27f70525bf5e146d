"""The speed of SAM by maximum likelihood, in CPU time. Cod is in STOCKSTAN_EXTERNAL_DATA.

python benchmarks/likelihood.py
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import stockstan
from stockstan import models
from stockstan.engines.problem import Run
from stockstan.evaluation import retro
from stockstan.evaluation.jobs import run_job
from stockstan.evaluation.result import Refit
from stockstan.inputs.load import read_stock
from stockstan.models.sam.template import simulate

ROUNDS = 5
PEELS = 5
YEARS = (25, 75, 250)
SEEDS = (1, 2, 3)
SIMULATED = {
    "model": "sam",
    "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
    "indices": {"survey": {"time_of_year": 0.5}},
}


def cpu(*calls: Callable[[], object], rounds: int = ROUNDS) -> np.ndarray:
    """Each call's least time, with its child processes. In turns, so a busy spell falls on all."""

    def timed(call: Callable[[], object]) -> float:
        began = time.process_time() + sum(os.times()[2:4])
        call()
        return time.process_time() + sum(os.times()[2:4]) - began

    return np.min([[timed(call) for call in calls] for _ in range(rounds)], axis=0)


def in_process(config: Path) -> None:
    from baseline.laplace import cod

    fit = partial(stockstan.fit, config, method="ml")
    base = fit()._assessment
    assert abs(base.diagnostics["log_likelihood"] + cod.optimise()[0].fun) < 0.001

    def peels() -> None:
        jobs = retro.jobs(base.stock, PEELS)
        evaluation = retro.summarise(base, [Refit.of(job.name, run_job(job, 1)) for job in jobs])
        assert len(evaluation.summary["peels_used"]) == PEELS

    trial, whole, peeled = cpu(cod.optimise, fit, peels)
    print(f"the trial's optimisation: {trial:.2f} s")
    print(f"stockstan.fit, with standard errors: {whole:.2f} s, {whole / trial:.1f} times that")
    print(f"{PEELS} peels with their hindcasts: {peeled:.2f} s, {peeled / whole:.1f} times the fit")


def commands(config: Path) -> None:
    def run(*arguments: str) -> None:
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "stockstan", *arguments, str(config), "--out", out]
            subprocess.run([*command, "--method", "ml"], check=True, stdout=subprocess.DEVNULL)

    fit, peeled = cpu(partial(run, "fit"), partial(run, "retro", f"--peels={PEELS}"), rounds=2)
    print(f"the command `fit`, to its report: {fit:.1f} s")
    print(f"the command `retro`, with its full fit: {peeled:.1f} s, {peeled / fit:.1f} times")


def years() -> None:
    def fit(tables: dict) -> None:
        stock = read_stock(SIMULATED, tables=tables, overrides={"sampler.method": "ml"})
        assert models.fit(stock, Run()).converged

    stocks = [simulate(np.random.default_rng(seed), n).tables for n in YEARS for seed in SEEDS]
    seconds = cpu(*(partial(fit, tables) for tables in stocks), rounds=2)
    means = seconds.reshape(len(YEARS), -1).mean(axis=1)
    for count, mean in zip(YEARS, means, strict=True):
        print(f"{count} simulated years: {mean:.2f} s, {mean / means[0]:.1f} times")


if __name__ == "__main__":
    with threadpool_limits(1):
        if folder := os.environ.get("STOCKSTAN_EXTERNAL_DATA"):
            in_process(Path(folder) / "north_sea_cod" / "sam.yaml")
            commands(Path(folder) / "north_sea_cod" / "sam.yaml")
        else:
            print("STOCKSTAN_EXTERNAL_DATA is not set, so cod is left out")
        years()
