import numpy as np
import pandas as pd
import pytest
from said import about, topics
from sam_stocks import simulated, stock_of

from stockstan import models, storage
from stockstan.engines.problem import Run
from stockstan.inputs.load import with_overrides
from stockstan.models.interface import DynamicModel
from stockstan.models.peel import until
from stockstan.models.sam import template
from stockstan.models.sam.model import MODEL

SHORT = {"chains": 2, "iterations": 500, "warmup": 200, "engine": "embedded"}
WEIGHT, M = template.WEIGHT, template.NATURAL_MORTALITY


@pytest.fixture(scope="module")
def truth():
    return simulated(years=26)


@pytest.fixture(scope="module")
def full(truth):
    """1999-2024, with a zero catch, an empty one and a zero in the survey."""
    tables = {name: table.copy() for name, table in truth.tables.items()}
    tables["catch_at_age"].iloc[3, 1], tables["catch_at_age"].iloc[10, 5] = 0, np.nan
    tables["indices"].loc[7, "value"] = 0
    return stock_of(tables, {"sampler": SHORT})


@pytest.fixture(scope="module")
def fit(full):
    return models.fit(until(full, 2023), Run())


@pytest.fixture(scope="module")
def walk_fit():
    """Random-walk recruitment, a scaled catch, and 2024 with indices only."""
    # Seed 1 has a spike of F in the scaled year, which no model can tell from the scaling.
    tables = simulated(years=12, seed=2).tables
    tables["catch_at_age"].iloc[-1, 1:] = 0
    tables["catch_at_age"].iloc[5, 1:] /= 2
    overrides = {
        "recruitment.curve": "random_walk",
        "sam.catch_scaling_years": 2018,
        "sampler": SHORT | {"chains": 1},
    }
    return models.fit(stock_of(tables, overrides), Run())


def test_a_simulated_stock_is_recovered(fit, truth):
    assert isinstance(MODEL, DynamicModel)
    assert fit.converged
    true_series = {
        "biomass": truth.numbers @ WEIGHT,
        "ssb": truth.numbers @ (WEIGHT * template.MATURITY),
        "recruits": truth.numbers[:, 0],
        "fishing_mortality": truth.f.mean(axis=1),
    }
    for quantity, values in true_series.items():
        found, values = fit.series(quantity), values[:-1]
        assert ((found["lower"] < values) & (values < found["upper"])).mean() >= 0.8, quantity
        assert np.median(abs(found["estimate"] / values - 1)) < 0.1, quantity
    true_parameters = {
        **template.SD,
        "rho": template.RHO,
        "sigma_index[survey]": template.INDEX_SD,
        "catchability[cpue]": 0.001,
        "catchability[survey, age 2-3]": 0.01,
    }
    for name, value in true_parameters.items():
        assert 0.005 < (fit.pooled(name) < value).mean() < 0.995, name


def test_missing_observations_are_neither_fitted_nor_hidden(fit):
    rows = fit.tables["observations"]
    assert rows.groupby("kind").size().to_dict() == {"catch": 25 * 5 - 2, "index": 25 * 4 - 1}
    places = about(fit.notes, "missing_catch")["places"]
    assert [(place["year"], place["ages"]) for place in places] == [(2002, (1,)), (2009, (5,))]
    assert (rows["residual"] / rows["sigma"]).groupby(rows["kind"]).std().between(0.5, 1.2).all()


def test_the_forecast_keeps_f_and_takes_the_curves_median(fit):
    n, f = fit.pooled("numbers_at_age")[:, -1], fit.pooled("f_at_age")[:, -1]
    ssb, alive = n @ (WEIGHT * template.MATURITY), n * np.exp(-f - M)
    recruits = fit.pooled("slope") * ssb / (1 + ssb / fit.pooled("half_saturation"))
    biomass = recruits * WEIGHT[0] + alive @ WEIGHT[[1, 2, 3, 4, 4]]
    assert fit.forecast["year"] == 2024
    assert fit.forecast["biomass"]["estimate"] == pytest.approx(np.median(biomass), rel=1e-5)
    last_f = fit.series("fishing_mortality").loc[2023, "estimate"]
    assert fit.forecast["fishing_mortality"]["estimate"] == pytest.approx(last_f)


