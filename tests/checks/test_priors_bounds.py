from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from said import fields_in
from scipy import stats
from synthetic_fit import YEARS, make_fit, make_stock, monthly_catch

from stockstan.checks.priors import bound_checks
from stockstan.checks.verdict import judge
from stockstan.core.messages import verbatim
from stockstan.models.parameters import BOUNDS, bound_warnings, f_bound_warnings
from stockstan.models.priors import uniform
from stockstan.models.sampled import Fitted

LEVELS = (np.arange(400) + 0.5) / 400
RISING = stats.expon.ppf(LEVELS)  # distances from a bound, densest at the bound


def check(fit):
    (found,) = bound_checks(fit)
    return found


def yearly_fit(f_by_year, residuals=None, unknown=()):
    f = np.column_stack([f_by_year.get(year, np.full(400, 0.5)) for year in YEARS])
    known = [year for year in YEARS if year not in unknown]
    observed = np.exp([(residuals or {}).get(year, 0) for year in known])
    rows = pd.DataFrame({"series": "catch", "year": known, "observed": observed})
    return make_fit(
        yearly={"fishing_mortality": f},
        priors={"fishing_mortality": uniform(0.1, 2)},
        catch=Fitted(rows, np.zeros((400, len(known))), np.array(0.1)),
    )


def test_f_held_at_its_floor_names_the_year_whose_catch_pulls_hardest():
    f = {1992: 0.1 * np.exp(0.05 * RISING), 1995: 0.1 * np.exp(0.03 * RISING)}
    fit = yearly_fit(f, residuals={1992: -0.7, 1995: -0.1, 2010: -0.9})
    found = check(replace(fit, stock=make_stock(priors={"preset": "thesis"})))
    assert found.tone == "fail"
    assert fields_in(found.finding).items() >= {"f": 0.1, "year": 1992}.items()
    assert "lower bound, 0.1 a year" in str(found.finding)
    assert "preset: general" in str(found.finding)


def test_f_held_at_its_ceiling_names_its_year():
    found = check(yearly_fit({2003: 2 * np.exp(-0.05 * RISING)}))
    assert found.tone == "fail"
    assert fields_in(found.finding).items() >= {"f": 2, "year": 2003}.items()
    assert "upper bound, 2 a year" in str(found.finding)


def test_f_that_only_reaches_a_bound_is_a_caution_and_a_warning():
    fit = yearly_fit({2003: 2 * np.exp(-0.25 * RISING)})
    assert check(fit).tone == "warn"
    (warning,) = f_bound_warnings(fit)
    assert warning.topic == "prior_bound"
    assert (warning["side"], str(warning["bound"])) == (BOUNDS["upper"], "2 a year")


def test_a_bound_that_trims_a_precise_f_does_not_decide_it():
    trimmed = stats.truncnorm(-1.2, np.inf, 0.024, 0.02).ppf(LEVELS)
    assert check(yearly_fit({2003: 0.1 * np.exp(trimmed)})).tone == "warn"


def test_f_in_a_year_of_unknown_catch_limits_nothing():
    fit = yearly_fit({1992: 0.1 * np.exp(0.05 * RISING)}, unknown=[1992])
    assert (check(fit).tone, f_bound_warnings(fit)) == ("pass", [])


@pytest.mark.parametrize("year", [1995, 2015])  # a yearly total, and a monthly catch
def test_a_monthly_f_names_its_month_and_passes_over_closed_ones(year):
    f = np.full((400, len(YEARS), 12), 0.05)
    f[:, :, 0] = 0
    f[:, year - YEARS[0], 2] = 0.01 * np.exp(0.05 * RISING)
    fit = make_fit(
        priors={"fishing_mortality": uniform(0.01, 0.5)},
        catch=monthly_catch(),
        arrays={"monthly_f": (("year", "month"), f)},
    )
    said = fields_in(check(fit).finding)
    assert (str(said["bound"]), said["year"], said["month"]) == ("0.01 a month", year, 3)


@pytest.mark.parametrize(
    ("name", "draws", "prior", "tone"),
    [
        ("ssb0", 1000 - 50 * RISING, uniform(1, 1000), "fail"),
        ("ssb0", 100 + 5 * RISING, uniform(100, 1e4), "fail"),
        ("ssb0", 200 + 800 * LEVELS, uniform(1, 1000), "fail"),  # the data set no ceiling
        ("ssb0", stats.truncnorm(-9, 1.2, 880, 100).ppf(LEVELS), uniform(1, 1000), "warn"),
        ("ssb0", 900 + 100 * LEVELS, uniform(900, 1000), "warn"),  # the user's own value
        ("break_point", 10 + 200 * LEVELS, uniform(10, 1e4), "warn"),
        ("initial_depletion", 0.01 + 0.008 * RISING, uniform(0.01, 0.99), "warn"),
    ],
)
def test_a_bound_is_red_only_where_it_decides_the_scale(name, draws, prior, tone):
    found = check(make_fit(parameters={name: draws}, priors={name: prior}))
    assert found.tone == tone
    assert fields_in(found.finding)["name"] == name


def as_an_old_result(warning):
    return verbatim(str(warning)).as_("warning", warning.topic)


@pytest.mark.parametrize("stored", [lambda warning: warning, as_an_old_result])
@pytest.mark.parametrize(("gap", "colour", "kept"), [(50, "red", 1), (None, "yellow", 0)])
def test_a_failure_takes_over_only_the_warning_of_the_bound_that_decides(stored, gap, colour, kept):
    trimmed = stats.truncnorm(-9, 1.2, 880, 100).ppf(LEVELS)
    fit = make_fit(
        parameters={"ssb0": 1000 - gap * RISING if gap else trimmed, "sigma_r": 1 - 0.03 * RISING},
        priors={"ssb0": uniform(1, 1000), "sigma_r": uniform(0.01, 1)},
    )
    size, spread = warnings = tuple(map(stored, bound_warnings(fit)))
    verdict = judge(replace(fit, warnings=warnings))
    assert (verdict.colour, verdict.other_warnings) == (colour, (spread,) * kept)
    (reason,) = map(str, verdict.reasons)
    assert (reason.count("`priors.ssb0`"), reason.count(str(spread))) == (1, 1 - kept)
    assert (str(size) in reason) == (colour == "yellow")


def test_a_saved_warning_of_a_bound_that_is_no_longer_found_stays_yellow():
    old = verbatim("An earlier rule found a bound.").as_("warning", "prior_bound")
    verdict = judge(replace(make_fit(), warnings=(old,)))
    assert (verdict.yellow, verdict.reasons[0]["text"]) == (["Prior bounds"], old)
