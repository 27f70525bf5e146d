"""Survival errors, correlations, selectivity, mean weights and an uncertain M, after the fit.

The fits are short: these tests check what follows from each draw, against the cohorts.
"""

from dataclasses import replace

import delay_stocks as stocks
import numpy as np
import pytest
from delay_posterior import covariance
from numpy.testing import assert_allclose
from scipy import optimize, stats

import stockstan
from stockstan import models
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.evaluation import peels
from stockstan.inputs.load import with_overrides
from stockstan.models.delay import monthly, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.model import MODEL
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.priors import growth_of
from stockstan.models.peel import until
from stockstan.storage import load_assessment
from stockstan.storage.saved import save_assessment

SHORT = {"chains": 2, "iterations": 160, "warmup": 110, "engine": "embedded", "target_accept": 0.8}
UNCERTAIN_M = {"preset": "general", "natural_mortality_scale": {"lognormal": [0, 0.25]}}
DRAW, DRAWS = 7, 100


@pytest.fixture(scope="module", params=["yddm", "mddm"])
def full(request):
    settings, data = stocks.config(request.param, recruitment_age=1), stocks.with_mean_weights
    return stocks.stock(
        settings,
        data(request.param, 8),
        fishing__selectivity=[0.3, 0.7, 1],
        priors=UNCERTAIN_M,
        sampler=SHORT,
    )


@pytest.fixture(scope="module")
def fit(full, tmp_path_factory):
    """As it is read back from its folder."""
    folder = tmp_path_factory.mktemp("fit")
    save_assessment(models.fit(until(full, 2007), Run()), folder)
    return load_assessment(folder)


def cohorts_of(fit, recruits=(), f=(), deviations=()):
    """One saved draw, followed cohort by cohort, and then through the years given."""
    monthly = fit.stock.config.model == "mddm"
    parameters = {name: fit.pooled(name)[DRAW] for name in fit.parameters}
    return stocks.Cohorts(
        fit.stock,
        growth_of(fit.stock, Design.of(fit.stock).calendar),
        parameters,
        np.append(fit.pooled("recruits")[DRAW], recruits),
        np.append(fit.pooled("monthly_f" if monthly else "fishing_mortality")[DRAW], f),
        deviations=np.append(fit.pooled("survival_deviation")[DRAW], deviations),
    )


def errors_of(fit, cohorts, series):
    """A series' rows, its log errors in the draw, and their SD and correlation."""
    p, rows = cohorts.parameters, fit.tables["observations"]
    rows = rows.assign(position=rows.groupby("kind").cumcount()).query("series == @series")
    if series == "mean_weight":
        expected = cohorts.mean_weight(rows["year"]) * np.exp(p["weight_bias"])
        sigma, correlation = p["sigma_weight"], 0.6
    else:
        measured = [cohorts.measured(series, year, None) for year in rows["year"]]
        expected = p[f"catchability[{series}]"] * np.array(measured)
        sigma, correlation = p[f"sigma_index[{series}]"], p["index_correlation"]
    return rows, np.log(rows["observed"].to_numpy() / expected), sigma, correlation


def test_the_saved_series_are_those_of_the_cohorts(fit):
    cohorts = cohorts_of(fit)
    assert np.ptp(cohorts.deviations) > 0.01
    assert abs(cohorts.parameters["natural_mortality_scale"] - 1) > 1e-3
    assert_allclose(
        fit.pooled("biomass")[DRAW], cohorts.by_year(cohorts.biomass) / cohorts.steps, 1e-4
    )
    assert_allclose(fit.pooled("catch")[DRAW], cohorts.by_year(cohorts.catch), 1e-4)


def test_a_draws_reference_points_have_its_own_m_and_the_selectivity(fit):
    cohorts, f_msy = cohorts_of(fit), fit.pooled("f_msy")[DRAW]
    recent = cohorts.f.reshape(-1, cohorts.steps)[-fit.stock.config.reference_points.years :]
    season = recent.sum(axis=0) / recent.sum()
    best = optimize.minimize_scalar(
        lambda f: -cohorts.equilibrium(f * season)[0], bounds=(0.8 * f_msy, 1.2 * f_msy)
    ).x
    assert f_msy == pytest.approx(best, rel=1e-3)
    found = fit.pooled("msy")[DRAW], fit.pooled("b_msy")[DRAW]
    assert found == pytest.approx(cohorts.equilibrium(best * season), rel=1e-3)
    population = MODEL.population(fit, DRAWS, 1, None)
    assert population.msy_f_multiplier()[DRAW] == pytest.approx(best, rel=1e-3)
    assert population.equilibrium(best).catch[DRAW] == pytest.approx(found[0], rel=1e-3)


