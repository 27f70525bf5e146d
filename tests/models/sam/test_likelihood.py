"""SAM by maximum likelihood, on simulated stocks."""

import numpy as np
import pytest
from said import about
from sam_stocks import simulated, stock_of
from scipy import stats

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.problem import Run
from stockstan.models.sam.model import MODEL
from stockstan.models.sam.template import INDEX_SD, SD

ML = {"sampler.method": "ml"}


def fitted(tables, **overrides):
    return models.fit(stock_of(tables, ML | overrides), Run())


@pytest.fixture(scope="module")
def twenty():
    truths = [simulated(years=25, seed=seed) for seed in range(1, 21)]
    return [(truth, fitted(truth.tables)) for truth in truths]


def test_twenty_simulated_stocks_converge_from_the_default_start(twenty):
    assert all(fit.converged for _, fit in twenty)
    assert max(fit.diagnostics["max_gradient"] for _, fit in twenty) < 0.01


def test_their_intervals_hold_the_truth(twenty):
    inside = []
    for truth, fit in twenty:
        recruits = fit.series("recruits")
        inside += list(
            (recruits["lower"] < truth.numbers[:, 0]) & (truth.numbers[:, 0] < recruits["upper"])
        )
    assert 0.88 < np.mean(inside) < 0.99
    for name, sd in {"sigma_r": SD["sigma_r"], "sigma_index[survey]": INDEX_SD}.items():
        estimates = [fit.parameters[name]["estimate"] for _, fit in twenty]
        assert np.median(estimates) == pytest.approx(sd, rel=0.12)


@pytest.mark.parametrize(
    ("table", "column"), [("observations", "one_step_residual"), ("process_residuals", "residual")]
)
def test_their_residuals_are_standard_normal(twenty, table, column):
    residuals = np.concatenate([fit.tables[table][column].dropna() for _, fit in twenty])
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.05)
    assert stats.kurtosis(residuals) == pytest.approx(0, abs=0.3)


def test_every_estimate_is_that_at_the_maximum(twenty):
    fit = twenty[0][1]
    numbers = (
        fit.tables["at_age"].query("quantity == 'numbers'")["estimate"].to_numpy().reshape(-1, 5)
    )
    errors = fit.tables["standard_errors"].query("quantity == 'recruits'")
    np.testing.assert_allclose(fit.series("recruits")["estimate"], numbers[:, 0])
    np.testing.assert_allclose(np.exp(errors["estimate"]), numbers[:, 0])
    np.testing.assert_allclose(
        MODEL.replicate(fit, np.random.default_rng(1)).truth["recruits"], numbers[:, 0], 1e-6
    )
    assert fit.diagnostics["aic"] == pytest.approx(2 * 12 - 2 * fit.diagnostics["log_likelihood"])


def test_an_sd_that_runs_to_zero_is_named_and_its_draws_stay_small():
    tables = simulated(years=25).tables
    truth = simulated(years=25).numbers @ [0.1, 0.3, 0.6, 0.9, 1.4]
    tables["indices"].loc[tables["indices"]["index"] == "cpue", "value"] = truth
    fit = fitted(tables)
    assert "sigma_index[cpue]" in about(fit.warnings, "search_bound")["parameters"]
    assert fit.pooled("sigma_index[cpue]").max() < 0.2


def test_a_fixed_value_holds_a_range_bounds_and_other_priors_are_named_as_unused():
    priors = {
        "sigma_r": {"fixed": 0.7},
        "sigma_c": {"uniform": [0.4, 1]},
        "rho": {"normal": [0, 1]},
    }
    fit = fitted(simulated(years=20).tables, priors=priors)
    assert fit.parameters["sigma_r"]["estimate"] == 0.7
    assert fit.parameters["sigma_c"] == {
        "estimate": pytest.approx(0.4),
        "lower": None,
        "upper": None,
    }
    (held,) = (w for w in fit.warnings if "sigma_c" in w.fields.get("parameters", ()))
    value = held["names"]["items"][held["parameters"].index("sigma_c")]["value"]
    assert (held.topic, value) == ("search_bound", pytest.approx(0.4))
    verdict = judge(fit)
    assert held in next(check.covers for check in verdict.checks if check.name == "Bounds")
    assert held not in verdict.other_warnings
    assert about(fit.notes, "idle_prior")["names"]["items"] == ("rho",)


def test_the_likelihood_does_not_depend_on_the_units(twenty):
    tables = dict(twenty[0][0].tables)
    tables["catch_at_age"] = tables["catch_at_age"] * [1, *[1000] * 5]
    other = fitted(tables, **{"units.numbers": "fish"})
    assert other.diagnostics["aic"] == pytest.approx(twenty[0][1].diagnostics["aic"], abs=1e-3)
