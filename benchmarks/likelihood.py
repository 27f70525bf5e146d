"""The speed of SAM by maximum likelihood, in CPU time. Real stocks are in STOCKSTAN_EXTERNAL_DATA.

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
from stockstan.models.sam.template import simulate

ROUNDS = 5
PEELS = 5
YEARS = (25, 75, 250)
AGES = {8: "config.yaml", 32: "ages_32.yaml"}
BY_AGES = Path(__file__).parents[1] / "tests" / "faults" / "sam_ml_many_ages"
STOCKS = ("north_sea_cod", "north_sea_saithe", "western_baltic_herring")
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


def real_stocks(folder: Path) -> None:
    from baseline.laplace import cod

    fits = [partial(stockstan.fit, folder / name / "sam.yaml", method="ml") for name in STOCKS]
    assert abs(fits[0]()._assessment.diagnostics["log_likelihood"] + cod.optimise()[0].fun) < 0.001
    plain, *seconds = cpu(cod.optimise, *fits)
    print(f"cod in plain Stan, the search alone: {plain:.2f} s")
    for name, whole in zip(STOCKS, seconds, strict=True):
        print(f"stockstan.fit of {name}, with standard errors: {whole:.2f} s")


def commands(config: Path) -> None:
    def run(*arguments: str) -> None:
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "stockstan", *arguments, str(config), "--out", out]
            subprocess.run([*command, "--method", "ml"], check=True, stdout=subprocess.DEVNULL)

    fit, peeled = cpu(partial(run, "fit"), partial(run, "retro", f"--peels={PEELS}"), rounds=2)
    print(f"the command `fit`, to its report: {fit:.1f} s")
    print(f"the command `retro`, with its full fit: {peeled:.1f} s, {peeled / fit:.1f} times")


def by_size(unit: str, fits: dict[int, list[Callable[[], stockstan.Fit]]]) -> None:
    """The mean time of each size's fits."""
    calls = [call for own in fits.values() for call in own]
    assert all(call().converged for call in calls)
    means = cpu(*calls, rounds=3).reshape(len(fits), -1).mean(axis=1)
    for count, mean in zip(fits, means, strict=True):
        print(f"{count} simulated {unit}: {mean:.2f} s, {mean / means[0]:.1f} times")


def simulated(years: int, seed: int) -> Callable[[], stockstan.Fit]:
    tables = simulate(np.random.default_rng(seed), years).tables
    return partial(stockstan.fit, SIMULATED, tables=tables, method="ml")


if __name__ == "__main__":
    with threadpool_limits(1):
        if folder := os.environ.get("STOCKSTAN_EXTERNAL_DATA"):
            real_stocks(Path(folder))
            commands(Path(folder) / STOCKS[0] / "sam.yaml")
        else:
            print("STOCKSTAN_EXTERNAL_DATA is not set, so the real stocks are left out")
        by_size("years", {count: [simulated(count, seed) for seed in SEEDS] for count in YEARS})
        by_size("ages", {n: [partial(stockstan.fit, BY_AGES / name)] for n, name in AGES.items()})
