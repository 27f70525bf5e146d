"""Does the MDDM find the biomass of SIMULATED stocks with 29 yearly and 18 monthly years of catch?

The stocks come from examples/simulated_jack_mackerel.yaml; that of seed 1 is the one shipped.
"""

import argparse
from pathlib import Path

import pandas as pd

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.interface import Run
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.delay.simulate import simulate

RECIPE = Path(__file__).parent.parent / "examples/simulated_jack_mackerel.yaml"


def trial(seed: int, preset: str, yearly_catch: str) -> dict:
    simulated = simulate(read_stock(RECIPE), seed)
    overrides = {"priors.preset": preset, "fishing.yearly_catch": yearly_catch}
    overrides["sampler"] = {"quick": True, "engine": "embedded"}
    fit = models.fit(with_overrides(simulated.stock, overrides), Run())
    ratios = fit.series("biomass").div(simulated.truth["biomass"], axis=0)
    verdict = judge(fit)
    return {
        "years covered": int(((ratios["lower"] < 1) & (ratios["upper"] > 1)).sum()),
        "least estimate / truth": round(ratios["estimate"].min(), 2),
        "greatest": round(ratios["estimate"].max(), 2),
        **{
            name: "{estimate:.3g} ({lower:.3g} to {upper:.3g})".format(**fit.parameters[name])
            for name in ("ssb0", "sigma_c", "sigma_trend")
        },
        **{key: round(fit.diagnostics[key], 3) for key in ("max_rhat", "min_ess_bulk")},
        "seconds": round(fit.diagnostics["sampling_seconds"]),
        "verdict": f"{verdict.colour} {'; '.join(verdict.red or verdict.yellow)}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--preset", default="general", choices=["general", "thesis"])
    parser.add_argument("--yearly-catch", default="total", choices=["total", "split"])
    given = parser.parse_args()
    rows = {seed: trial(seed, given.preset, given.yearly_catch) for seed in given.seeds}
    print(pd.DataFrame(rows).to_string())
