import numpy as np
import pandas as pd
import pytest
from aged_stocks import (
    AGES,
    MATURITY,
    UNITS,
    WEIGHT,
    YEARS,
    M,
    at_age,
    estimates,
    fit,
    frame,
    simulate,
    stock_of,
)
from numpy.testing import assert_allclose
from said import about, topics
from scipy.optimize import minimize

from stockstan import storage
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.interface import DynamicModel
from stockstan.models.peel import until
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.model import MODEL
from stockstan.models.vpa.template import write_starter

TRUTH = simulate()
BIOMASS = TRUTH.numbers @ WEIGHT
BY_AGE = {f"n{age}": {"ages": int(age), "measures": "numbers"} for age in AGES[:-1]}


def noisy(values, sd, seed=0):
    return values * np.random.default_rng(seed).lognormal(0, sd, len(values))


def surveyed(sds=(0.1, 0.3, 0.2, 0.4), **vpa):
    indices = {f"n{a + 1}": noisy(TRUTH.numbers[:, a], sd, a) for a, sd in enumerate(sds)}
    return stock_of(TRUTH, indices, measuring=BY_AGE, vpa={"terminal_f": "by_age", **vpa})


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_an_exact_index_returns_the_true_stock(equation):
    truth = simulate(equation == "pope")
    found = fit(stock_of(truth, vpa={"catch_equation": equation}))
    assert isinstance(MODEL, DynamicModel)
    assert found.converged
    assert_allclose(at_age(found, "numbers"), truth.numbers, rtol=1e-4)


def test_powers_breaks_timing_and_measures_are_recovered():
    at_survey = TRUTH.numbers * np.exp(-0.75 * (TRUTH.f + M))
    indices = {
        "young": 2 * TRUTH.numbers[:, 0] ** 1.5,
        "eggs": np.where(YEARS < 2010, 3, 5) * (TRUTH.numbers @ (WEIGHT * MATURITY)),
        "autumn": 7 * (at_survey[:, 2:] @ WEIGHT[2:]) ** 0.5,
    }
    measuring = {
        "young": {"ages": 1, "measures": "numbers", "power": "estimate"},
        "eggs": {"measures": "ssb", "catchability_breaks": [2010]},
        "autumn": {"ages": "3+", "time_of_year": 0.75, "power": 0.5},
    }
    found = estimates(fit(stock_of(TRUTH, indices, measuring=measuring)).parameters)
    blocks = ("young", "eggs", "eggs, from 2010", "autumn")
    assert_allclose([found[f"catchability[{block}]"] for block in blocks], [2, 3, 5, 7], rtol=1e-3)
    assert_allclose(found["power[young]"], 1.5, rtol=1e-4)


def test_an_index_by_age_has_a_catchability_for_each_age():
    table = frame(TRUTH.numbers * AGES).melt("year", var_name="age").assign(index="trawl")
    found = fit(stock_of(TRUTH, tables={"indices": table}, vpa={"terminal_f": "by_age"}))
    values = estimates(found.parameters)
    assert_allclose([values[f"catchability[trawl, age {age}]"] for age in AGES], AGES, rtol=1e-4)


@pytest.mark.parametrize("ridge", [0, 0.6])
@pytest.mark.parametrize("objective", ["least_squares", "likelihood"])
def test_the_optimum_is_scipys_on_the_objective_written_out(objective, ridge):
    stock = surveyed(objective=objective, ridge=ridge)
    observed = stock.tables["indices"].pivot(index="year", columns="index", values="value")
    cohorts = Cohorts.of(TRUTH.catch, np.tile(M, (len(YEARS), 1)), stock.config.vpa)

    def written_out(log_f):
        f = np.exp([*log_f, log_f[-1]])
        variance = np.log(observed.to_numpy() / cohorts.back_calculate(f[None])[0][0, :, :4]).var(0)
        each = variance if objective == "least_squares" else (np.log(2 * np.pi * variance) + 1) / 2
        return (1 - ridge) * len(YEARS) * each.sum() + ridge * (f**2).sum()

    best, found = minimize(written_out, np.full(4, -1.0)), fit(stock)
    assert_allclose(at_age(found, "fishing_mortality")[-1, :4], np.exp(best.x), rtol=1e-3)
    assert_allclose(found.diagnostics["objective"], best.fun, rtol=1e-6)


