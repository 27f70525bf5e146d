"""Time and peak memory of CPUE standardisation, from a simulated logbook's CSV to the report.

python benchmarks/cpue.py [--rows 100000] [--vessels 20]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from stockstan.models.delta_glm.simulate import simulate_logbook

CONFIG = """\
name: Simulated logbook
model: delta_glm
data: {logbook: logbook.csv}
delta_glm: {formula: year * (month + vessel) + area}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--vessels", type=int, default=20)
    args = parser.parse_args()
    logbook, truth = simulate_logbook(args.rows, vessels=args.vessels)
    with tempfile.TemporaryDirectory() as name:
        config, out = Path(name) / "config.yaml", Path(name) / "results"
        logbook.to_csv(config.with_name("logbook.csv"), index=False, encoding="utf-8")
        config.write_text(CONFIG, encoding="utf-8")
        start = time.perf_counter()
        command = [sys.executable, "-m", "stockstan", "fit", str(config), "--out", str(out)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        found = json.loads((out / "summary.json").read_text(encoding="utf-8"))["diagnostics"]
        cpue = pd.read_csv(out / "tables" / "cpue.csv", encoding="utf-8-sig")
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{args.rows:,} rows, {args.vessels} vessels, {found['draws']} bootstrap refits")
    print(f"presence ~ {found['presence_formula']}; log CPUE ~ {found['positive_formula']}")
    print(f"wall {seconds:.1f} s, CPU {usage.ru_utime + usage.ru_stime:.1f} s")
    print(f"peak memory {peak / 1e6:.0f} MB")
    for column in ("estimate", "nominal"):
        print(f"worst error of the {column}: {(cpue[column] / truth['index'] - 1).abs().max():.1%}")


if __name__ == "__main__":
    main()
