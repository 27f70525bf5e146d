"""Time whole commands, from their start to the report, in this checkout and in another.

    python benchmarks/commands.py --against OTHER_CHECKOUT --seeds 1 2 3

Both run with this Python, turn about, on an otherwise idle computer. Jack mackerel and cod need
STOCKSTAN_EXTERNAL_DATA. Each checkout runs its own demo config, at its own settings.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

HERE = Path(__file__).resolve().parent.parent
CASES = {
    "demo": ("{checkout}/configs/red_seabream_yddm.yaml",),
    "jack_mackerel": ("{external}/jack_mackerel/yddm.yaml", "--quick"),
    "cod": ("{external}/north_sea_cod/sam.yaml", "--quick"),
}
NOT_CONVERGED = 3


def timed(checkout: Path, case: str, seed: int, cores: int | None) -> dict[str, float]:
    """Seconds on the clock, of which sampling, and of CPU with the children's (not on Windows)."""
    external = os.environ.get("STOCKSTAN_EXTERNAL_DATA")
    arguments = [part.format(checkout=checkout, external=external) for part in CASES[case]]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "stockstan", "fit", *arguments]
        command += ["--seed", str(seed), "--out", out]
        command += ["--cores", str(cores)] if cores else []
        began, cpu = time.perf_counter(), sum(os.times()[2:4])
        run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        wall, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - cpu
        if run.returncode not in (0, NOT_CONVERGED):
            sys.exit(f"{case} failed in {checkout}:\n{run.stderr}")
        summary = json.loads((Path(out) / "summary.json").read_text(encoding="utf-8"))
    sampling = summary["diagnostics"]["sampling_seconds"]
    return {
        "wall": wall,
        "sampling": sampling,
        "rest": wall - sampling,
        "cpu": cpu,
        "least_ess": summary["diagnostics"]["min_ess_bulk"],
        "converged": summary["converged"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, required=True, help="another checkout")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--cases", choices=CASES, nargs="+", default=list(CASES))
    parser.add_argument("--cores", type=int, help="default: all")
    given = parser.parse_args()
    if given.cases != ["demo"] and not os.environ.get("STOCKSTAN_EXTERNAL_DATA"):
        parser.error("set STOCKSTAN_EXTERNAL_DATA, or give --cases demo")
    checkouts = {"other": given.against.resolve(), "this": HERE}
    for checkout in checkouts.values():
        if not (checkout / "src" / "stockstan").is_dir():
            parser.error(f"{checkout} is not a checkout of stockstan")
        compileall.compile_dir(checkout / "src", quiet=1)  # as an install does
    rows = []
    for case in given.cases:
        for seed in given.seeds:
            for name, checkout in checkouts.items():
                found = timed(checkout, case, seed, given.cores)
                print(f"{case}, seed {seed}, {name}: {found['cpu']:.1f} s of CPU", flush=True)
                rows.append({"case": case, "checkout": name, "seed": seed, **found})
    table = pd.DataFrame(rows)
    print(table.round(1).to_string(index=False))
    for column, words in {"wall": "on the clock", "cpu": "of CPU"}.items():
        means = table.pivot_table(column, "case", "checkout", sort=False)
        print(f"\nMean seconds {words}")
        print(means.assign(times_as_fast=means["other"] / means["this"]).round(2).to_string())


if __name__ == "__main__":
    main()
