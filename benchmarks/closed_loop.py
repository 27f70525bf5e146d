"""Time a closed loop and its refits: python benchmarks/closed_loop.py [refits] [example] [scaling]

All times are CPU times. SAM configs that follow `refits` are timed besides the red seabream's.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import peak_megabytes

from stockstan import models
from stockstan.advice.simulations import last_catch_year
from stockstan.checks.verdict import judge
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock
from stockstan.models.operating import closed_loop_of
from stockstan.models.peel import until

CONFIGS = Path(__file__).parent.parent / "configs"
EXAMPLE = CONFIGS / "red_seabream_mse.yaml"
RUN = Run(cores=1)


def refits(name: str, config: Path, overrides: dict, years: int) -> None:
    """Add the last years one at a time, and fit each both ways. Both include the verdict."""
    whole = read_stock(config, overrides=overrides)
    model, last = closed_loop_of(whole), last_catch_year(whole)
    start = model.refit(until(whole, last - years), RUN).start  # this also loads the program
    seconds, gaps = np.zeros(2), []
    for year in range(last - years + 1, last + 1):
        stock, times = until(whole, year), [time.process_time()]
        judge(cold := models.fit(stock, RUN))
        stock = until(whole, year)  # anew, so that the refit finds nothing cached
        times += [time.process_time()]
        judge((found := model.refit(stock, RUN, start)).outline)
        seconds += np.diff([*times, time.process_time()]) / years
        start = found.start
        for quantity in ("ssb", "fishing_mortality"):
            full, own = np.log(cold.series(quantity)), np.log(found.outline.series(quantity))
            error = (full["upper"] - full["lower"]) / 3.92
            gaps.append(((own["estimate"] - full["estimate"]) / error).abs().max())
    cold_seconds, refit_seconds = seconds
    print(
        f"{name:<36} cold {cold_seconds:5.2f} s, refit {refit_seconds:5.2f} s: "
        f"{refit_seconds / cold_seconds:.2f} of it. SSB and F differ by at most {max(gaps):.2f} SE",
        flush=True,
    )


def command(*arguments: object) -> float:
    """The CPU time of a command and all its workers."""
    import resource  # not on Windows

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with TemporaryDirectory() as out:
        began, words = used(), map(str, (*arguments, "--out", out))
        subprocess.run([sys.executable, "-m", "stockstan", *words], check=True, capture_output=True)
        return used() - began


def example() -> None:
    project = np.median([command("project", CONFIGS / "red_seabream_vpa.yaml") for _ in range(3)])
    loop = command("mse", EXAMPLE)
    print(f"project {project:.1f} s, mse {loop:.0f} s: {loop / project:.0f} times", flush=True)


def scaling() -> None:
    """The example's five procedures, for five years and without its trials."""
    smaller, earlier = ("--set", "mse.years=5", "--set", "mse.robustness=null"), (0, 0.0)
    for count in (10, 100, 1000):
        seconds = command("mse", EXAMPLE, "--replicates", count, *smaller)
        each = (seconds - earlier[1]) / (count - earlier[0])
        further = f", {1000 * each:.0f} ms for each further one" if earlier[0] else ""
        memory = peak_megabytes(itself=False)
        print(f"{count:5} replicates: {seconds:5.1f} s, {memory:.0f} MB{further}", flush=True)
        earlier = count, seconds


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["refits", "example", "scaling"]
    if "scaling" in wanted:  # first, as the peak of memory is that of all commands so far
        scaling()
    if "example" in wanted:
        example()
    if "refits" in wanted:
        others = [Path(word) for word in wanted if word.endswith(".yaml")]
        for path in (CONFIGS / "red_seabream_sam.yaml", *others):
            refits(f"SAM, {path.parent.name}", path, {"sampler.method": "ml"}, years=11)
        yddm, quick = CONFIGS / "red_seabream_yddm.yaml", {"sampler.quick": True}
        refits("YDDM", yddm, quick, years=4)
        refits("YDDM without mean weights", yddm, quick | {"data.mean_weight": None}, years=4)