def test_the_automatic_ridge_has_the_least_retrospective_bias():
    found = fit(surveyed(ridge="auto"))
    profile, ridge = (
        found.tables["ridge"].set_index("ridge")["mohn_rho"],
        found.diagnostics["ridge"],
    )
    assert profile.abs().idxmin() == ridge
    stock = surveyed(ridge=0.3)
    full = fit(stock).series("ssb")["estimate"]
    peels = [fit(until(stock, y)).series("ssb")["estimate"][y] / full[y] for y in range(2014, 2019)]
    assert_allclose(profile[0.3], np.mean(peels) - 1, atol=1e-4)


def test_untuned_f_is_the_recent_mean_and_ignores_the_index():
    stock = stock_of(TRUTH, vpa={"plus_group_f_ratio": 0.8})
    found = fit(with_overrides(stock, MODEL.scenarios(stock)["untuned"]))
    f = at_age(found, "fishing_mortality")
    assert_allclose(f[-1], [*f[-4:-1, :4].mean(axis=0), 0.8 * f[-1, 3]], rtol=1e-8)
    assert "untuned" in topics(found.notes)
    assert MODEL.scenarios(found.stock) == {}


def test_an_f_that_no_index_sees_fails_the_fit():
    ssb = {"eggs": noisy(TRUTH.numbers @ (WEIGHT * MATURITY), 0.1)}
    measuring = {"eggs": {"measures": "ssb"}}
    found = fit(stock_of(TRUTH, ssb, measuring=measuring, vpa={"terminal_f": "by_age"}))
    assert not found.converged
    assert "undetermined" in topics(found.warnings)


def test_an_f_at_its_bound_fails_the_fit():
    found = fit(stock_of(TRUTH, {"cpue": BIOMASS * np.exp(0.8 * np.arange(20))}))
    assert not found.converged
    assert str(about(found.warnings, "terminal_f_bound")["bound"]) == "lower bound"


def test_bootstrap_intervals_are_as_wide_as_the_spread_of_real_refits():
    def last_biomass(seed, **vpa):
        stock = stock_of(TRUTH, {"cpue": noisy(BIOMASS, 0.15, seed)}, vpa=vpa)
        return fit(stock).series("biomass").iloc[-1]

    spread = np.log([last_biomass(seed)["estimate"] for seed in range(25)]).std(ddof=1)
    rows = pd.DataFrame([last_biomass(seed, bootstrap=200) for seed in range(3)])
    assert np.log(rows["upper"] / rows["lower"]).mean() == pytest.approx(3.92 * spread, rel=0.35)
    assert rows.iloc[0].equals(last_biomass(0, bootstrap=200))
    assert_allclose(rows["estimate"].iloc[0], last_biomass(0)["estimate"])


def test_catch_weights_weigh_the_catch_and_nothing_else():
    heavier = frame(np.tile(1.25 * WEIGHT, (20, 1)))
    found = fit(stock_of(TRUTH, tables={"catch_weight_at_age": heavier}))
    assert_allclose(found.series("catch")["estimate"], 1.25 * TRUTH.catch @ WEIGHT)
    assert_allclose(found.series("biomass")["estimate"], BIOMASS, rtol=1e-4)


def test_other_units_give_the_same_stock():
    config = {"recruitment": {"curve": "ricker"}}
    tonnes, kilotonnes = (
        estimates(
            fit(stock_of(TRUTH, **config | {"units": UNITS | {"catch": unit}})).reference_points
        )
        for unit in ("t", "kt")
    )
    assert_allclose(tonnes["msy"], 1000 * kilotonnes["msy"], rtol=1e-5)
    assert_allclose(tonnes["f_msy"], kilotonnes["f_msy"], rtol=1e-5)


