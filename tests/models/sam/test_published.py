"""Real stocks at the default settings, against their published assessments."""

import numpy as np
import pandas as pd
import pytest

from stockstan import models
from stockstan.engines.interface import Run
from stockstan.inputs.load import read_stock, with_overrides

pytestmark = pytest.mark.slow

_NAMES = ("sigma_r", "sigma_index[young]", "sigma_index[3]", "sigma_index[4]")
# Maximum-likelihood values: the four SDs above, SSB in 2023 (kt), and any other parameters.
CHUB_MACKEREL = {
    "base": ((0.73, 1.20, 0.61, 0.48), 275, {"power[young]": 2.05, "break_point": 849}),
    "beverton_holt": ((0.74, 1.21, 0.61, 0.48), 261, {"power[young]": 2.05, "rho": 0.959}),
    "no_ssb_2023": ((0.73, 1.13, 0.59, 0.40), 549, {"power[young]": 1.99, "break_point": 880}),
    "linear": ((0.76, 1.62, 0.60, 0.48), 227, {"break_point": 848}),
    "all_powers": (
        (0.73, 1.20, 0.66, 0.49),
        405,
        {"power[young]": 1.95, "power[3]": 0.85, "power[4]": 0.68, "break_point": 883},
    ),
}


def converged_fit(stock):
    fit = models.fit(stock, Run())
    assert fit.converged
    assert fit.diagnostics["divergences"] == 0
    return fit


@pytest.mark.parametrize("scenario", CHUB_MACKEREL)
def test_chub_mackerel_intervals_hold_the_published_values(external, scenario):
    stock = read_stock(external / "chub_mackerel" / "sam.yaml")
    fit = converged_fit(with_overrides(stock, stock.config.sensitivity.get(scenario, {})))
    sds, ssb, others = CHUB_MACKEREL[scenario]
    values = {**fit.parameters, "ssb": fit.series("ssb").loc[2023]}
    for name, published in {**dict(zip(_NAMES, sds, strict=True)), **others, "ssb": ssb}.items():
        assert values[name]["lower"] < published < values[name]["upper"], name


def test_north_sea_cod_is_within_a_tenth_of_the_published_series(external):
    folder = external / "north_sea_cod"
    fit = converged_fit(read_stock(folder / "sam.yaml"))
    published = pd.read_csv(folder / "published" / "yearly_derived.csv", index_col=["name", "year"])
    for ours, theirs in {
        "ssb": "logssb",
        "fishing_mortality": "logfbar",
        "recruits": "logR",
    }.items():
        ratio = fit.series(ours)["estimate"] / np.exp(published.loc[theirs, "estimate"])
        assert len(ratio) == 53
        assert (abs(ratio - 1) < 0.1).mean() >= 0.9, ours


def test_red_seabream_intervals_hold_the_vpa_figures(repo):
    fit = converged_fit(read_stock(repo / "configs" / "red_seabream_sam.yaml"))
    by_vpa = {
        ("biomass", 1986): 20176,
        ("biomass", 2024): 21272,
        ("ssb", 1986): 13205,
        ("ssb", 2024): 13750,
        ("recruits", 2024): 16776,
    }
    for (quantity, year), published in by_vpa.items():
        value = fit.series(quantity).loc[year]
        assert value["lower"] < published < value["upper"], (quantity, year)