def test_a_saved_fit_fished_at_fmsy_settles_at_bmsy(fit, tmp_path):
    storage.save_assessment(fit, tmp_path)
    draws = len(fit.pooled("msy"))
    rng = np.random.default_rng(1)
    population = MODEL.population(storage.load_assessment(tmp_path), draws, 200, rng)
    state, f_multiplier, years = population.start(), population.msy_f_multiplier(), []
    assert state.year == 2024
    for _ in range(200):
        years.append(state.fish(f_multiplier))
        state = years[-1].next_year()
    for quantity, name in (("biomass", "b_msy"), ("catch", "msy")):
        found = np.mean([getattr(year, quantity) for year in years[100:]], axis=0)
        assert np.mean(found / fit.pooled(name)) == pytest.approx(1, abs=0.03)


def test_held_out_indices_are_predicted(fit, full):
    found = MODEL.predict_indices(fit, full, 2024)
    assert sorted(found.observations["index"]) == ["cpue", "survey", "survey", "survey"]
    spread = np.hypot(found.log_median.std(axis=0), found.sigma.mean(axis=0))
    errors = np.log(found.observations["value"]) - found.log_median.mean(axis=0)
    assert (abs(errors) < 3 * spread).all()
    recruits = found.observations["age"].eq(1).fillna(False).to_numpy(bool)
    assert found.log_median[:, recruits].std() > 0.9 * np.median(fit.pooled("sigma_r"))


def test_a_greater_catch_lowers_only_the_mid_year_survey(fit, full, truth):
    tables = truth.tables | {"catch_at_age": truth.tables["catch_at_age"].copy()}
    tables["catch_at_age"].iloc[-1, 1:] *= 1.5
    usual, heavy = (MODEL.predict_indices(fit, s, 2024) for s in (full, stock_of(tables)))
    change = (heavy.log_median - usual.log_median).mean(axis=0)
    survey = (usual.observations["index"] == "survey").to_numpy()
    assert (change[survey] < -0.01).all()
    np.testing.assert_allclose(change[~survey], 0, atol=1e-12)


def test_an_unseen_catchability_is_not_predicted(fit, full):
    broken = with_overrides(full, {"indices.cpue.catchability_breaks": [2024]})
    assert set(MODEL.predict_indices(fit, broken, 2024).observations["index"]) == {"survey"}
    assert MODEL.predict_indices(fit, full, 2025).log_median.shape[1] == 0


def test_a_replicate_has_new_values_in_the_same_places(fit):
    new = MODEL.replicate(fit, np.random.default_rng(1))
    for table in ("catch_at_age", "indices"):
        before, after = (s.tables[table] for s in (fit.stock, new.stock))
        if table == "indices":
            pd.testing.assert_frame_equal(before.drop(columns="value"), after.drop(columns="value"))
            before, after = before["value"], after["value"]
        used = (before > 0).to_numpy()
        np.testing.assert_array_equal(before.to_numpy()[~used], after.to_numpy()[~used])
        assert 0.1 < np.log(after.to_numpy()[used] / before.to_numpy()[used]).std() < 0.4
    draw = np.argmin(abs(fit.pooled("msy") - new.msy))
    np.testing.assert_allclose(new.truth["ssb"], fit.pooled("ssb")[draw], rtol=1e-5)


def test_a_random_walk_has_spr_points_and_no_msy(walk_fit):
    assert "f_spr30" in walk_fit.reference_points
    assert "msy" not in walk_fit.reference_points
    assert walk_fit.series("b_ratio").empty
    assert "no_msy" in topics(walk_fit.notes)
    last = walk_fit.series("recruits").loc[2024, "estimate"]
    assert walk_fit.forecast["recruits"]["estimate"] == pytest.approx(last)


def test_a_halved_catch_is_scaled_back(walk_fit):
    factor = walk_fit.parameters["catch_scale[2018]"]
    assert 1 < factor["lower"] < 2 < factor["upper"]
    rows = walk_fit.tables["observations"].query("kind == 'catch' and year == 2018")
    assert abs(rows["residual"].mean()) < 0.1


def test_a_year_of_indices_only_starts_the_projection(walk_fit):
    assert walk_fit.forecast["year"] == 2025
    assert MODEL.population(walk_fit, 10, 2, np.random.default_rng(1)).start().year == 2024


def test_cmdstan_gives_the_same_posterior(fit, cmdstan):
    other = models.fit(with_overrides(fit.stock, {"sampler.engine": "cmdstan"}), Run())
    assert other.engine == "cmdstan"
    for name in ("sigma_r", "sigma_c", "sigma_f", "ssb"):
        ours, theirs = np.log(fit.pooled(name)), np.log(other.pooled(name))
        assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.4 * ours.std(axis=0)).all(), name
