from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.inputs.load import read_stock
from stockstan.models.age_structured.history import Recruiting
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.age_structured.reference import reference_points
from stockstan.models.results import forecast_year


def harvests(population, years, f_multiplier=None):
    found = [population.start().fish(f_multiplier)]
    for _ in range(years - 1):
        found.append(found[-1].next_year().fish(f_multiplier))
    return found


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("curve", SCALE_NAMES)
def test_a_noise_free_projection_at_fmsy_settles_at_bmsy(make_history, curve, first_age):
    centring = 0.3**2 / (1 - 0.7**2) / 2  # makes the curve the mean, as in a VPA
    history = make_history(curve, first_age, deviation=0.5, autocorrelation=0.7, bias=centring)
    population, points = AgePopulation(history, 3, 300, None), reference_points(history)
    # At the edge of collapse a hockey stick holds any SSB below its break point; start above it.
    population.history = replace(history, numbers=history.numbers * 20)
    last = harvests(population, 300, population.msy_f_multiplier())[-1]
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
    assert population.msy_f_multiplier() is None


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
    carried = (200 / curve.recruits(history.ssb[:, -1])) ** 0.5
    assert_allclose(first.recruits, 220)
    assert_allclose(
        first.next_year(20).fish(None).recruits, curve.recruits(first.ssb) * carried + 20
    )


def test_the_forecast_keeps_the_last_f_and_has_no_bias_term(make_history):
    history = make_history(bias=0.4)
    ahead = forecast_year(AgePopulation.of_draws(history))
    assert_allclose(ahead.fishing_mortality, history.f[:, -1, 1:4].mean(axis=1))
    assert_allclose(ahead.recruits, history.recruiting.curve.recruits(history.ssb[:, -1]))


def test_equilibria_are_the_means_of_a_stock_with_process_error(make_history):
    history = replace(make_history()[:1], survival_sd=np.array([[0, 0.2, 0.2, 0.3, 0.25]]))
    # Recruits hardly depend on SSB, so nothing but the errors parts the mean from the median.
    curve = replace(history.recruiting.curve, slope=np.array([1e4]), scale=np.array([0.01]))
    history = replace(history, recruiting=Recruiting(curve, np.array([0.75])))
    points = reference_points(history)
    population = AgePopulation(history, 4000, 40, np.random.default_rng(1))
    f_multiplier = np.full(4000, 0.5)
    years, steady = (
        harvests(population, 40, f_multiplier)[20:],
        population.equilibrium(f_multiplier),
    )
    for name in ("ssb", "biomass", "catch"):
        mean = np.mean([getattr(year, name) for year in years])
        assert mean == pytest.approx(getattr(steady, name)[0], rel=0.015)
    assert_allclose(points["r0"], 100 * np.exp(0.75**2 / 2), rtol=1e-3)
    assert_allclose(points["ssb_msy"], population.equilibrium(population.msy_f_multiplier()).ssb[0])


def projected(history, runs, years, **projection):
    stock = read_stock({"model": "sam", "projection": projection})
    return AgePopulation(history, runs, years, np.random.default_rng(1)).for_advice(stock)


def test_a_random_walk_is_projected_from_recent_recruits_unless_told_otherwise(make_history):
    history = replace(make_history()[:1], last_catch_year=2006)
    history = replace(
        history, recruiting=Recruiting.random_walk(np.full(1, 100.0), np.full(1, 0.7))
    )
    last = harvests(projected(history, 4000, 12), 12)[-1].recruits
    assert_allclose(np.unique(last), np.sort(history.numbers[0, :-1, 0]))
    walked = harvests(projected(history, 4000, 12, recruits="model"), 12)[-1].recruits
    assert np.log(walked).std() == pytest.approx(0.7 * 11**0.5, rel=0.05)
    estimates = replace(history, fitted_recruits=np.full(8, 7.0))
    assert_allclose(harvests(projected(estimates, 5, 2), 2)[-1].recruits, 7)


@pytest.mark.parametrize(("last_catch_year", "steps"), [(2007, 4), (2006, 3)])
def test_f_walks_on_with_its_covariance(make_history, last_catch_year, steps):
    root = np.array([[0, 0], [0.2, 0], [0.1, 0.1], [0, 0.3], [0, 0.3]])
    history = replace(make_history()[:1], f_step_root=root[None], last_catch_year=last_catch_year)
    population = projected(history, 20_000, 4, fishing="random_walk")
    last = harvests(population, 4)[-1]
    walked = np.log(last.f / history.f[0, -1])
    assert_allclose(walked.mean(axis=0), 0, atol=0.015)
    assert_allclose(np.cov(walked.T), steps * root @ root.T, atol=0.012)
    # The rule sets the mean F, and leaves each run the selectivity it has walked to.
    ruled = last.state.fish(np.full(20_000, 0.5))
    assert_allclose(ruled.fishing_mortality, 0.5 * history.mean_f(history.selectivity)[0])
    assert_allclose((ruled.f / last.f).std(axis=1), 0, atol=1e-12)
