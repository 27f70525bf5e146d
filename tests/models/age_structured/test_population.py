from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.models.age_structured.history import Recruiting
from stockstan.models.age_structured.population import AgePopulation, forecast
from stockstan.models.age_structured.reference import reference_points


def harvests(population, years, effort=None):
    found = [population.start().fish(effort)]
    for _ in range(years - 1):
        found.append(found[-1].next_year().fish(effort))
    return found


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("curve", SCALE_NAMES)
def test_a_noise_free_projection_at_fmsy_settles_at_bmsy(make_history, curve, first_age):
    history = make_history(curve, first_age, deviation=0.5, autocorrelation=0.7, bias=0.2)
    population, points = AgePopulation(history, 3, 300, None), reference_points(history)
    # At the edge of collapse a hockey stick holds any SSB below its break point; start above it.
    population.history = replace(history, numbers=history.numbers * 20)
    last = harvests(population, 300, population.msy_effort())[-1]
    found = last.biomass, last.ssb, last.catch, last.fishing_mortality
    expected = [points[name] for name in ("b_msy", "ssb_msy", "msy", "f_msy")]
    assert_allclose(found, expected, rtol=2e-3)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_recruits_come_from_the_ssb_of_their_birth_year(make_history, first_age):
    history = make_history(first_age=first_age)
    years = harvests(AgePopulation(history, 3, 6, None), 6, np.full(3, 2.0))
    ssb = np.column_stack([history.ssb, *(year.ssb for year in years)])
    for n, year in enumerate(years):
        assert_allclose(year.recruits, history.recruiting.curve.recruits(ssb[:, 8 + n - first_age]))


def test_deviations_are_autoregressive_and_the_bias_term_centres_them(make_history):
    stationary = 0.3**2 / (1 - 0.6**2)
    history = make_history(autocorrelation=0.6, deviation=1.0, bias=stationary / 2)
    history = replace(history, recruiting=replace(history.recruiting, curve=None, level=100.0))
    years = harvests(AgePopulation(history, 30_000, 20, np.random.default_rng(1)), 20)
    first, before, last = (np.log(years[n].recruits / 100) for n in (0, -2, -1))
    assert_allclose([first.mean(), first.std()], [0.6 - stationary / 2, 0.3], atol=0.01)
    assert_allclose([last.var(), np.corrcoef(before, last)[0, 1]], [stationary, 0.6], rtol=0.03)
    assert_allclose(years[-1].recruits.mean(), 100, rtol=0.01)


def test_a_random_walk_spreads_with_time_and_has_no_msy(make_history):
    walk = Recruiting.random_walk(np.full(3, 100.0), np.full(3, 0.2))
    history = replace(make_history(), recruiting=walk)
    population = AgePopulation(history, 20_000, 9, np.random.default_rng(1))
    last = np.log(harvests(population, 9)[-1].recruits / 100)
    assert_allclose([last.mean(), last.std()], [0, 0.6], atol=0.015)
    assert population.msy_effort() is None


def test_survival_errors_follow_their_ages(make_history):
    history = replace(make_history()[:1], survival_sd=np.array([[9, 0.1, 0.1, 0.4, 0]]))
    numbers = AgePopulation(history, 20_000, 1, np.random.default_rng(1)).start().numbers
    assert_allclose(np.log(numbers).std(axis=0), [0.3, 0.1, 0.1, 0.4, 0], atol=0.01)


def test_a_year_of_indices_only_is_where_the_projection_starts(make_history):
    history = replace(make_history(), last_catch_year=2006)
    start = AgePopulation(history, 3, 2, np.random.default_rng(1)).start()
    assert start.year == 2007
    assert_allclose(start.numbers, history.numbers[:, -1])
    assert_allclose(start.fish(None).f, history.f[:, 4:7].mean(axis=1))


def test_known_recruits_replace_the_random_ones_and_their_wild_part_is_carried_on(make_history):
    history = make_history(autocorrelation=0.5)
    first = AgePopulation(history, 3, 2, None).start(20, 220).fish(None)
    curve = history.recruiting.curve
    luck = (200 / curve.recruits(history.ssb[:, -1])) ** 0.5
    assert_allclose(first.recruits, 220)
    assert_allclose(first.next_year(20).fish(None).recruits, curve.recruits(first.ssb) * luck + 20)


def test_the_forecast_keeps_the_last_f_and_has_no_bias_term(make_history):
    history = make_history(bias=0.4)
    ahead = forecast(history)
    assert_allclose(ahead["fishing_mortality"], history.f[:, -1, 1:4].mean(axis=1))
    assert_allclose(ahead["recruits"], history.recruiting.curve.recruits(history.ssb[:, -1]))
