"""Fit the yearly delay-difference model to red seabream from DataFrames, beside FRA's VPA.

Run it from the root of a clone. It writes results/red_seabream.png.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import stockstan

config = {
    "name": "Red seabream",
    "model": "yddm",
    "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
    "biology": {
        "natural_mortality": 0.17,
        "recruitment_age": 1,
        "maturity": [0, 0, 0.5, 1],
        "growth": {"weights": [0.136, 0.382, 0.742, 1.189, 1.694, 2.230]},
    },
    "recruitment": {"curve": "beverton_holt"},
}
tables = {
    "catch": pd.read_csv("examples/red_seabream/catch.csv"),
    "indices": pd.read_csv("examples/red_seabream/index.csv"),
    "mean_weight": pd.read_csv("examples/red_seabream/mean_weight.csv"),
}
fit = stockstan.fit(config, tables, quick=True)
print(fit.reference_points(), fit.verdict, *fit.warnings, sep="\n")

vpa = stockstan.fit("configs/red_seabream_vpa.yaml").timeseries.query("quantity == 'biomass'")
figure, (left, right) = plt.subplots(
    1, 2, figsize=(10, 3.6), width_ratios=(3, 2), layout="constrained"
)
stockstan.figures.timeseries(fit, "biomass", ax=left)
(line,) = left.plot(vpa["year"], vpa["estimate"], "k--")
left.legend([left.lines[0], line], ["YDDM, with its 95% interval", "Tuned VPA"], loc="upper right")
left.set_ylim(top=1.15 * left.get_ylim()[1])  # room for the legend
stockstan.figures.kobe(fit, ax=right)
Path("results").mkdir(exist_ok=True)
figure.savefig("results/red_seabream.png", dpi=110)
