"""Time the VPA, the projection and the reference points: python benchmarks/advice.py"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import peak_megabytes

from stockstan import models
from stockstan.advice.abc import advise
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.age_structured import reference
from stockstan.models.age_structured.history import History
from stockstan.models.assessment import Assessment
from stockstan.models.vpa.data import prepare
from stockstan.models.vpa.results import saved_history

CONFIG = Path(__file__).parent.parent / "configs" / "red_seabream_vpa.yaml"
DRAWS = 12_000


def measure(name: str, work: Callable[[], object], repeats: int = 3, target: str = "") -> None:
    """Print the median wall and CPU time, and the peak of the memory that the work allocates."""
    tracemalloc.start()  # it slows the work, so this first pass is not timed
    work()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    times = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.thread_time()
        work()
        times.append((time.perf_counter() - wall, time.thread_time() - cpu))
    wall, cpu = np.median(times, axis=0)
    print(f"{name:<58}{wall:8.3f}{cpu:8.3f}{megabytes:8.0f}  {target}")


def with_settings(fit: Assessment, settings: dict[str, object]) -> Assessment:
    return replace(fit, stock=with_overrides(fit.stock, settings))


def many_draws(fit: Assessment) -> History:
    """The fit with noise on its F, standing in for a posterior."""
    history = saved_history(prepare(fit.stock), fit)[np.zeros(DRAWS, int)]
    noise = np.random.default_rng(1).lognormal(0, 0.1, history.f.shape)
    config = with_overrides(fit.stock, {"reference_points": None, "projection": None}).config
    return replace(history, f=history.f * noise, config=config)


def main() -> None:
    stock = read_stock(CONFIG)
    fit = models.fit(stock, Run())
    print(f"{'Red seabream':<58}{'wall s':>8}{'CPU s':>8}{'MB':>8}  target")
    measure("VPA with its reference points", lambda: models.fit(stock, Run()), 15, "0.1 s")
    resampled = with_overrides(stock, {"vpa.bootstrap": 1000})
    measure("the same with 1,000 bootstrap replicates", lambda: models.fit(resampled, Run()))

    # Eleven betas and current F; without hatchery fish they are not run twice.
    long = with_settings(fit, {"projection.years": 35, "projection.hatchery_recruits": 0})
    plain = with_settings(long, {"reference_points.msy": "deterministic"})
    assert advise(plain).projection["scenario"].nunique() == 12
    name = "10,000 runs x 35 years x 12 scenarios"
    measure(name, lambda: advise(plain), target="3 s, 1 GB")
    measure("the same with stochastic MSY (2,000 runs x 200 years)", lambda: advise(long))
    if sys.platform != "win32":
        print(f"Peak memory of the process so far: {peak_megabytes(0):.0f} MB")

    history = many_draws(fit)
    points = reference.reference_points(history)
    measure(
        f"reference points and yield curve, {DRAWS:,} draws",
        lambda: (reference.reference_points(history), reference.curve_tables(history)),
        target="2 s",
    )
    name = f"Kobe ratios both ways, {DRAWS:,} draws x 39 years"
    measure(name, lambda: reference.status_by_year(history, points), 1)


if __name__ == "__main__":
    main()
