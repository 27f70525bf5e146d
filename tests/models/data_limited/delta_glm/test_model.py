"""The delta-GLM against simulated truth, and against statsmodels' dense fits to every row."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from said import about
from scipy.stats import mannwhitneyu

import stockstan
from stockstan import InputError
from stockstan.models.data_limited.delta_glm.template import simulate_logbook


def standardise(logbook, formula="year + month + vessel", **options):
    return stockstan.standardise_cpue(logbook, formula, **{"bootstrap": 0, **options})


def index_of(fit):
    return fit.tables["cpue"].set_index("year")["estimate"]


@pytest.fixture(scope="module")
def small():
    return simulate_logbook(3000, years=5, vessels=4)[0]


@pytest.fixture(scope="module")
def shifting():
    """Three areas whose trends differ, a depth effect, and no fishing in area c in 2003."""
    rng = np.random.default_rng(2)
    year, area = rng.integers(2000, 2004, 4000), rng.integers(0, 3, 4000)
    depth = rng.normal(100, 20, 4000)
    effect = 0.4 * (year - 2001) * (area - 1) + 0.02 * (depth - 100)
    cpue = (rng.logistic(0.5 + effect) > 0) * rng.lognormal(effect, 0.5)
    table = pd.DataFrame({"year": year, "area": np.array([*"abc"])[area], "depth": depth})
    return table.assign(cpue=cpue).query("not (year == 2003 and area == 'c')")


def dense_fits(logbook, terms):
    rows = logbook.assign(caught=(logbook["cpue"] > 0) * 1)
    presence = smf.glm(f"caught ~ {terms}", rows, family=sm.families.Binomial()).fit()
    return presence, smf.ols(f"np.log(cpue) ~ {terms}", rows.query("cpue > 0")).fit()


def dense_cpue(logbook, terms, grid):
    presence, positive = dense_fits(logbook, terms)
    return presence.predict(grid) * np.exp(positive.predict(grid) + positive.scale / 2)


def test_index_recovers_the_trend_that_nominal_cpue_misses():
    logbook, truth = simulate_logbook(40_000, years=10, vessels=10)
    fit = standardise(logbook, "year * month + vessel + area", bootstrap=40)
    years, truth = fit.tables["cpue"], truth["index"]

    def trend(values):
        return np.polyfit(years["year"], np.log(values), 1)[0]

    assert trend(truth) < -0.08
    assert trend(years["estimate"]) == pytest.approx(trend(truth), abs=0.005)
    assert trend(years["nominal"]) > -0.02
    assert_allclose(years["estimate"], truth, rtol=0.07)
    assert fit.diagnostics["presence_formula"] == "year + month + vessel"
    assert fit.diagnostics["positive_formula"] == "year + month + vessel + year:month"
    assert years["cv"].between(0.01, 0.03).all()


def test_every_candidates_bic_and_the_auc_match_dense_fits(shifting):
    logbook = shifting.query("year < 2003")
    fit = standardise(logbook, "year * area + depth", covariates=["depth"])
    tried = fit.tables["model_selection"].set_index(["formula", "part"])["bic"].unstack()
    assert len(tried) == 6
    for terms, row in tried.iterrows():
        presence, positive = dense_fits(logbook, terms.replace("year", "C(year)"))
        assert_allclose(row[["presence", "positive"]], [presence.bic_llf, positive.bic], rtol=1e-9)
    chosen = tried["presence"].idxmin()
    assert fit.diagnostics["presence_formula"] == chosen
    chance = dense_fits(logbook, chosen.replace("year", "C(year)"))[0].fittedvalues
    hit, miss = chance[logbook["cpue"] > 0], chance[logbook["cpue"] == 0]
    assert fit.diagnostics["auc"] == pytest.approx(
        mannwhitneyu(hit, miss)[0] / hit.size / miss.size
    )


@pytest.mark.filterwarnings("ignore:.*(Over a quarter|rank-deficient)")
def test_index_is_the_mean_product_with_main_effects_in_an_empty_cell(shifting):
    fit = standardise(shifting, "year * area + depth", covariates=["depth"])
    grid = pd.MultiIndex.from_product([range(2000, 2004), [*"abc"]], names=["year", "area"])
    grid = grid.to_frame(index=False).assign(depth=shifting["depth"].mean())
    cpue = dense_cpue(shifting, "C(year) * area + depth", grid)
    cpue.iloc[-1] = dense_cpue(shifting, "C(year) + area + depth", grid).iloc[-1]
    assert_allclose(index_of(fit), cpue.groupby(grid["year"]).mean(), rtol=1e-6)
    assert_allclose(fit.tables["cpue"]["filled_share"], [0, 0, 0, 1 / 3])
    assert about(fit.messages, "empty_cells")["years"]["items"] == (2003,)

    renamed = shifting.assign(area=shifting["area"].map({"a": "z", "b": "y", "c": "x"}))[::-1]
    again = standardise(renamed, "depth + area * year", covariates=["depth"])
    assert_allclose(index_of(again), index_of(fit), rtol=1e-6)


def test_bootstrap_spread_matches_the_formula_for_a_delta_lognormal_mean():
    rng = np.random.default_rng(1)
    cpue = (rng.random(4000) < 0.5) * rng.lognormal(0, 0.8, 4000)
    logbook = pd.DataFrame({"year": np.repeat([2001, 2002], 2000), "cpue": cpue})
    first, again = (standardise(logbook, "year", bootstrap=200).tables["cpue"] for _ in range(2))
    assert_allclose(first["cv"], np.sqrt(0.5 / 1000 + 0.64 / 1000 + 0.64**2 / 4000), rtol=0.15)
    assert first.equals(again)


@pytest.mark.slow
def test_bootstrap_interval_covers_the_truth():
    covered = []
    for seed in range(40):
        logbook, truth = simulate_logbook(5000, years=8, vessels=8, seed=seed)
        years = standardise(logbook, "year * month + vessel", bootstrap=200).tables["cpue"]
        covered.append(truth["index"].between(years["lower"], years["upper"]))
    print(f"coverage {np.mean(covered):.1%}")
    assert np.mean(covered) > 0.9


def test_logbook_without_zeros_has_no_auc_and_says_so(small):
    logbook = small.query("catch > 0")
    fit = standardise(logbook, "year")
    log_cpue = np.log(logbook["catch"] / logbook["effort"]).groupby(logbook["year"]).mean()
    assert np.ptp(np.log(index_of(fit)) - log_cpue) < 1e-6
    assert fit.diagnostics["auc"] is None
    assert about(fit.messages, "no_zeros").severity == "note"


def test_year_and_vessel_that_caught_nothing_are_named(small):
    nothing = (small["year"] == 2009) | (small["vessel"] == "V02")
    with pytest.warns(RuntimeWarning) as caught:
        fit = standardise(small.assign(catch=small["catch"].mask(nothing, 0)), bootstrap=5)
    assert set(fit.warnings) <= {str(warning.message) for warning in caught}
    year, vessel = (about(fit.messages, x) for x in ("nothing_caught", "unpredictable_levels"))
    assert (year.severity, year["years"]["items"]) == ("warning", (2009,))
    assert (vessel.severity, "vessel V02" in vessel["example"]) == ("warning", True)
    without = standardise(small[~nothing])
    assert fit.diagnostics["presence_formula"] == without.diagnostics["presence_formula"]
    assert_allclose(index_of(fit), index_of(without), rtol=1e-4)


def test_factor_nested_in_another_adds_nothing(small):
    ported = small.assign(port=small["vessel"].isin(["V01", "V02"]).map({True: "n", False: "s"}))
    fit = standardise(ported, "year + month + vessel + port")
    assert fit.diagnostics["positive_formula"] == "year + month + vessel"


def test_incomplete_records_are_left_out_and_counted(small):
    holed = small.assign(vessel=small["vessel"].mask(small.index < 5))
    holed.loc[10:12, "effort"] = 0
    fit = standardise(holed)
    assert [said.fields for said in fit.messages if said.topic == "incomplete_records"] == [
        {"count": 5, "total": 3000, "column": "vessel"},
        {"count": 3, "total": 3000, "column": "effort"},
    ]
    assert fit.diagnostics["records"] == 2992


def test_fleet_replaced_between_years_is_refused(small):
    replaced = small.assign(vessel=small["vessel"] + np.where(small["year"] < 2009, "old", "new"))
    with pytest.raises(InputError, match="the years cannot be told apart from month, vessel"):
        standardise(replaced)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"formula": "year + boat"}, "'boat' is not a column it can use; the logbook has"),
        ({}, {"formula": "year + catch"}, "'catch' is not a column it can use"),
        ({}, {"formula": "year + log(effort)"}, "write only column names"),
        ({}, {"covariates": ["vessel"]}, "a covariate holds text"),
        ({}, {"covariates": ["year"]}, "not among"),
        ({}, {"index_name": "Year"}, "cannot use this name"),
        ({"catch": np.r_[np.nan, np.ones(2999)]}, {}, "empty in 1 records"),
        ({"catch": 0.0}, {}, "several catches in two or more years"),
        ({"effort": 0.0}, {}, "several catches in two or more years"),
        ({"vessel": np.linspace(0, 1, 3000)}, {}, "looks like a measurement"),
        ({"vessel": np.arange(3000)}, {"formula": "year * vessel"}, "15,000 of them"),
    ],
)
def test_bad_input_is_refused(small, columns, options, message):
    with pytest.raises(InputError, match=message):
        standardise(small.assign(**columns), **options)


def test_nearly_separable_presence_still_converges():
    logbook, _ = simulate_logbook(600, years=5, vessels=6, seed=19)
    rng = np.random.default_rng(19)
    logbook.loc[rng.random(600) < 0.7, "catch"] = 0
    logbook["depth"] = rng.normal(size=600) + 4 * (logbook["catch"] > 0)
    fit = standardise(logbook, "year * (month + vessel) + depth", covariates=["depth"])
    presence = fit.tables["model_selection"].query("part == 'presence'")
    # The full model contains every other, so at its maximum none is more likely.
    largest = presence.sort_values("parameters")["log_likelihood"].iloc[-1]
    assert largest == pytest.approx(presence["log_likelihood"].max(), abs=0.01)


def test_bic_may_not_choose_a_model_with_nearly_a_coefficient_a_record():
    logbook, _ = simulate_logbook(150, years=5, vessels=6)
    tried = standardise(logbook, "year * (month + vessel)").tables["model_selection"]
    positive = tried.query("part == 'positive'")
    too_large = positive["parameters"] > (logbook["catch"] > 0).sum() / 2
    assert too_large.any()
    assert positive["bic"].isna().equals(too_large)
    assert not too_large.iloc[0]
