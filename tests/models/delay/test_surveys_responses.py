"""Powers, covariates, known errors and the time of year, from the simulator to the hindcast."""

import delay_stocks as stocks
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.delay.model import MODEL
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.simulate import simulate
from stockstan.models.peel import until

YEARS = np.arange(1985, 2025)
SST = pd.Series(np.random.default_rng(7).normal(18, 1.5, len(YEARS)), YEARS)
RECIPE = stocks.config(recruitment_age=1) | {
    "indices": {
        "survey": {"time_of_year": 0.5},
        "cpue": {"power": "estimate", "covariates": "sst"},
    },
    "priors": {"index_correlation": {"fixed": 0}},
    "sampler": {"chains": 2, "iterations": 700, "warmup": 400, "engine": "embedded"},
    "simulation": {
        "years": "1985-2024",
        "fishing_mortality": [0.02, 0.9, 0.2],
        "sigma_index": 0.12,
        "power": {"cpue": 0.5},
        "covariate_effects": {"cpue": {"sst": -0.25}},
    },
}


def recipe(**overrides):
    covariates = pd.DataFrame({"year": YEARS, "sst": SST.to_numpy()})
    return read_stock(RECIPE, tables={"covariates": covariates}, overrides=overrides)


@pytest.fixture(scope="module")
def full():
    stock = simulate(recipe(), seed=1).stock
    errors = stock.tables["indices"].query("index == 'survey'").assign(value=0.1)
    return type(stock)(stock.config, {**stock.tables, "index_se": errors})


@pytest.fixture(scope="module")
def fit(full):
    return models.fit(until(full, 2023), Run())


def test_the_simulator_follows_the_index_equation():
    simulated = simulate(recipe(**{"simulation.sigma_index": 0}), seed=1)
    truth = simulated.truth
    values = simulated.stock.tables["indices"].pivot(index="year", columns="index", values="value")
    cpue = truth["biomass"] ** 0.5 * np.exp(-0.25 * (SST - SST.mean()) / SST.std())
    survey = truth["biomass"] * np.exp(-0.5 * (0.5 + truth["fishing_mortality"]))
    np.testing.assert_allclose(values["cpue"], cpue / cpue.mean(), rtol=3e-4)
    np.testing.assert_allclose(values["survey"], survey / survey.mean(), rtol=3e-4)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"simulation.power": {"cpu": 0.5}}, "simulation.power.cpu: there is no such index"),
        ({"simulation.covariate_effects": {"survey": {"sst": 1}}}, "indices.survey.covariates"),
    ],
)
def test_a_truth_that_no_index_has_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        simulate(with_overrides(recipe(), overrides), seed=1)


@pytest.mark.parametrize(
    ("name", "truth", "widest"),
    [("power[cpue]", 0.5, 0.3), ("covariate_effect[cpue, sst]", -0.25, 0.12)],
)
def test_a_simulated_truth_is_recovered(fit, name, truth, widest):
    value = fit.parameters[name]
    assert value["lower"] < truth < value["upper"] < value["lower"] + widest


def test_the_saved_likelihood_has_the_known_errors_and_the_time_of_year(fit):
    rows = fit.tables["observations"].query("kind == 'index'").reset_index()
    rows = rows[rows["series"] == "survey"]
    z = 0.5 + fit.pooled("fishing_mortality")[3]
    median = fit.pooled("catchability[survey]")[3] * fit.pooled("biomass")[3] * np.exp(-z / 2)
    sigma = np.hypot(0.1, fit.pooled("sigma_index[survey]")[3])
    expected = stats.norm.logpdf(np.log(rows["observed"] / median), 0, sigma)
    saved = fit.draws["log_likelihood"]["index"][0, 3, rows.index]
    np.testing.assert_allclose(saved, expected, atol=1e-3)


def test_the_hindcast_standardises_a_covariate_by_the_fitted_years_alone(fit, full):
    covariates = full.tables["covariates"].copy()
    covariates.loc[2024, "sst"] += 3
    warmer = type(full)(full.config, {**full.tables, "covariates": covariates})
    usual, other = (MODEL.predict_indices(fit, stock, 2024) for stock in (full, warmer))
    effect = Posterior.of(fit).parameters["covariate_effect[cpue, sst]"]
    assert list(usual.observations["index"]) == ["survey", "cpue"]
    expected = np.outer(effect * 3 / SST.loc[:2023].std(), [0, 1])
    np.testing.assert_allclose(other.log_median - usual.log_median, expected, atol=1e-9)
    np.testing.assert_allclose(usual.sigma[:, 0], np.hypot(0.1, fit.pooled("sigma_index[survey]")))
