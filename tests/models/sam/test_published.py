"""Real stocks at the default settings, against their published assessments."""

import numpy as np
import pandas as pd
import pytest
from aged_stocks import published as fra_table

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock, with_overrides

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
CHUB_AIC = {"base": 1180.55, "beverton_holt": 1179.39, "linear": 1203.14, "all_powers": 1182.62}
# TMB's objective, and its number of parameters.
ICES = {
    "north_sea_cod": (145.5167, 34),
    "north_sea_saithe": (323.9940, 30),
    "western_baltic_herring": (414.8587, 22),
}
ML = {"sampler.method": "ml"}


def converged_fit(stock):
    fit = models.fit(stock, Run())
    assert fit.converged
    assert fit.diagnostics["divergences"] <= 0.001 * fit.diagnostics["draws"]
    return fit


@pytest.mark.slow
@pytest.mark.parametrize("scenario", CHUB_MACKEREL)
def test_chub_mackerel_intervals_hold_the_published_values(external, scenario):
    stock = read_stock(external / "chub_mackerel" / "sam.yaml")
    fit = converged_fit(with_overrides(stock, stock.config.sensitivity.get(scenario, {})))
    sds, ssb, others = CHUB_MACKEREL[scenario]
    values = {**fit.parameters, "ssb": fit.series("ssb").loc[2023]}
    for name, published in {**dict(zip(_NAMES, sds, strict=True)), **others, "ssb": ssb}.items():
        assert values[name]["lower"] < published < values[name]["upper"], name


@pytest.mark.parametrize("scenario", CHUB_MACKEREL)
def test_chub_mackerel_by_maximum_likelihood_is_the_papers_fit(external, scenario):
    # The paper's bent sticks are local optima. More starts can find an AIC that is 0.14 lower.
    one_start = ML | {"sampler.jitter": 0}
    stock = read_stock(external / "chub_mackerel" / "sam.yaml", overrides=one_start)
    fit = models.fit(with_overrides(stock, stock.config.sensitivity.get(scenario, {})), Run())
    sds, ssb, others = CHUB_MACKEREL[scenario]
    assert fit.converged
    for name, published in {**dict(zip(_NAMES, sds, strict=True)), **others}.items():
        half_a_digit = 0.5 if name == "break_point" else 0.005
        assert fit.parameters[name]["estimate"] == pytest.approx(published, abs=half_a_digit), name
    if scenario != "linear":  # whose mean is further from its mode: see the next test
        assert fit.series("ssb")["estimate"][2023] == pytest.approx(ssb, rel=0.03)
    if scenario in CHUB_AIC:
        assert fit.diagnostics["aic"] == pytest.approx(CHUB_AIC[scenario], abs=0.005)


@pytest.mark.slow
def test_the_papers_ssb_is_the_mean_given_the_estimated_parameters(external):
    stock = read_stock(external / "chub_mackerel" / "sam.yaml")
    stock = with_overrides(stock, stock.config.sensitivity["linear"])
    estimates = models.fit(with_overrides(stock, ML), Run()).parameters
    held = [name for name in estimates if not name.startswith(("initial", "sigma_survival"))]
    priors = {name: {"fixed": estimates[name]["estimate"]} for name in held}
    fit = converged_fit(with_overrides(stock, {"priors": priors}))
    assert fit.pooled("ssb")[:, -1].mean() == pytest.approx(227, rel=0.015)


def published_series(folder):
    table = pd.read_csv(folder / "published" / "yearly_derived.csv", index_col=["name", "year"])
    names = {"ssb": "logssb", "fishing_mortality": "logfbar", "recruits": "logR"}
    return {ours: table.loc[theirs] for ours, theirs in names.items()}


@pytest.mark.parametrize("name", ICES)
def test_an_ices_stock_by_maximum_likelihood_is_the_r_packages_fit(external, name):
    fit = models.fit(read_stock(external / name / "sam.yaml", overrides=ML), Run())
    objective, parameters = ICES[name]
    assert fit.converged
    assert -fit.diagnostics["log_likelihood"] == pytest.approx(objective, abs=1e-4)
    assert fit.diagnostics["estimated_parameters"] == parameters
    errors = fit.tables["standard_errors"].set_index(["quantity", "year"])["standard_error"]
    for quantity, theirs in published_series(external / name).items():
        assert list(fit.series(quantity).index) == list(theirs.index)
        np.testing.assert_allclose(
            fit.series(quantity)["estimate"], np.exp(theirs["estimate"]), 1e-5
        )
        np.testing.assert_allclose(errors[quantity], theirs["se"], 0.001)
    if (path := external / name / "published" / "one_step_residuals.csv").exists():
        ours, theirs = (
            fit.tables["observations"].dropna(subset="one_step_residual"),
            pd.read_csv(path),
        )
        keys = ["year", "series", "age"]
        ours = ours.assign(age=ours["age"].astype(float))
        both = ours.merge(theirs.astype({"age": float}), on=keys, suffixes=("_fit", ""))
        assert len(both) == (theirs["year"] > theirs["year"].min() + 1).sum()
        assert np.sqrt(((both["one_step_residual"] - both["residual"]) ** 2).mean()) < 0.12


def test_the_herrings_configuration_file_gives_the_same_fit(external):
    folder = external / "western_baltic_herring"
    overrides = {"indices": None, "sam": {"configuration": "model.cfg"}, **ML}
    fit = models.fit(read_stock(folder / "sam.yaml", overrides=overrides), Run())
    assert -fit.diagnostics["log_likelihood"] == pytest.approx(414.8587, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("name", ICES)
def test_an_ices_stock_by_mcmc_is_within_a_tenth_of_the_r_packages_fit(external, name):
    fit = converged_fit(read_stock(external / name / "sam.yaml"))
    for quantity, theirs in published_series(external / name).items():
        np.testing.assert_allclose(
            fit.series(quantity)["estimate"], np.exp(theirs["estimate"]), 0.1
        )


@pytest.mark.slow
def test_red_seabream_intervals_hold_the_vpa_figures(repo):
    fit = converged_fit(read_stock(repo / "configs" / "red_seabream_sam.yaml"))
    by_vpa = fra_table("summary").assign(recruits=fra_table("numbers_at_age").iloc[:, 0])
    for quantity in ("biomass", "ssb", "recruits"):
        ours = fit.series(quantity)
        assert by_vpa[quantity].between(ours["lower"], ours["upper"]).all(), quantity
