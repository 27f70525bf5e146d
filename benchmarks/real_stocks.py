"""Does the YDDM find the size of real stocks that have an age-structured assessment?

Each folder of FOLDER is a stock: `plain.yaml` has its catch and indices, `informed.yaml` adds mean
weights and selectivity, and `reference.csv` has the assessment's biomass. Every fit is `--quick`.
"""

import argparse
import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import on_every_core

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock


def trial(config: Path, preset: str, seed: int) -> dict:
    """One fit. The last year's biomass and its interval are given over the reference."""
    sampler = {"quick": True, "engine": "embedded", "seed": seed}
    stock = read_stock(config, overrides={"priors.preset": preset, "sampler": sampler})
    began = time.process_time()
    fit = models.fit(stock, Run(cores=1))
    seconds, biomass = time.process_time() - began, fit.series("biomass")
    reference = pd.read_csv(config.with_name("reference.csv"), index_col="year")["biomass"]
    verdict = judge(fit)
    return {
        "config": config.stem,
        "stock": config.parent.name,
        **biomass.iloc[-1] / reference[biomass.index[-1]],
        "prior_share": fit.scale["prior_share"],
        "converged": fit.converged,
        "cpu_seconds": seconds,
        "verdict": verdict.colour,
        "reasons": "; ".join(verdict.red or verdict.yellow),
    }


def scores(rows: pd.DataFrame) -> pd.Series:
    """Every fit counts, converged or not."""
    errors = np.log(rows["estimate"])
    found = {
        "stocks": len(rows),
        "converged": rows["converged"].sum(),
        "ratio": np.exp(errors.median()),
        "error": np.exp(errors.abs().median()),
        "width": (rows["upper"] / rows["lower"]).median(),
        "held": ((rows["lower"] < 1) & (rows["upper"] > 1)).sum(),
        "twice out": (errors.abs() > np.log(2)).sum(),
        "twice out and green": ((errors.abs() > np.log(2)) & (rows["verdict"] == "green")).sum(),
        "median CPU seconds": rows["cpu_seconds"].median(),
    }
    return pd.Series(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = Path(os.environ.get("STOCKSTAN_EXTERNAL_DATA", ".")) / "real_stocks"
    parser.add_argument("folder", type=Path, nargs="?", default=usual)
    parser.add_argument("--configs", nargs="+", default=["plain", "informed"])
    parser.add_argument("--preset", default="general", choices=["general", "thesis"])
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    configs = [x for name in given.configs for x in sorted(given.folder.glob(f"*/{name}.yaml"))]
    if not configs:
        parser.error(f"{given.folder} has no stock; name a folder or set STOCKSTAN_EXTERNAL_DATA")
    one = partial(trial, preset=given.preset, seed=given.seed)
    rows = pd.DataFrame(on_every_core(one, configs))
    print(rows.round(2).to_string(index=False))
    print(pd.DataFrame({name: scores(own) for name, own in rows.groupby("config")}).round(2))


if __name__ == "__main__":
    main()
