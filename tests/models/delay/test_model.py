"""Whole fits. The short ones check what follows from the draws, not the draws themselves."""

import delay_stocks as stocks
import numpy as np
import pandas as pd
import pytest
from delay_posterior import catch_log_density
from said import about, topics

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.inputs.load import with_overrides
from stockstan.models.delay.design import Design
from stockstan.models.delay.model import MODEL
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.priors import growth_of
from stockstan.models.delay.stan_data import shared_data
from stockstan.models.peel import until

SHORT = {"chains": 2, "iterations": 160, "warmup": 110, "engine": "embedded", "target_accept": 0.8}
INDICES = {"a": {"ages": 0, "months": [9, 1]}, "b": {"ages": "1+", "months": [2, 6]}}


def fitted(stock, cores=None):
    return models.fit(with_overrides(stock, {"sampler": SHORT}), Run(cores))


@pytest.fixture(scope="module", params=["yddm", "mddm"])
def full(request):
    data = stocks.tables(request.param, 8)
    data["catch"].loc[[1, 3], "catch"] = [0, np.nan]
    return stocks.stock(stocks.config(request.param), data, indices=INDICES)


@pytest.fixture(scope="module")
def fit(full):
    return fitted(until(full, 2007))


def cohorts_of(fit, draw, recruits=None, f=None):
    """One saved draw, followed cohort by cohort, with a year more if that is given."""
    posterior = Posterior.of(fit)
    parameters = {name: x[draw] for name, x in posterior.parameters.items()}
    recruits = np.append(posterior.recruits[draw], [] if recruits is None else recruits)
    f = np.append(posterior.f[draw], [] if f is None else f)
    growth = growth_of(fit.stock, posterior.design.calendar)
    deviations = np.append(posterior.survival_deviation[draw], 0)
    return stocks.Cohorts(fit.stock, growth, parameters, recruits, f, deviations=deviations)


def test_the_saved_series_are_those_of_the_cohorts(fit):
    cohorts = cohorts_of(fit, 7)
    by_year = (-1, cohorts.steps)
    np.testing.assert_allclose(
        fit.pooled("biomass")[7], cohorts.biomass.reshape(by_year).mean(1), 1e-3
    )
    np.testing.assert_allclose(fit.pooled("catch")[7], cohorts.catch.reshape(by_year).sum(1), 1e-3)


def test_a_zero_catch_has_no_f_and_a_missing_one_keeps_its_f(fit):
    f = Posterior.of(fit).f.reshape(100, -1)
    assert (f[:, 1] == 0).all()
    assert (f[:, 3] >= 0.0099).all()
    assert fit.tables["observations"].query("kind == 'catch'").shape[0] == f.shape[1] - 2


def test_estimates_follow_from_the_medians_and_probabilities_from_the_draws(fit):
    ssb0 = np.median(fit.pooled("ssb0"))
    k_per_ssb0 = fit.pooled("k")[0] / fit.pooled("ssb0")[0]
    assert fit.reference_points["k"]["estimate"] == pytest.approx(ssb0 * k_per_ssb0)
    assert fit.reference_points["msy"]["upper"] == pytest.approx(
        np.quantile(fit.pooled("msy"), 0.975)
    )
    assert fit.probabilities["b_below_msy"] == (fit.pooled("b_ratio")[:, -1] < 1).mean()


def test_a_years_kobe_ratios_use_its_own_season(fit):
    """Fish for ever at the last year's F over its ratio, and the stock is at that year's Bmsy."""
    draw = Posterior.of(fit)[np.array([3])]
    cohorts, life = cohorts_of(fit, 3), draw.design.life
    ages = np.arange(len(cohorts.weight))

    def equilibrium(f):
        step_f = f[(ages + cohorts.month) % life.steps]
        z = cohorts.m + step_f
        biomass = np.exp(z - np.cumsum(z)) * cohorts.weight
        spr = (biomass * cohorts.mature)[:: life.steps].sum()
        recruits = draw.curve.equilibrium_recruits(spr)[0]
        return recruits * (biomass @ (step_f / z * (1 - np.exp(-z)))), recruits * biomass.sum()

    best = draw.f[0, -1] / fit.pooled("f_ratio")[3, -1]
    (less, _), (most, biomass), (more, _) = (equilibrium(best * x) for x in (0.99, 1, 1.01))
    assert less < most > more
    expected = fit.pooled("biomass")[3, -1] / (biomass / life.steps)
    assert fit.pooled("b_ratio")[3, -1] == pytest.approx(expected, rel=1e-4)


def test_a_noise_free_year_of_projection_is_that_of_the_cohorts(fit):
    harvest = MODEL.population(fit, 100, 1, None).start().fish(None)
    cohorts = cohorts_of(fit, 5, harvest.recruits[5], Posterior.of(fit).f[5, -3:].mean(axis=0))
    assert harvest.recruits[5] == pytest.approx(cohorts.curve(cohorts.parents(7)), rel=1e-3)
    assert harvest.catch[5] == pytest.approx(cohorts.catch[-cohorts.steps :].sum(), rel=1e-3)


