"""Time and peak memory of CPUE standardisation, from a simulated logbook's CSV to the report.

python benchmarks/cpue.py [--rows 100000] [--vessels 20]
"""

import argparse
import os
import tempfile
from pathlib import Path

import pandas as pd
from measure import peak_megabytes, timed_fit

from stockstan.models.data_limited.delta_glm.template import simulate_logbook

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
        seconds, summary = timed_fit([str(config)], out)
        cpue = pd.read_csv(out / "tables" / "cpue.csv", encoding="utf-8-sig")
    found, usage = summary["diagnostics"], os.times()
    print(f"{args.rows:,} rows, {args.vessels} vessels, {found['draws']} bootstrap refits")
    print(f"presence ~ {found['presence_formula']}; log CPUE ~ {found['positive_formula']}")
    print(f"wall {seconds:.1f} s, CPU {usage.children_user + usage.children_system:.1f} s")
    print(f"peak memory {peak_megabytes(itself=False):.0f} MB")
    for column in ("estimate", "nominal"):
        print(f"worst error of the {column}: {(cpue[column] / truth['index'] - 1).abs().max():.1%}")


if __name__ == "__main__":
    main()
