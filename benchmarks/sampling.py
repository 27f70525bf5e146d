"""Effective samples a second of the YDDM and MDDM, beside the plain programs in baseline/.

Both run on the same engine, data and settings, one after the other, each in a fresh process.
They use one core, and the seconds are those of CPU time.
The YDDM needs the jack mackerel data in the folder STOCKSTAN_EXTERNAL_DATA; the MDDM uses the
simulated stock in monthly_stock/.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import peak_megabytes

from stockstan import models
from stockstan.engines.diagnostics import ess
from stockstan.engines.problem import Problem, Run, Settings
from stockstan.engines.sampling import sample
from stockstan.inputs.load import read_stock
from stockstan.models.delay import monthly, yearly

HERE = Path(__file__).parent
SCALARS = ("SSB0", "theta", "shape", "sigma_R", "sigma_C", "sigma_I", "q", "phi")
WALKS = {
    "yddm": {"sigma_f": "sigma_F"},
    "mddm": {"sigma_trend": "sigma_mu", "sigma_season": "sigma_month"},
}


def files(model: str) -> tuple[Path, Path]:
    """The config, and the same data as the plain program reads them."""
    if model == "mddm":
        return HERE / "monthly_stock/mddm.yaml", HERE / "baseline/mddm_data.json"
    folder = Path(os.environ["STOCKSTAN_EXTERNAL_DATA"]) / "jack_mackerel"
    return folder / "yddm.yaml", folder / "baseline_data.json"


def plain(stock) -> tuple[dict, dict]:
    model, hockey = stock.config.model, stock.config.recruitment.curve == "hockey_stick"
    data = json.loads(files(model)[1].read_text(encoding="utf-8")) | {"hockey": int(hockey)}
    start = json.loads((HERE / f"baseline/{model}_inits.json").read_text(encoding="utf-8"))
    problem = Problem(
        HERE / f"baseline/{model}_plain.stan",
        data,
        start=lambda _: start | ({"shape": 0.15} if hockey else {}),
        dims={"B": ("step",)},
        coords={},
        reported=(*SCALARS, *WALKS[model].values(), "biomass"),
        derive=lambda draws: {
            "biomass": draws["B"].reshape(len(draws["B"]), data["T"], -1).mean(2)
        },
    )
    length = (monthly if model == "mddm" else yearly).SETTINGS
    settings = Settings(length.chains, length.iterations, length.warmup, length.thin)
    sampled = sample(problem, settings, stock.config.sampler, Run(cores=1))
    draws = sampled.tree["posterior"]
    shape = {"break_point": 1000 * draws["shape"]} if hockey else {"steepness": draws["shape"]}
    named = {"ssb0": 1000 * draws["SSB0"], **shape, "sigma_r": draws["sigma_R"]}
    named |= {
        name: draws[theirs] for name, theirs in {"sigma_c": "sigma_C", **WALKS[model]}.items()
    }
    named |= {"initial_f": draws["phi"], "biomass": 1000 * draws["biomass"][..., -1]}
    return dict(sampled.diagnostics), named


def product(stock) -> tuple[dict, dict]:
    fit = models.fit(stock, Run(cores=1))
    draws = fit.draws["posterior"].to_dataset().isel(year=-1)
    shape = "break_point" if "break_point" in draws else "steepness"
    names = (
        "ssb0",
        shape,
        "sigma_r",
        "sigma_c",
        *WALKS[stock.config.model],
        "initial_f",
        "biomass",
    )
    return dict(fit.diagnostics), {name: draws[name] for name in names}


def cpu_seconds() -> float:
    """With those of CmdStan's processes, except on Windows."""
    return sum(os.times()[:4])


def run(program: str, model: str, overrides: dict) -> tuple[dict, dict]:
    stock = read_stock(files(model)[0], overrides=overrides)
    began = cpu_seconds()
    with patch("time.perf_counter", cpu_seconds):  # the clock of `sampling_seconds`
        found, draws = {"plain": plain, "stockstan": product}[program](stock)
    row = {
        "seconds": found["sampling_seconds"],
        "whole fit": cpu_seconds() - began,
        "least ESS": found["min_ess_bulk"],
        "ESS a second": found["min_ess_bulk"] / found["sampling_seconds"],
        "R-hat": found["max_rhat"],
        "% divergent": 100 * found["divergences"] / found["draws"],
        "MB": peak_megabytes(0),
    }
    return row, {name: np.asarray(x) for name, x in draws.items()}


def agreement(draws: dict) -> pd.DataFrame:
    """Medians over all seeds, and their difference in Monte Carlo standard errors."""
    rows = {}
    for name in draws["plain"][0]:
        pooled = {key: np.concatenate([d[name] for d in runs]) for key, runs in draws.items()}
        medians = {key: np.median(x) for key, x in pooled.items()}
        variance = sum(np.pi / 2 * x.var() / ess(x) for x in pooled.values())
        rows[name] = medians | {"z": (medians["stockstan"] - medians["plain"]) / np.sqrt(variance)}
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=list(WALKS))
    parser.add_argument("--engine", default="embedded", choices=["embedded", "cmdstan"])
    parser.add_argument("--curve", default="beverton_holt")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    for option in ("chains", "iterations", "warmup"):
        parser.add_argument(f"--{option}", type=int, help="default: the documented setting")
    given = vars(parser.parse_args())
    sampler = {key: given[key] for key in ("engine", "chains", "iterations", "warmup")}
    rows, draws = {}, {"plain": [], "stockstan": []}
    for seed in given["seeds"]:
        overrides = {"sampler": sampler | {"seed": seed}, "recruitment.curve": given["curve"]}
        for program, runs in draws.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                rows[program, seed], found = pool.submit(
                    run, program, given["model"], overrides
                ).result()
            runs.append(found)
            print(program, seed, pd.Series(rows[program, seed]).round(3).to_dict(), flush=True)
    table = pd.DataFrame(rows).T.sort_index()
    speed = table["ESS a second"].groupby(level=0).mean()
    print(table.round(3).to_string(), agreement(draws).round(3).to_string(), sep="\n\n")
    print(f"\nstockstan gives {speed['stockstan'] / speed['plain']:.1f} times the ESS a second")


if __name__ == "__main__":
    main()
