"""Do the MDDM's intervals hold the true biomass of SIMULATED stocks?

One seed in three follows examples/simulated_jack_mackerel.yaml. That stock is overfished
throughout, and has only yearly catches and no index in its first 29 years. The others come from
simulated_stocks.py, and half of those have an F that is noisy from month to month.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd
from measure import on_every_core
from simulated_stocks import monthly_stock

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.stock import Stock
from stockstan.models.delay.simulate import simulate

RECIPE = Path(__file__).parent.parent / "examples/simulated_jack_mackerel.yaml"


def stock_of(seed: int) -> tuple[str, Stock, pd.Series]:
    """Its kind, its data and its true biomass."""
    if seed % 3 == 1:
        simulated = simulate(read_stock(RECIPE), seed)
        return "long overfished", simulated.stock, simulated.truth["biomass"]
    kind, config, tables, biomass = monthly_stock(seed, noisy=seed % 3 == 2)
    return kind, read_stock(config, tables=tables), biomass


def trial(seed: int, preset: str, yearly_catch: str) -> dict:
    kind, stock, truth = stock_of(seed)
    overrides = {"priors.preset": preset, "fishing.yearly_catch": yearly_catch}
    overrides["sampler"] = {"quick": True, "engine": "embedded"}
    fit = models.fit(with_overrides(stock, overrides), Run(cores=1))
    ratios, verdict = fit.series("biomass").div(truth, axis=0), judge(fit)
    return {
        "seed": seed,
        "kind": kind,
        "years": len(ratios),
        "held": int(((ratios["lower"] < 1) & (ratios["upper"] > 1)).sum()),
        "least / truth": ratios["estimate"].min(),
        "greatest": ratios["estimate"].max(),
        "last": ratios["estimate"].iloc[-1],
        **{key: fit.diagnostics[key] for key in ("max_rhat", "min_ess_bulk", "sampling_seconds")},
        "verdict": f"{verdict.colour} {'; '.join(verdict.red or verdict.yellow)}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(7000, 7012))
    parser.add_argument("--preset", default="general", choices=["general", "thesis"])
    parser.add_argument("--yearly-catch", default="total", choices=["total", "split"])
    given = parser.parse_args()
    one = partial(trial, preset=given.preset, yearly_catch=given.yearly_catch)
    rows = pd.DataFrame(on_every_core(one, given.seeds))
    print(rows.round(2).to_string(index=False))
    print(f"The interval holds the biomass in {rows['held'].sum()} of {rows['years'].sum()} years.")
