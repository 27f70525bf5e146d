from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from synthetic_fit import make_fit

from stockstan import models
from stockstan.core.quantities import in_words
from stockstan.engines.problem import Run
from stockstan.models.parameters import BOUNDS, bound_warnings, parameters_at_bounds, share_against
from stockstan.models.priors import Prior, uniform
from stockstan.storage.saved import summary

LEVELS = (np.arange(400) + 0.5) / 400


def cut_normal(mean, sd, prior):
    ends = (np.array([prior.lower, prior.upper]) - mean) / sd
    return stats.truncnorm(*ends, mean, sd).ppf(LEVELS)


def fit_with(name, mean, sd, prior):
    return make_fit(parameters={name: cut_normal(mean, sd, prior)}, priors={name: prior})


def test_a_flat_posterior_has_a_twentieth_against_each_bound():
    assert share_against(LEVELS, 0) == share_against(LEVELS, 1) == 0.05


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("mode", "warned"), [(110, True), (90, True), (75, False)])
def test_a_bound_that_sets_the_scale_is_a_warning_in_any_unit(unit, mode, warned):
    fit = fit_with("ssb0", mode * unit, 10 * unit, uniform(unit, 100 * unit))
    warnings = bound_warnings(fit)
    assert len(warnings) == warned
    for warning in warnings:
        assert (warning.topic, warning["side"], warning["name"]) == (
            "prior_bound",
            BOUNDS["upper"],
            "ssb0",
        )
        assert "scale" in str(warning["effect"])


def test_a_narrow_posterior_in_the_corner_of_a_wide_prior_is_not_held():
    assert parameters_at_bounds(fit_with("ssb0", 20, 3, uniform(1, 1e6))) == []


@pytest.mark.parametrize(
    ("name", "mode", "prior", "natural"),
    [
        ("steepness", 1, uniform(0.201, 1), True),
        ("steepness", 0.8, uniform(0.201, 0.8), False),
        ("steepness", 0.2, uniform(0.201, 1), False),
        ("sigma_index[eggs]", 0, uniform(0.01, 2), True),
        ("sigma_survival", 0, Prior("normal", 0, 1), True),
        ("rho", 1, uniform(0, 1), True),
        ("rho", 0, uniform(0, 1), False),
        ("sigma_r", 0.3, uniform(0.3, 1), False),
        ("sigma_r", 1, uniform(0.01, 1), False),
        ("ssb0", 1, uniform(0.01, 1), False),
    ],
)
def test_a_natural_limit_is_no_warning(name, mode, prior, natural):
    fit = fit_with(name, mode, 0.05, prior)
    assert [held.is_natural for held in parameters_at_bounds(fit)] == [natural]
    assert bool(bound_warnings(fit)) != natural


def test_elements_of_a_parameter_share_one_warning():
    prior = uniform(0.01, 2)
    names = ["sigma_index[a]", "sigma_index[b]"]
    draws = cut_normal(2, 0.1, prior)
    fit = make_fit(parameters=dict.fromkeys(names, draws), priors=dict.fromkeys(names, prior))
    (warning,) = bound_warnings(fit)
    assert warning["parameters"] == tuple(map(in_words, names))
    assert warning["name"] == "sigma_index"


def test_the_warning_reaches_the_saved_summary(monkeypatch):
    held = fit_with("ssb0", 110, 10, uniform(1, 100))
    estimate = SimpleNamespace(stock=held.stock, warnings=(), notes=())
    monkeypatch.setattr(models, "estimate", lambda *_: estimate)
    monkeypatch.setattr(type(models.model_for(held.stock)), "summarise", lambda *_: held)
    (warning,) = summary(models.fit(held.stock, Run()))["warnings"]
    assert "SSB piles up at the upper bound of its prior, 100." in warning


def test_a_fixed_parameter_is_not_at_a_bound():
    fixed = Prior("fixed", 0.5, 0.5, 0.5, 0.5)
    assert (
        parameters_at_bounds(make_fit(parameters={"h": np.full(400, 0.5)}, priors={"h": fixed}))
        == []
    )