def test_the_forecast_has_median_recruits_and_an_interval_with_their_error(fit):
    forecast, middle = fit.forecast, Posterior.of(fit).medians
    median = middle.curve.recruits(forecast["ssb"]["estimate"]) * np.exp(
        -(middle.parameters["sigma_r"] ** 2) / 2
    )
    assert forecast["year"] == 2008
    assert forecast["recruits"]["estimate"] == pytest.approx(median[0], rel=1e-5)
    assert (
        forecast["biomass"]["lower"]
        < forecast["biomass"]["estimate"]
        < forecast["biomass"]["upper"]
    )


def test_the_hindcast_takes_the_held_out_catch(fit, full):
    prediction = MODEL.predict_indices(fit, full, 2008)
    catch = full.tables["catch"]
    halved = catch.assign(catch=catch["catch"] / np.where(catch["year"] == 2008, 2, 1))
    lighter = MODEL.predict_indices(
        fit, type(full)(full.config, {**full.tables, "catch": halved}), 2008
    )
    assert list(prediction.observations["index"]) == ["a", "b", "c"]
    # A yearly index is of the start of the year, before any catch.
    gain = lighter.log_median - prediction.log_median
    assert (gain > 0).all() if fit.stock.config.model == "mddm" else (gain == 0).all()


def test_a_replicate_keeps_the_layout_and_scatters_about_its_truth(fit):
    replicate = MODEL.replicate(fit, np.random.default_rng(1))
    old, new = fit.stock.tables["catch"]["catch"], replicate.stock.tables["catch"]["catch"]
    assert ((old == 0) == (new == 0)).all()
    assert (old.isna() == new.isna()).all()
    assert 0 < np.log(new / old).abs().median() < 1
    assert (
        np.isclose(fit.pooled("biomass"), replicate.truth["biomass"], rtol=1e-5).all(axis=1).any()
    )


def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores(fit, full):
    np.testing.assert_array_equal(fitted(until(full, 2007), 1).pooled("ssb0"), fit.pooled("ssb0"))


def test_the_forecast_takes_next_years_monthly_catch():
    stock = stocks.stock(stocks.config("mddm"), fishing__next_year_catch=[0, 0, *[20] * 10])
    catch = fitted(stock).forecast["catch"]
    assert list(catch.values()) == pytest.approx([200] * 3)


def test_fixed_priors_hold():
    fixed = {"fishing_mortality": 0.6, "steepness": 0.7, "sigma_r": 0.5, "sigma_index": 0.2}
    fit = fitted(stocks.stock(priors={name: {"fixed": x} for name, x in fixed.items()}))
    for name, value in fixed.items():
        np.testing.assert_allclose(fit.pooled(name.replace("index", "index[a]")), value, 1e-5)
    assert about(fit.warnings, "fixed_f")["f"] == 0.6


def test_stan_meets_the_same_numbers_in_other_units():
    data = stocks.tables()
    data["catch"]["catch"] /= 1000
    growth = {"omega": 90, "rho": 1, "w0": 25}
    units = {"catch": "kt", "weight": "g", "numbers": "billion"}
    other = shared_data(Design.of(stocks.stock(stocks.config(growth=growth), data, units=units)))
    for name, value in shared_data(Design.of(stocks.stock())).items():
        factor = 1000 if name == "term_weight" else 1  # which the catchability takes up
        np.testing.assert_allclose(
            np.multiply(other[name], factor), value, 1e-8, 1e-10, err_msg=name
        )


def test_a_fit_to_split_catches_warns_that_they_are_not_observed():
    fishing = {"monthly_shares": [1] * 12, "yearly_catch": "split"}
    stock = stocks.stock(stocks.config("mddm"), stocks.tables(), fishing=fishing)
    assert about(fitted(stock).warnings, "split_months").fields == {"count": 7, "total": 7}


def test_a_yearly_total_is_one_observation_with_the_likelihood_of_its_sum():
    data = stocks.tables("mddm")
    early = data["catch"]["year"] < 2005
    totals = data["catch"][early].groupby("year", as_index=False)["catch"].sum()
    data["catch"] = pd.concat([totals, data["catch"][~early]])
    fit = fitted(stocks.stock(stocks.config("mddm"), data, priors__preset="general"))
    rows = fit.tables["observations"].query("kind == 'catch'")
    assert rows["month"].isna().tolist() == [True] * 4 + [False] * 36
    np.testing.assert_allclose(rows["observed"], data["catch"]["catch"])
    log_likelihood = fit.draws["log_likelihood"]["catch"][0, 7].sum()
    assert log_likelihood == pytest.approx(catch_log_density(cohorts_of(fit, 7)), abs=0.05)
    assert "split_months" not in topics(fit.warnings)
    assert len(MODEL.replicate(fit, np.random.default_rng(1)).stock.tables["catch"]) == 40
