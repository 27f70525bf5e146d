"""With `priors.natural_mortality_scale`, all that depends on M must use each draw's own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from said import about
from sam_density import MATURITY, WEIGHT, M
from sam_stocks import simulated, stock_of

from stockstan import models, storage
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.models import stated_biology
from stockstan.models.age_structured import reference
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.interface import SERIES
from stockstan.models.results import forecast_year
from stockstan.models.sam.data import check
from stockstan.models.sam.design import design_of
from stockstan.models.sam.model import MODEL, predict_held_out
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.residuals import one_step_residuals

SCALE = "natural_mortality_scale"
PRIOR, KNOWN = f"priors.{SCALE}", f"biology.{SCALE}"
OPTIONS = {"sampler.method": "ml", "indices.cpue.measures": "ssb"}
F_BEFORE, M_BEFORE = 0.2, 0.4
DRAWS = [0, 3, 7]


def spawning_stock(overrides, last_year=2024):
    found = simulated(years=25).tables
    shares = pd.DataFrame({"year": range(2000, 2025), **dict.fromkeys(range(1, 6), 1.0)})
    found["f_before_spawning"] = shares * [1, *[F_BEFORE] * 5]
    found["m_before_spawning"] = shares * [1, *[M_BEFORE] * 5]
    found |= {
        name: found[name].query(f"year <= {last_year}") for name in ("catch_at_age", "indices")
    }
    return stock_of(found, OPTIONS | overrides)


@pytest.fixture(scope="module")
def fit():
    return models.fit(spawning_stock({PRIOR: {"uniform": [0.2, 3]}}, last_year=2023), Run())


@pytest.fixture(scope="module")
def posterior(fit):
    found = Posterior.of(fit)[:10]
    assert np.ptp(found.m_scale[DRAWS]) > 0.05
    return found


def with_known_m(posterior, draw):
    """One draw, as that of a stock whose M was given as the draw's."""
    one = posterior[draw : draw + 1]
    stock = spawning_stock({KNOWN: float(one.m_scale[0])}, last_year=2023)
    values = {name: x for name, x in one.values.items() if name != SCALE}
    return replace(one, stock=stock, design=design_of(stock), values=values)


def all_that_depends_on_m(posterior):
    history = posterior.history
    points = reference.reference_points(history)
    population = AgePopulation(history, len(history.f), 3, None)
    f_multiplier = np.full(len(history.f), 0.7)
    later = population.start().fish(f_multiplier).next_year().fish(f_multiplier)
    steady = population.equilibrium(f_multiplier)
    return {
        **points,
        **history.series(),
        **reference.status_by_year(history, points),
        **{
            f"forecast {x}": getattr(forecast_year(AgePopulation.of_draws(history)), x)
            for x in SERIES
        },
        **{f"projected {name}": getattr(later, name) for name in ("catch", "ssb", "recruits")},
        **{f"steady {name}": getattr(steady, name) for name in ("catch", "ssb", "spr_ratio")},
        "msy effort": population.msy_f_multiplier(),
        "current effort": population.current_f_multiplier(),
        "fitted catch": posterior.catch().log_median,
        "fitted index": posterior.index().log_median,
        "expected numbers": posterior.expected_log_numbers(),
    }


@pytest.mark.parametrize("draw", DRAWS)
def test_a_draw_has_the_results_of_a_stock_with_that_m(posterior, draw):
    found = all_that_depends_on_m(posterior)
    for name, expected in all_that_depends_on_m(with_known_m(posterior, draw)).items():
        np.testing.assert_allclose(found[name][draw], expected[0], rtol=1e-4, err_msg=name)


def test_residuals_hindcasts_and_curves_use_the_estimated_m(posterior):
    own, known, full = posterior[:1], with_known_m(posterior, 0), spawning_stock({})
    np.testing.assert_allclose(one_step_residuals(own), one_step_residuals(known), atol=1e-5)
    found, expected = (predict_held_out(one, full, 2024) for one in (own, known))
    assert found.log_median.shape == (1, 4)
    np.testing.assert_allclose(found.log_median, expected.log_median, rtol=1e-7)
    for name, table in reference.curve_tables(own.history).items():
        pd.testing.assert_frame_equal(table, reference.curve_tables(known.history)[name])


