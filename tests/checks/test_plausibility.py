from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from said import fields_in
from synthetic_fit import YEARS, make_fit, make_stock, with_series

from stockstan.checks.check import remedy
from stockstan.checks.plausibility import plausibility_checks
from stockstan.core.messages import phrase
from stockstan.inputs.config.schema import Config
from stockstan.models.assessment import point_value
from stockstan.models.priors import Prior, prior_table, uniform


@pytest.fixture(scope="module")
def sound():
    fit = with_series(make_fit(), biomass=500, catch=100, recruits=10, fishing_mortality=0.1)
    return replace(fit, parameters={}, reference_points=values(k=1000, msy=100))


def values(**estimates):
    return {name: point_value(estimate) for name, estimate in estimates.items()}


def with_priors(fit, **priors):
    return replace(fit, tables={**fit.tables, "priors": prior_table(priors)})


def check(fit, name):
    (found,) = [one for one in plausibility_checks(fit) if one.name == name]
    return found


def said(found, *names):
    return [fields_in(found.finding).get(name) for name in names]


def spike(usual, odd):
    return np.where(YEARS == 2000, odd, usual)


@pytest.mark.parametrize(
    ("biomass", "tone"),
    [(spike(900, 4900), "pass"), (spike(900, 5100), "fail"), (1900, "pass"), (2100, "fail")],
)
def test_biomass_may_wander_above_k_but_not_far(sound, biomass, tone):
    assert check(with_series(sound, biomass=biomass), "Biomass and K").tone == tone


def test_a_curve_for_one_regime_need_not_explain_the_others(sound):
    fit = with_series(sound, biomass=spike(900, 8000))
    fit = replace(fit, stock=make_stock(recruitment={"years": "2005-2020"}))
    found = check(fit, "Biomass and K")
    assert found.tone == "warn"
    assert said(found, "peak", "year") == [8, 2000]


@pytest.mark.parametrize(("catch", "tone"), [(140, "pass"), (160, "warn"), (210, "fail")])
def test_decades_of_catch_are_held_against_msy(sound, catch, tone):
    found = check(with_series(sound, catch=np.where(YEARS > 2000, catch, 50)), "Catch and MSY")
    assert found.tone == tone
    assert said(found, "first", "last", "catch", "unit") == [2001, 2020, catch, phrase("t")]


def test_a_catch_that_runs_the_stock_down_is_no_production(sound):
    mined = with_series(sound, catch=300, biomass=10_000 - 200 * (YEARS - YEARS[0]))
    assert check(mined, "Catch and MSY").tone == "pass"


def test_a_few_years_far_above_msy_are_possible(sound):
    assert check(with_series(sound, catch=spike(100, 900)), "Catch and MSY").tone == "pass"


def test_a_stock_that_is_fished_for_decades_has_some_msy(sound):
    barren = replace(sound, reference_points=values(k=0, msy=0))
    assert check(barren, "Catch and MSY").tone == "fail"


@pytest.mark.parametrize(
    ("fold", "sigma", "tone"),
    [
        (200, None, "pass"),
        (600, None, "fail"),
        (50, 0.6, "pass"),  # 4.6 SD of a difference
        (45, 0.4, "fail"),  # 6.7 SD
        (9, 0.05, "pass"),
    ],
)
def test_a_jump_in_recruitment_is_judged_by_nature_and_by_its_sd(sound, fold, sigma, tone):
    fit = with_series(sound, recruits=np.where(YEARS < 2000, 1, fold))
    if sigma:
        fit = replace(with_priors(fit, sigma_r=uniform(0.01, 1)), parameters=values(sigma_r=sigma))
    found = check(fit, "Recruitment")
    assert found.tone == tone
    assert said(found, "fold", "first", "last") == pytest.approx([fold, 1999, 2000])


