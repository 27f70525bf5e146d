"""Do the YDDM's intervals hold the truth, on SIMULATED stocks that it was not tuned on?

Each stock of simulated_stocks.py is fitted with `--quick`. The priors and the sampler were tuned
on the seeds below 2,000.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import on_every_core
from simulated_stocks import simulated_stock

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock

QUANTITIES = ("biomass", "b_ratio", "msy")


def trial(seed: int, wrong: bool, preset: str) -> dict:
    """One fit. Estimates and intervals are given over the truth."""
    simulated = simulated_stock(seed, wrong)
    overrides = {"priors.preset": preset, "sampler": {"quick": True, "engine": "embedded"}}
    stock = read_stock(simulated.config, tables=simulated.tables, overrides=overrides)
    fit = models.fit(stock, Run(cores=1))
    verdict = judge(fit)
    row = {"seed": seed, "life": simulated.life, "history": simulated.history}
    row |= {"errors": simulated.errors}
    row |= {"converged": fit.converged, "verdict": verdict.colour}
    row |= {"reasons": "; ".join(verdict.red or verdict.yellow)}
    row |= {key: fit.diagnostics[key] for key in ("max_rhat", "min_ess_bulk", "sampling_seconds")}
    for name in QUANTITIES:
        value = fit.reference_points[name] if name == "msy" else fit.series(name).iloc[-1]
        for part in ("estimate", "lower", "upper"):
            row[f"{name}_{part}"] = value[part] / simulated.truth[name]
    return row


def scores(rows: pd.DataFrame) -> pd.Series:
    """Every fit counts, converged or not."""
    found = {"stocks": len(rows), "converged": rows["converged"].sum()}
    found |= {colour: (rows["verdict"] == colour).sum() for colour in ("green", "yellow", "red")}
    for name in QUANTITIES:
        errors = np.log(rows[f"{name}_estimate"])
        found[f"{name}: covered"] = (
            (rows[f"{name}_lower"] < 1) & (rows[f"{name}_upper"] > 1)
        ).sum()
        found[f"{name}: median estimate / truth"] = np.exp(errors.median())
        found[f"{name}: median error, a factor"] = np.exp(errors.abs().median())
        found[f"{name}: RMS error, a factor"] = np.exp(np.sqrt((errors**2).mean()))
    return pd.Series(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=90)
    parser.add_argument("--first-seed", type=int, default=8010)
    parser.add_argument(
        "--wrong", action="store_true", help="gradual selectivity, hyperstable CPUE"
    )
    parser.add_argument("--preset", default="general", choices=["general", "thesis"])
    parser.add_argument("--out", type=Path, help="a CSV file for each stock's results")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.stocks)
    one = partial(trial, wrong=given.wrong, preset=given.preset)
    rows = pd.DataFrame(on_every_core(one, seeds))
    if given.out:
        rows.to_csv(given.out, index=False)
    groups = {"all": rows}
    for kind in ("life", "history", "errors"):
        groups |= dict(list(rows.groupby(kind)))
    print(pd.DataFrame({name: scores(own) for name, own in groups.items()}).round(2).to_string())
    print(rows.groupby(["verdict", "reasons"]).size().to_string())
    print(f"Median CPU seconds of sampling: {rows['sampling_seconds'].median():.0f}")


if __name__ == "__main__":
    main()