@pytest.mark.parametrize("draw", DRAWS)
def test_spr_and_a_projected_year_follow_from_the_equations(fit, posterior, draw):
    m, n, f = M * posterior.m_scale[draw], posterior.numbers[draw, -1], posterior.f[draw, -1]

    def spawners(numbers, f):
        return numbers * np.exp(-F_BEFORE * f - M_BEFORE * m) @ (WEIGHT * MATURITY)

    def per_recruit(f):
        alive = np.exp(-np.cumsum([0, *(f + m)[:-1]]))
        alive[-1] /= 1 - np.exp(-f[-1] - m)
        return spawners(alive, f)

    current = posterior.history.current_f[draw]
    percent = 100 * per_recruit(current) / per_recruit(0 * f)
    assert fit.pooled("spr_current")[draw] == pytest.approx(percent, rel=1e-5)

    alive, ssb = n * np.exp(-f - m), spawners(n, f)
    slope, half = (posterior.values[name][draw] for name in ("slope", "half_saturation"))
    numbers = np.array([slope * ssb / (1 + ssb / half), *alive[:3], alive[3:].sum()])
    catch = numbers * current / (current + m) * (1 - np.exp(-current - m)) @ WEIGHT
    year = MODEL.population(fit, len(fit.pooled(SCALE)), 1, None).start().fish(None)
    assert (year.catch[draw], year.ssb[draw]) == pytest.approx((catch, spawners(numbers, current)))


def test_the_standard_error_of_the_catch_allows_for_m(fit):
    """A higher M means more fish and a smaller share caught, and the two nearly cancel."""
    errors = fit.tables["standard_errors"].query("quantity == 'catch'")["standard_error"]
    np.testing.assert_allclose(errors, np.log(fit.pooled("catch")).std(axis=0), rtol=0.2)


def test_a_saved_fit_keeps_each_draw_s_m(fit, tmp_path):
    storage.save_assessment(fit, tmp_path / "fit")
    opened = Posterior.of(storage.load_assessment(tmp_path / "fit"))
    np.testing.assert_allclose(opened.history.m_scale, fit.pooled(SCALE))
    np.testing.assert_allclose(opened.history.ssb, fit.pooled("ssb"), rtol=1e-5)


def test_a_fixed_scale_is_exactly_the_fit_with_m_times_it():
    fixed, known = (
        models.fit(spawning_stock(overrides), Run())
        for overrides in ({PRIOR: {"fixed": 1.3}}, {KNOWN: 1.3})
    )
    pd.testing.assert_frame_equal(fixed.timeseries, known.timeseries, check_exact=True)
    assert (fixed.parameters, fixed.reference_points) == (known.parameters, known.reference_points)
    assert SCALE not in fixed.parameters


def test_the_stated_m_has_both_scales():
    stated = stated_biology.natural_mortality(stock_of(None, {PRIOR: {"fixed": 1.3}, KNOWN: 2}))
    np.testing.assert_allclose(stated.values, M * 2.6)
    assert str(stated.key) == f"data.biology times {KNOWN} times {PRIOR}"


def test_a_vpa_says_that_it_does_not_use_the_scale():
    stock = stock_of(None, {"model": "vpa", "indices": {}, PRIOR: {"fixed": 1.3}})
    np.testing.assert_allclose(stated_biology.natural_mortality(stock).values, M)
    assert about(models.check(stock), "unused_key")["keys"] == (PRIOR,)


def test_maximum_likelihood_warns_that_it_has_no_prior_on_m():
    notes = check(spawning_stock({PRIOR: {"lognormal": {"median": 1, "cv": 0.25}}}))
    assert about(notes, "m_without_prior").severity == "warning"


@pytest.mark.parametrize("prior", [{"fixed": 0}, {"fixed": -1}, "uniform", {"beta": [2, 2]}])
def test_an_impossible_scale_is_refused(prior):
    with pytest.raises(InputError, match=PRIOR):
        models.check(stock_of(None, {PRIOR: prior}))