def test_biomass_cannot_grow_45_fold_in_a_year(sound):
    found = check(with_series(sound, biomass=spike(20, 900), recruits=spike(1, 60)), "Recruitment")
    assert found.tone == "fail"
    assert said(found, "fold", "first", "last") == pytest.approx([45, 1999, 2000])
    assert said(found, "recruits") == [None]


@pytest.mark.parametrize("gap", [0, np.nan])
def test_a_year_without_recruits_is_no_jump(sound, gap):
    fit = with_series(sound, recruits=spike(np.arange(1, 31), gap))
    found = check(fit, "Recruitment")
    assert found.tone == "pass"
    assert said(found, "fold", "first", "last") == pytest.approx([2, 1991, 1992])


@pytest.mark.parametrize(
    ("depletion", "earlier_f", "prior", "tone"),
    [
        (0.02, 0.5, uniform(0.01, 0.99), "fail"),
        (0.02, 0.5, Prior("beta", 6, 1.5, 0, 1), "fail"),
        (0.02, 0.5, Prior("loguniform", 0.01, 1, 0.01, 1), "fail"),
        (0.02, 0.25, uniform(0.01, 0.99), "pass"),  # the first years are fished almost as hard
        (0.8, 0.5, uniform(0.01, 0.99), "pass"),  # hardly depleted
        (0.2, 0.5, Prior("beta", 4, 16, 0, 1), "warn"),
        (0.2, 0.5, Prior("fixed", 0.2, 0.2, 0.2, 0.2), "warn"),
    ],
)
def test_a_depleted_start_needs_a_fishery_or_the_users_word(
    sound, depletion, earlier_f, prior, tone
):
    fit = replace(sound, parameters=values(initial_depletion=depletion, initial_f=earlier_f))
    found = check(with_priors(fit, initial_depletion=prior), "Start")
    assert found.tone == tone
    assert said(found, "first", "last", "f") == pytest.approx([1991, 1993, 0.1])


@pytest.mark.parametrize(
    ("fitted", "prior", "tone"),
    [
        (500, uniform(0.01, 1), "pass"),  # RMSE = log(5) / sqrt(30) = 0.29
        (2000, uniform(0.01, 1), "fail"),  # 0.55
        (2000, Prior("fixed", 0.5, 0.5), "pass"),
    ],
)
def test_the_model_must_take_the_reported_catches(sound, fitted, prior, tone):
    rows = sound.tables["observations"].query("kind == 'catch'")
    rows = rows.assign(observed=100.0, estimate=spike(100.0, fitted))
    fit = with_priors(replace(sound, tables={"observations": rows}), sigma_c=prior)
    found = check(fit, "Catches")
    assert found.tone == tone
    worst = [2000, 2000, 100, phrase("t")] if tone == "fail" else [None] * 4
    assert said(found, "year", "fitted", "reported", "unit") == worst


@pytest.mark.parametrize(
    ("model", "priors", "offered"),
    [
        ("yddm", {}, False),
        ("mddm", {"preset": "thesis"}, True),
        ("yddm", {"preset": "general"}, False),
        ("sam", {}, False),
    ],
)
def test_the_general_priors_are_offered_only_where_they_would_be_a_change(model, priors, offered):
    fit = SimpleNamespace(stock=SimpleNamespace(config=Config(model=model, priors=priors)))
    assert ("preset: general" in str(remedy(fit, phrase("Look.")))) == offered


@pytest.mark.parametrize(
    ("depletion", "scale", "start", "tone"), [(0.4, 1.5, 0.6, "pass"), (0.6, 0.5, 0.3, "fail")]
)
def test_the_start_is_the_equilibrium_times_its_scale(sound, depletion, scale, start, tone):
    parameters = values(initial_depletion=depletion, initial_f=0.5, initial_numbers_scale=scale)
    found = check(replace(sound, parameters=parameters), "Start")
    assert found.tone == tone
    assert said(found, "depletion", "scale") == pytest.approx([start, scale])
