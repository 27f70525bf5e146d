"""What the benchmarks share."""

import json
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path


def peak_megabytes(chains_at_once: int = 1, *, itself: bool = True) -> float:
    """This process's peak, plus that of its largest child times the children that run at once."""
    import resource  # not on Windows

    own, child = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (itself * own + chains_at_once * child) * (1 if sys.platform == "darwin" else 1024) / 1e6


def gradient_microseconds(model, point) -> float:
    """The best of many tries, which other work on the machine disturbs least."""
    return min(timeit.repeat(lambda: model.log_prob_grad(point), number=20, repeat=40)) / 20 * 1e6


def timed_fit(arguments: list[str], out: Path) -> tuple[float, dict]:
    """The seconds that `stockstan fit` takes from command to report, and its summary.json."""
    command = [sys.executable, "-m", "stockstan", "fit", *arguments, "--out", str(out)]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    return seconds, json.loads((out / "summary.json").read_text(encoding="utf-8"))


def on_every_core(trial: Callable, cases: Iterable) -> list:
    """Each case's result, from a process a core."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(trial, cases))
