"""Are the power and the covariate effect of a SIMULATED index recovered by the YDDM?"""

import argparse

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock
from stockstan.models.delay.simulate import simulate

TRUTH = {"power[cpue]": 0.6, "covariate_effect[cpue, sst]": 0.2}
RECIPE = {
    "model": "yddm",
    "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
    "indices": {"survey": {}, "cpue": {"power": "estimate", "covariates": "sst"}},
    "biology": {
        "natural_mortality": 0.4,
        "recruitment_age": 1,
        "maturity": [0, 0.5, 1],
        "growth": {"weights": [0.1, 0.28, 0.44, 0.57, 0.68]},
    },
    "priors": {"preset": "general"},
    "sampler": {"quick": True, "engine": "embedded"},
    "simulation": {
        "years": "1985-2024",
        "index_years": "1995-2024",
        "fishing_mortality": [0.05, 0.4, 0.7, 0.25],
        "sigma_r": 0.45,
        "sigma_f": 0.1,
        "sigma_index": 0.2,
        "power": {"cpue": TRUTH["power[cpue]"]},
        "covariate_effects": {"cpue": {"sst": TRUTH["covariate_effect[cpue, sst]"]}},
    },
}


def trial(seed: int) -> list[dict]:
    sst = np.random.default_rng([seed, 1]).normal(18, 1, 40)
    tables = {"covariates": pd.DataFrame({"year": range(1985, 2025), "sst": sst})}
    fit = models.fit(simulate(read_stock(RECIPE, tables=tables), seed).stock, Run())
    return [
        {"parameter": name, "truth": truth, "converged": fit.converged, **fit.parameters[name]}
        for name, truth in TRUTH.items()
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=12)
    rows = pd.DataFrame([row for seed in range(parser.parse_args().stocks) for row in trial(seed)])
    rows["covered"] = rows["truth"].between(rows["lower"], rows["upper"])
    summaries = {"truth": "first", "estimate": ["median", "min", "max"]}
    print(rows.groupby("parameter").agg(summaries | {"covered": "sum", "converged": "sum"}))