@pytest.mark.parametrize("last_row", ["absent", "zeros"])
def test_a_last_year_with_indices_only(last_row):
    catch = frame(TRUTH.catch * (YEARS < 2019)[:, None]).iloc[: -1 if last_row == "absent" else 20]
    indices = {"cpue": BIOMASS, "n1": TRUTH.numbers[:, 0]}
    found = fit(stock_of(TRUTH, indices, {"catch_at_age": catch}, measuring={"n1": BY_AGE["n1"]}))
    assert (found.timeseries["year"].max(), found.forecast["year"]) == (2018, 2019)
    assert found.tables["observations"]["year"].max() == 2019
    assert_allclose(found.forecast["biomass"]["estimate"], BIOMASS[-1], rtol=1e-4)
    start = MODEL.population(found, 5, 2, np.random.default_rng(1)).start()
    assert_allclose(start.numbers, np.tile(TRUTH.numbers[-1], (5, 1)), rtol=1e-4)


def test_recruits_that_were_never_caught_are_the_recent_mean_and_are_not_fitted():
    found = fit(stock_of(simulate(closed=[(2019, 1)]), recruitment={"curve": "hockey_stick"}))
    recruits = found.series("recruits")["estimate"]
    assert_allclose(np.log(recruits[2019]), np.log(recruits.loc[2016:2018]).mean())
    assert about(found.warnings, "uncaught_recruits")["years"]["items"] == (2019,)
    assert found.tables["stock_recruit"]["year"].max() == 2018


def test_the_hindcast_of_old_fish_is_exact_given_the_catch():
    late = (TRUTH.numbers * np.exp(-0.5 * (TRUTH.f + M)))[:, 1:] @ WEIGHT[1:]
    indices = {
        "old/2+": 3 * late,
        "n1": TRUTH.numbers[:, 0],
        "new": np.where(YEARS > 2017, 1, np.nan),
    }
    measuring = {"old/2+": {"ages": "2+", "time_of_year": 0.5}, "n1": BY_AGE["n1"]}
    full = stock_of(TRUTH, indices, measuring=measuring)
    peel = fit(until(full, 2016))
    # With the year's true recruits, the catch alone sets its F.
    recruits = {"estimate": TRUTH.numbers[17, 0], "lower": None, "upper": None}
    peel.parameters["next_recruits"] = recruits
    prediction = MODEL.predict_indices(peel, full, 2017)
    assert set(prediction.observations["index"]) == {"old/2+", "n1"}
    assert_allclose(np.exp(prediction.log_median[0]), prediction.observations["value"], rtol=1e-3)


def test_replicates_scatter_around_the_fit_and_a_saved_fit_projects_alike(tmp_path):
    indices = {"a/b": noisy(BIOMASS, 0.2)}
    vpa = {"bootstrap": 20, "project_bootstrap": True}
    found = fit(stock_of(TRUTH, indices, vpa=vpa, recruitment={"curve": "bent_hockey_stick"}))
    storage.save_assessment(found, tmp_path)
    loaded, rng = storage.load_assessment(tmp_path), np.random.default_rng(1)
    observations = found.tables["observations"]
    values = [MODEL.replicate(loaded, rng).stock.tables["indices"]["value"] for _ in range(20)]
    errors = np.log(np.array(values) / observations["estimate"].to_numpy())
    assert_allclose([errors.mean(), errors.std()], [0, observations["sigma"][0]], atol=0.03)
    before, after = (MODEL.population(a, 20, 1, None).start().ssb for a in (found, loaded))
    assert len(set(before)) == 20
    assert_allclose(before, after, rtol=1e-6)


def test_the_starter_fits_without_a_warning(tmp_path):
    write_starter(tmp_path, "vpa")
    found = fit(read_stock(tmp_path / "config.yaml", overrides={"vpa.bootstrap": 20}))
    assert (found.converged, found.warnings) == (True, ())
    assert_allclose(found.parameters["break_point"]["estimate"], 8000, rtol=0.25)
