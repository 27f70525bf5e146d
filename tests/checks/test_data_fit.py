from dataclasses import replace

import numpy as np
import pytest
from said import fields_in
from sam_stocks import simulated, stock_of
from synthetic_fit import YEARS, make_fit, monthly_catch

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.problem import Run

ZIGZAG = (-1.0) ** YEARS
TEN_RUNS = np.repeat([1.0, -1.0] * 5, 3)  # p = 0.013


def with_residuals(fit, **residuals):
    table = fit.tables["observations"].copy()
    for series, values in residuals.items():
        table.loc[table["series"] == series, "residual"] = values
    return replace(fit, tables={**fit.tables, "observations": table})


def check(fit, name):
    (found,) = [one for one in judge(fit).checks if one.name == name]
    return found


@pytest.mark.parametrize(("indices", "tone"), [("a", "warn"), ("abcde", "note")])
@pytest.mark.parametrize(
    ("name", "residuals"),
    [("Index residuals", TEN_RUNS), ("Mean residuals", ZIGZAG + 0.48)],  # t = 2.58, p = 0.015
)
def test_one_weak_finding_among_many_series_is_chance(indices, tone, name, residuals):
    assert check(with_residuals(make_fit(list(indices)), a=residuals), name).tone == tone


@pytest.mark.parametrize(("size", "colour"), [(0.03, "green"), (0.3, "yellow")])
def test_a_pattern_in_a_closely_fitted_catch_does_not_matter(size, colour):
    fit = with_residuals(make_fit(), catch=size * np.linspace(-0.5, 1.5, 30))
    assert judge(fit).colour == colour


def test_sound_residuals_are_seldom_a_caution():
    rng, names = np.random.default_rng(1), list("abcdefghij")
    fit = replace(make_fit(names), draws=None)
    noisy = (with_residuals(fit, **{n: rng.normal(0, 0.3, 30) for n in names}) for _ in range(60))
    # Without the allowance two thirds of them would be.
    assert np.mean([judge(one).colour == "yellow" for one in noisy]) < 0.2


def test_yearly_totals_among_months_are_one_sound_series():
    fit = make_fit(catch=monthly_catch())
    assert judge(fit).colour == "green"
    assert check(fit, "Catch residuals").tone == "pass"


@pytest.mark.parametrize("method", ["mcmc", "ml"])
def test_an_age_that_shares_a_catchability_it_should_not_is_named(method):
    tables = simulated(years=12, seed=2).tables
    survey = tables["indices"]
    survey.loc[survey["age"].astype(str) == "3", "value"] *= 2.5
    overrides = {
        "indices.survey.catchability_groups": ["1+"],
        "sampler": {"chains": 1, "iterations": 300, "warmup": 150, "engine": "embedded"},
    }
    overrides["sampler"]["method"] = method
    found = check(models.fit(stock_of(tables, overrides), Run(cores=1)), "Mean residuals")
    assert found.tone == "warn"
    off = fields_in(found.finding)["series"]["items"]
    assert "survey, age 3" in [str(one["name"]) for one in off if "above" in one.fields]
    assert "`catchability_groups`" in str(found.finding)
