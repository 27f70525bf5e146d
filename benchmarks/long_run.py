"""Hold the advice's MSY against a long projection at its Fmsy: python benchmarks/long_run.py DIR...

Each DIR is a results folder; with none, the saved starter of each model is used.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from stockstan import storage
from stockstan.advice.levels import Levels
from stockstan.advice.simulations import Simulations
from stockstan.inputs.load import with_overrides
from stockstan.models.assessment import Assessment

STARTERS = Path(__file__).parent.parent / "tests" / "saved_results" / "format_1"
YEARS, AVERAGED = 200, 50


def long_run_over_msy(fit: Assessment, method: str | None) -> tuple[float, float]:
    """The mean SSB and catch over SSBmsy and MSY, each draw against its own."""
    settings = {"reference_points.msy": method, "projection": {"years": YEARS, "runs": 2000}}
    simulations = Simulations(replace(fit, stock=with_overrides(fit.stock, settings)))
    levels = Levels(simulations)
    f_multiplier = simulations.by_run(levels.msy_f_multiplier())
    at_msy = np.array(
        [simulations.by_run(x) for x in (levels.ssb("ssb_target"), levels.others()["msy"])]
    )
    year, found = simulations.population.start().fish(f_multiplier), []
    for _ in range(YEARS - 1):
        year = year.next_year().fish(f_multiplier)
        found.append([year.ssb, year.catch])
    viable = at_msy[1] > 0
    ssb, catch = (np.mean(found[-AVERAGED:], axis=0)[:, viable] / at_msy[:, viable]).mean(axis=1)
    return ssb, catch


def main() -> None:
    starters = [STARTERS / model for model in ("yddm", "mddm", "sam", "vpa")]
    print(f"{'':<24}{'deterministic':>16}{'the default':>16}\n{'':<24}{'     SSB   catch' * 2}")
    for folder in map(Path, sys.argv[1:] or starters):
        fit = storage.load_assessment(folder)
        ratios = [*long_run_over_msy(fit, "deterministic"), *long_run_over_msy(fit, None)]
        print(f"{folder.name:<24}" + "".join(f"{ratio:8.2f}" for ratio in ratios))


if __name__ == "__main__":
    main()