@pytest.mark.parametrize("series", ["b", "mean_weight"])
def test_each_values_likelihood_is_given_the_others_of_its_series(fit, series):
    rows, errors, sigma, correlation = errors_of(fit, cohorts_of(fit), series)
    whole = covariance(sigma, correlation, rows["year"].to_numpy())
    expected = [
        stats.multivariate_normal(cov=whole).logpdf(errors)
        - stats.multivariate_normal(cov=whole[np.ix_(rest, rest)]).logpdf(errors[rest])
        for rest in ~np.eye(len(errors), dtype=bool)
    ]
    saved = fit.draws["log_likelihood"][rows["kind"].iloc[0]][0, DRAW, rows["position"].to_numpy()]
    assert_allclose(saved, expected, atol=5e-3)


def test_the_hindcast_carries_each_series_last_error(fit, full):
    prediction = MODEL.predict_indices(fit, full, 2008)
    assert list(prediction.observations["index"]) == ["a", "b", "c", "mean_weight"]
    for column, series in ((0, "a"), (3, "mean_weight")):
        _, _, sigma, correlation = errors_of(fit, cohorts_of(fit), series)
        assert prediction.sigma[DRAW, column] == pytest.approx(sigma * (1 - correlation**2) ** 0.5)
        kind = "indices" if series == "a" else series
        table = fit.stock.tables[kind].copy()
        last = table.query("index == 'a'").index[-1] if series == "a" else 2007
        table.loc[last, table.columns[-1]] *= 2
        doubled = replace(fit, stock=replace(fit.stock, tables={**fit.stock.tables, kind: table}))
        rise = MODEL.predict_indices(doubled, full, 2008).log_median - prediction.log_median
        assert_allclose(rise[DRAW], correlation * np.log(2) * np.eye(4)[column], atol=1e-9)


def test_a_projection_follows_the_cohorts_through_its_own_errors(fit):
    population = MODEL.population(fit, DRAWS, 2, np.random.default_rng(1))
    first = population.start().fish(np.full(DRAWS, 0.4))
    second = first.next_year().fish(np.full(DRAWS, 0.2))
    recruits, f = ([getattr(x, name)[DRAW] for x in (first, second)] for name in ("recruits", "f"))
    cohorts = cohorts_of(fit, recruits, f, population.survival_deviations[:2, DRAW])
    catches = [first.catch[DRAW], second.catch[DRAW]]
    assert_allclose(catches, cohorts.by_year(cohorts.catch)[-2:], 1e-4)


def test_future_errors_have_their_stated_spread_and_carry_the_last_deviation(fit):
    copies, cohorts = 2000, cohorts_of(fit)
    population = MODEL.population(fit, DRAWS * copies, 1, np.random.default_rng(1))
    own, p = slice(DRAW * copies, (DRAW + 1) * copies), cohorts.parameters
    sigma, correlation = p["sigma_r"], p["recruitment_correlation"]
    last = np.log(fit.pooled("recruits")[DRAW, -1] / cohorts.curve(cohorts.parents(6)))
    first, second = np.log(population.recruitment_factors[:, own]) + sigma**2 / 2
    fresh = [first - correlation * (last + sigma**2 / 2), second - correlation * first]
    survival = population.survival_deviations[0, own] + p["sigma_survival"] ** 2 / 2
    normals = [*(fresh / (sigma * (1 - correlation**2) ** 0.5)), survival / p["sigma_survival"]]
    assert_allclose(np.mean(normals, axis=1), 0, atol=0.07)
    assert_allclose(np.cov(normals), np.eye(3), atol=0.1)
    steady = MODEL.population(fit, DRAWS, 1, None).recruitment_factors[:, DRAW]
    assert_allclose(np.log(steady), (last + sigma**2 / 2) * correlation ** np.r_[1, 2], atol=1e-4)


def test_the_forecast_carries_the_median_last_deviation(fit):
    posterior = Posterior.of(fit)
    middle, parents = posterior.medians, np.median(fit.pooled("ssb")[:, -1])
    shift = 0.5 * np.median(posterior.last_deviation) - middle.parameters["sigma_r"] ** 2 / 2
    expected = middle.curve.recruits(parents) * np.exp(shift)
    assert fit.forecast["recruits"]["estimate"] == pytest.approx(expected[0], rel=1e-4)


def test_replicates_have_the_correlations_of_the_fit(fit):
    one = replace(fit, draws=fit.draws.isel(chain=[0], draw=[DRAW]))
    rng = np.random.default_rng(1)
    tables = [MODEL.replicate(one, rng).stock.tables for _ in range(40)]
    for series, correlation in ("a", fit.pooled("index_correlation")[0]), ("mean_weight", 0.6):
        logs = np.log(
            [
                (x[series][series] if series in x else x["indices"].query("index == 'a'")["value"])
                for x in tables
            ]
        )[:, -4:]
        logs -= logs.mean(axis=0)
        found = np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1]
        assert found == pytest.approx(correlation, abs=0.2)


