"""The YDDM's least ESS a second of CPU on the real stocks, in this checkout and in another.

    python benchmarks/real_stock_speed.py --against OTHER_CHECKOUT --seeds 1 2

Each fit is `--quick`, under the general priors and on one core, and is timed from its config to
its summary. The checkouts take turns. The stocks are in STOCKSTAN_EXTERNAL_DATA.
"""

import argparse
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent.parent


def use(checkout: Path, config: Path) -> None:
    """A first, short fit pays for the imports and for compiling."""
    sys.path.insert(0, str(checkout / "src"))
    warnings.simplefilter("ignore")
    timed(config, 1, iterations=40)


def timed(config: Path, seed: int, **sampler: int) -> dict[str, float]:
    import stockstan

    overrides = {"priors.preset": "general"} | {f"sampler.{k}": x for k, x in sampler.items()}
    began = time.process_time()
    fit = stockstan.fit(
        config, overrides=overrides, quick=True, seed=seed, cores=1, engine="embedded"
    )
    seconds, ess = time.process_time() - began, fit.diagnostics["min_ess_bulk"]
    return {"cpu": seconds, "ess": ess, "speed": ess / seconds, "converged": fit.converged}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, help="another checkout")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    given = parser.parse_args()
    folder = Path(os.environ.get("STOCKSTAN_EXTERNAL_DATA", ".")) / "real_stocks"
    if not (configs := sorted(folder.glob("*/plain.yaml"))):
        parser.error(f"{folder} has no stock; set STOCKSTAN_EXTERNAL_DATA")
    if given.against and not (given.against / "src" / "stockstan").is_dir():
        parser.error(f"{given.against} is not a checkout of stockstan")
    checkouts = {"this": HERE} | ({"other": given.against.resolve()} if given.against else {})
    pools = {
        name: ProcessPoolExecutor(1, get_context("spawn"), use, (checkout, configs[0]))
        for name, checkout in checkouts.items()
    }
    rows = []
    for seed in given.seeds:
        for config in configs:
            for name, pool in pools.items():
                found = pool.submit(timed, config, seed).result()
                rows.append({"stock": config.parent.name, "checkout": name, "seed": seed, **found})
                print(rows[-1], flush=True)
    table = pd.DataFrame(rows).pivot_table(["cpu", "speed"], "stock", "checkout")
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    if given.against:
        table["speed", "this / other"] = table["speed", "this"] / table["speed", "other"]
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
