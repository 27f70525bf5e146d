"""The catch-and-effort method against a fishery simulated one year class at a time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from said import about

import stockstan
from stockstan import InputError

EFFORT = np.array([1, 2, 4, 3, 6, 9, 7, 12, 15, 10, 16, 18.0])
CURVE = {"length_inf": 180, "k": 0.2, "t0": -0.5, "a": 2e-5, "b": 2.9, "max_age": 15}


def simulate(effort=EFFORT, recruits=1e6, natural=0.5, catchability=0.05, lost=0.0):
    lost = np.broadcast_to(lost, len(effort))
    year_classes, catch = recruits * np.exp(-natural * np.arange(1, 600)), []
    for fishing, loss in zip(catchability * effort, lost, strict=True):
        year_classes = np.r_[recruits - loss, year_classes]
        survivors = year_classes * np.exp(-fishing - natural)
        catch.append((year_classes - survivors).sum() * fishing / (fishing + natural))
        year_classes = survivors
    return pd.DataFrame({"year": 2000 + np.arange(len(effort)), "effort": effort, "catch": catch})


def fit(table, **overrides):
    config = {
        "model": "catch_effort",
        "units": {"numbers": "fish"},
        "biology": {"natural_mortality": 0.5},
        "catch_effort": {"bootstrap": 0},
    }
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return stockstan.fit(config, {"catch_effort": table}, overrides=overrides)


def noisy(seed, sigma):
    table = simulate()
    return table.assign(catch=table["catch"] * np.random.default_rng(seed).lognormal(0, sigma, 12))


@pytest.mark.filterwarnings("ignore:.*(iteration|solutions)")
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    recruits=st.floats(1e2, 1e10),
    natural=st.floats(0.1, 2),
    highest_f=st.floats(0.05, 3),
    lost_share=st.floats(0, 0.5),
    given_z=st.booleans(),
)
def test_noise_free_fishery_returns_its_parameters(
    seed, recruits, natural, highest_f, lost_share, given_z
):
    rng = np.random.default_rng(seed)
    effort, q = rng.uniform(0.05, 1, 15) * 1e4, highest_f / 1e4
    lost = recruits * lost_share * rng.random(15)
    table = simulate(effort, recruits, natural, q, lost).assign(recruit_loss=lost)
    known = {"natural_mortality": natural}
    if given_z:
        known = {"total_mortality": natural + q * 5e3, "at_effort": 5e3}
    found = stockstan.fit_catch_effort(table, **known, bootstrap=0)
    assert_allclose(found.summary()["estimate"], [recruits, natural, q], rtol=1e-8)


def test_solution_is_found_where_the_iteration_diverges():
    lost = np.linspace(0, 7e5, 12)
    found = fit(simulate(lost=lost).assign(recruit_loss=lost))
    assert_allclose(found.summary()["estimate"], [1e6, 0.5, 0.05], rtol=1e-9)
    assert about(found.messages, "iteration").severity == "warning"


def test_earlier_fishery_is_discounted_by_the_estimated_mortality():
    tonnes = np.linspace(0, 2000, 12)
    young = tonnes * 1000 / 5 * np.exp(-0.5 * 1.25)
    lost = 0.75 * np.r_[0, young[:-1]] + 0.25 * np.r_[0, 0, young[:-2]]
    found = fit(
        simulate(lost=lost).assign(surface_catch=tonnes),
        biology__natural_mortality=None,
        catch_effort__total_mortality={"value": 1.0, "at_effort": 10},
        catch_effort__earlier_fishery={"mean_weight": 5, "years_before_recruitment": 1.25},
    )
    assert_allclose(found.summary()["estimate"], [1e6, 0.5, 0.05], rtol=1e-9)
    assert_allclose(found.tables["corrections"]["catch_without_loss"], simulate()["catch"])


def test_closed_and_unreported_years_still_age_the_stock():
    table = simulate(np.where(np.arange(12) == 5, 0, EFFORT))
    table.loc[8, "catch"] = np.nan
    found = fit(table)
    assert_allclose(found.summary()["estimate"], [1e6, 0.5, 0.05], rtol=1e-9)
    assert about(found.messages, "unfitted_years")["years"]["items"] == (2005, 2008)


def test_yearly_numbers_give_the_catch_by_baranovs_equation():
    table = simulate()
    series = fit(table).timeseries.pivot(index="year", columns="quantity", values="estimate")
    fishing, total = series["fishing_mortality"], series["fishing_mortality"] + 0.5
    assert_allclose(series["numbers"] * fishing / total * (1 - np.exp(-total)), table["catch"])
    assert_allclose(series["exploitation_rate"] * series["numbers"], table["catch"])


def test_sustainable_catch_is_what_steady_effort_settles_at():
    point = fit(simulate()).tables["sustainable_catch"].iloc[20]
    assert_allclose(point["estimate"], simulate(np.full(60, point["effort"]))["catch"].iloc[-1])


@pytest.mark.parametrize(
    ("growth", "kilograms"),
    [
        ({"von_bertalanffy": CURVE}, lambda t: 2e-5 * (180 * (1 - np.exp(-0.2 * (t + 4)))) ** 2.9),
        ({"weights": [1, 3, 4]}, lambda t: np.array([1, 3, 4])[np.minimum(t, 2).astype(int)]),
    ],
)
def test_yield_in_weight_against_a_sum_over_short_steps(growth, kilograms):
    found = fit(simulate(), biology__growth=growth, catch_effort__recruitment_age=3.5)
    point = found.tables["sustainable_catch"].query("measure == 'weight'").iloc[20]
    fishing, time = 0.05 * point["effort"], np.arange(0.0005, 40, 0.001)
    caught = 1e6 * fishing * np.exp(-(fishing + 0.5) * time) * 0.001
    assert_allclose(point["estimate"], caught @ kilograms(time) / 1000, rtol=1e-6)


def test_bootstrap_is_seeded_and_gives_no_interval_for_a_given_mortality():
    first, again, other = (
        fit(noisy(1, 0.05), catch_effort__bootstrap=100, sampler__seed=seed).summary()
        for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert first.loc["recruitment", "lower"] < 1e6 < first.loc["recruitment", "upper"]
    assert first.loc["natural_mortality", ["lower", "upper"]].isna().all()


def test_failed_replicates_are_a_warning():
    table = simulate(catchability=0.01)
    table["catch"] *= np.random.default_rng(3).lognormal(0, 0.08, 12)
    found = fit(table, catch_effort__bootstrap=100)
    warning = about(found.messages, "failed_replicates")
    assert (warning.severity, warning["count"]) == ("warning", 100)
    assert warning["failed"] == found.diagnostics["failed_replicates"]


@pytest.mark.slow
def test_bootstrap_interval_covers_the_truth():
    fits = (fit(noisy(seed, 0.1), catch_effort__bootstrap=200) for seed in range(200))
    limits = pd.DataFrame([each.summary().loc["recruitment"] for each in fits])
    coverage = ((limits["lower"] < 1e6) & (limits["upper"] > 1e6)).mean()
    print(f"coverage {coverage:.1%}")
    assert coverage > 0.85


Z_GIVEN = {"catch_effort__total_mortality": {"value": 1, "at_effort": 10}}


@pytest.mark.parametrize(
    ("columns", "overrides", "message"),
    [
        ({"catch": 100 * EFFORT}, {}, "CPUE does not fall"),
        ({"catch": EFFORT**1.5}, {}, "CPUE does not fall"),
        (
            {"effort": EFFORT[::-1], "catch": EFFORT[::-1] ** 1.1},
            {**Z_GIVEN, "biology__natural_mortality": None},
            "CPUE does not fall",
        ),
        ({"catch": 1e5 / EFFORT}, {}, "the catch falls as effort rises"),
        ({"effort": 5.0}, {}, "effort: the same in every fitted year"),
        ({"effort": np.r_[np.nan, EFFORT[1:]]}, {}, "2000: no effort"),
        ({"effort": np.r_[0, EFFORT[1:]]}, {}, "2000: a catch with no effort"),
        ({"surface_catch": 1.0}, {}, "earlier_fishery: give mean_weight"),
        ({}, {"catch_effort__fit_years": "2000-2001"}, "2 years to fit"),
        ({}, {"catch_effort__fit_years": "2005-2012"}, "no CPUE, in 2012"),
        ({}, Z_GIVEN, "only one"),
        ({}, {"biology__natural_mortality": None}, "give either"),
        ({}, {"biology__natural_mortality": [0.5, 0.4]}, "one value for all ages"),
        ({}, {"biology__growth": {"von_bertalanffy": CURVE}}, "needs the age at recruitment"),
    ],
)
def test_data_that_give_no_estimate_say_why(columns, overrides, message):
    with pytest.raises(InputError, match=message):
        fit(simulate().assign(**columns), **overrides)