def stan_data(stock):
    design = Design.of(stock)
    return (monthly if design.calendar.monthly else yearly).pilot(design).data


@pytest.mark.parametrize("model", ["yddm", "mddm"])
@pytest.mark.parametrize(
    ("longer", "simpler"),
    [
        ({"fishing.selectivity": [1, 1, 1, 1, 1, 1]}, {}),
        ({"priors.natural_mortality_scale": {"fixed": 1.3}}, {"biology.natural_mortality": 0.65}),
    ],
)
def test_flat_selectivity_and_a_fixed_scale_give_stan_the_simpler_model(model, longer, simpler):
    stock = stocks.stock(stocks.config(model), priors__preset="general")
    np.testing.assert_equal(*(stan_data(with_overrides(stock, x)) for x in (longer, simpler)))


def test_a_fixed_scale_gives_the_fit_and_the_future_of_that_m():
    stock = stocks.stock(priors__preset="general", sampler=SHORT)
    changes = (
        {"priors.natural_mortality_scale": {"fixed": 1.3}},
        {"biology.natural_mortality": 0.65},
    )
    scaled, plain = (models.fit(with_overrides(stock, change), Run()) for change in changes)
    assert (scaled.parameters, scaled.reference_points) == (
        plain.parameters,
        plain.reference_points,
    )
    catches = [MODEL.population(x, 9, 1, None).start().fish(None).catch for x in (scaled, plain)]
    np.testing.assert_array_equal(*catches)


@pytest.mark.parametrize(
    ("selectivity", "message"),
    [([0.3, 0.8], "must be 1"), ([35, 80, 1], "0.35 for 35%"), ([-0.1, 1], "fishing.selectivity")],
)
def test_an_impossible_selectivity_is_refused(selectivity, message):
    with pytest.raises(InputError, match=message):
        stocks.stock(fishing__selectivity=selectivity)


@pytest.mark.parametrize(("table", "message"), [("mean_weight", "2009"), ("catch", "2001")])
def test_a_mean_weight_needs_a_year_with_fishing(table, message):
    data = stocks.with_mean_weights()
    if table == "catch":
        data["catch"].loc[0, "catch"] = 0
    else:
        data["mean_weight"].loc[5, "year"] = 2009
    with pytest.raises(InputError, match=f"year {message}"):
        models.check(stocks.stock(data=data))


def test_later_years_carry_the_deviation_of_known_recruits(fit):
    population, known = MODEL.population(fit, DRAWS, 2, None), 3000.0
    first = population.start(recruits=known).fish(None)
    second = first.next_year().fish(None)
    third = second.next_year().fish(None)
    parents = fit.pooled("ssb")[:, -1], first.ssb, second.ssb
    expected = [population.curve.recruits(ssb) for ssb in parents]
    deviation = np.log(known / expected[0])
    assert_allclose(np.log(second.recruits / expected[1]), deviation / 2, atol=1e-4)
    assert_allclose(np.log(third.recruits / expected[2]), deviation / 4, atol=1e-4)


def test_an_index_of_fish_that_are_never_selected_is_refused():
    index = {"measures": "exploitable_biomass", "ages": 0}
    with pytest.raises(InputError, match=r"indices\.a"):
        models.check(stocks.stock(fishing__selectivity=[0, 1], indices={"a": index}))


def test_a_correlation_cannot_be_log_uniform_from_zero():
    with pytest.raises(InputError, match="give a range"):
        models.check(stocks.stock(priors={"index_correlation": "loguniform"}))


@pytest.mark.parametrize("name", ["initial_depletion", "natural_mortality_scale"])
def test_holding_one_parameter_leaves_the_priors_of_the_others(name):
    stock = stocks.stock(priors=UNCERTAIN_M)
    before, after = (
        Design.of(x).priors.stated for x in (stock, peels.with_fixed(stock, {name: 0.7}))
    )
    assert {key for key in before if before[key] != after.get(key)} <= {name}


@pytest.mark.filterwarnings("ignore:Th(is|e) fit has not converged")
@pytest.mark.parametrize("msy", ["deterministic", "stochastic"])
def test_spawners_that_are_never_fished_still_get_advice(msy):
    settings = stocks.config(recruitment_age=1, maturity=[0.5, 1])
    priors = {"preset": "general", "steepness": {"fixed": 0.9}}
    stock = stocks.stock(settings, fishing__selectivity=[0, 1], priors=priors, sampler=SHORT)
    overrides = {"reference_points": {"msy": msy, "stochastic_runs": 100}, "projection.runs": 100}
    overrides["projection.rule"] = {"ssb_limit": 2000, "f_target": {"value": 0.3}}
    advice = stockstan.project(stockstan.Fit(models.fit(stock, Run())), overrides=overrides)
    assert any("ssb_ban: in 100.0% of the draws" in warning for warning in advice.warnings)
    assert 0 < advice.reference_points().loc["ssb_ban", "estimate"] < 2000
