"""The speed of SAM.

python benchmarks/sam.py gradient          the cost of a gradient as years and indices grow
python benchmarks/sam.py fit CONFIG ...    time from command to report; options go to `fit`
"""

import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measure import timed_fit

from stockstan.engines import embedded
from stockstan.inputs.load import read_stock
from stockstan.models.sam.sampler_data import Program
from stockstan.models.sam.stan_data import layout_of
from stockstan.models.sam.template import simulate

YEARS = 30
SEEDS = (1, 2, 3)


def gradient_of(more_years: int, more_indices: int) -> Callable[[], object]:
    """Of the simulated stock, with its years or its indices repeated."""
    tables = simulate(np.random.default_rng(1), YEARS).tables
    for name in ("catch_at_age", "indices"):
        table = tables[name]
        copies = [table.assign(year=table["year"] - YEARS * n) for n in range(more_years)]
        tables[name] = pd.concat(copies)
    table = tables["indices"]
    tables["indices"] = pd.concat(
        table.assign(index=table["index"] + str(n)) for n in range(more_indices)
    )
    stock = read_stock({"model": "sam", "recruitment": {"curve": "beverton_holt"}}, tables=tables)
    program = Program(layout_of(stock))
    model = embedded.load("sam", program.data())
    point = model.unconstrain(program.start(np.random.default_rng(1)))
    return lambda: model.log_prob_grad(point)


def gradients() -> None:
    calls = [gradient_of(1, 1), gradient_of(10, 1), gradient_of(1, 10)]
    # In turns, so that a busy spell of the machine does not fall on one size alone.
    rounds = [[timeit.timeit(call, number=5) / 5 for call in calls] for _ in range(400)]
    usual, years, indices = np.min(rounds, axis=0)
    print(f"{YEARS} years, 2 indices: {usual * 1e6:.0f} us")
    print(f"ten times the years: {years / usual:.1f} times the cost")
    print(f"ten times the indices: {indices / usual:.1f} times the cost")


def fits(arguments: list[str]) -> None:
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            seconds, summary = timed_fit(["--seed", str(seed), *arguments], Path(folder))
        found = summary["diagnostics"]
        print(
            f"seed {seed}: {seconds:.0f} s, {found['sampling_seconds']:.0f} s of it sampling on "
            f"{summary['engine']}; least ESS {found['min_ess_bulk']:.0f} "
            f"({found['min_ess_bulk'] / found['sampling_seconds']:.1f} a second); "
            f"{found['divergences']} divergences"
        )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["gradient"]:
            gradients()
        case ["fit", *arguments] if arguments:
            fits(arguments)
        case _:
            sys.exit(__doc__)
