"""A plus group that changes, or none, on stocks that are run forwards here."""

from types import SimpleNamespace

import numpy as np
import pytest
from aged_stocks import (
    MATURITY,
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

from stockstan import storage
from stockstan.inputs.config.model_keys import Vpa
from stockstan.inputs.load import with_overrides
from stockstan.models.peel import until
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.model import MODEL

WIDENS, NARROWS = [4] * 8 + [5] * 12, [4] * 5 + [5] * 9 + [3] + [4] * 5


def run_forwards(pope=True, plus_group=True):
    """Ages 2 and up share their F and M, so pooling them loses nothing."""
    base, m = simulate(), np.array([0.4, 0.2, 0.2, 0.2, 0.2])
    f, numbers = base.f[:, [0, 3, 3, 3, 3]], base.numbers.copy()
    for y in range(1, len(YEARS)):
        alive = numbers[y - 1] * np.exp(-f[y - 1] - m)
        numbers[y, 1:] = alive[:-1] + np.array([0, 0, 0, plus_group]) * alive[-1]
    share = (1 - np.exp(-f)) * np.exp(-m / 2) if pope else f / (f + m) * (1 - np.exp(-f - m))
    return SimpleNamespace(numbers=numbers, f=f, catch=numbers * share, m=np.tile(m, (20, 1)))


def pool(values, widths):
    pooled = np.full(values.shape, np.nan)
    for y, n in enumerate(widths):
        pooled[y, :n] = [*values[y, : n - 1], values[y, n - 1 :].sum()]
    return pooled


def stock(truth, widths, indices=None, ages=5, vpa=None, **config):
    weight = pool(truth.numbers * WEIGHT, widths) / pool(truth.numbers, widths)
    tables = {
        "catch_at_age": pool(truth.catch, widths),
        "weight_at_age": weight,
        "natural_mortality_at_age": np.where(np.isnan(weight), 9, truth.m),  # to be ignored
    }
    tables = {name: frame(values).iloc[:, : ages + 1] for name, values in tables.items()}
    return stock_of(
        truth,
        indices,
        tables | {"biology": None},
        biology={"maturity": [0, 0.5, 1]},
        vpa={"plus_group": "changing"} | (vpa or {}),
        **config,
    )


@pytest.mark.parametrize("widths", [WIDENS, NARROWS])
@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_pooled_catches_return_the_pooled_stock(equation, widths):
    truth = run_forwards(equation == "pope")
    found = fit(stock(truth, widths, vpa={"catch_equation": equation}))
    numbers = pool(truth.numbers, widths)
    assert (found.converged, found.warnings) == (True, ())
    assert_allclose(at_age(found, "numbers"), numbers, rtol=1e-4)
    assert_allclose(at_age(found, "fishing_mortality"), truth.f + 0 * numbers, rtol=1e-4)
    ssb = truth.numbers @ (WEIGHT * MATURITY)
    assert_allclose(found.series("ssb")["estimate"], ssb, rtol=1e-4)
    assert_allclose(found.series("catch")["estimate"], truth.catch @ WEIGHT)


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_the_ages_that_are_pooled_next_year_share_its_plus_group(equation):
    catch, m = np.array([[9, 8, 7, 6, 5], [9, 8, 7, np.nan, np.nan]]), np.tile(M, (2, 1))
    options = Vpa(plus_group="changing", catch_equation=equation, plus_group_f_ratio=0.5)
    (numbers,), (f,) = Cohorts.of(catch, m, options).back_calculate(np.array([[0.2, 0.4, 0.2]]))
    alive = (numbers[0] * np.exp(-f[0] - M))[1:]
    if equation == "pope":
        assert_allclose(alive, numbers[1, 2] * np.array([8, 7, 6, 10]) / 31)
    else:
        assert_allclose([alive.sum(), *f[0, 2:] / f[0, 1]], [numbers[1, 2], 1, 1, 0.5])


def test_the_future_is_that_of_a_stock_with_the_last_years_ages_throughout(tmp_path):
    truth, widths = run_forwards(), [5] * 16 + [4] * 4
    noisy = {"cpue": truth.numbers @ WEIGHT * np.random.default_rng(1).lognormal(0, 0.1, 20)}
    config = {
        "vpa": {"bootstrap": 20, "project_bootstrap": True},
        "recruitment": {"curve": "ricker"},
        "reference_points": {"selectivity": [0.2, 1, 1, 0.8]},
    }
    changing = fit(stock(truth, widths, noisy, **config))
    storage.save_assessment(changing, tmp_path)
    steady = fit(stock(truth, [4] * 20, noisy, ages=4, **config))
    for part in ("reference_points", "forecast"):
        ours, theirs = (estimates(getattr(each, part)) for each in (changing, steady))
        assert ours == pytest.approx(theirs, rel=0.01)
    ours, theirs = (
        MODEL.population(each, 20, 2, None).start().fish(None).next_year().numbers
        for each in (storage.load_assessment(tmp_path), steady)
    )
    assert_allclose(ours, theirs, rtol=0.01)


def test_a_mean_weight_from_before_the_plus_group_narrowed_is_warned_of():
    def warnings(years):
        narrowed = stock(run_forwards(), [5] * 19 + [4], reference_points={"years": years})
        return fit(narrowed).warnings

    light = about(warnings(3), "light_plus_group")
    assert (light["age"], light["years"]["items"]) == (4, (2017, 2018))
    assert "light_plus_group" not in topics(warnings(1))


def test_each_years_spr_has_that_years_plus_group():
    truth = run_forwards()
    found = fit(stock(truth, WIDENS))
    weight = found.stock.tables["weight_at_age"].iloc[0].to_numpy()[:4] * MATURITY[:4]

    def spr(z):
        alive = np.exp(-np.cumsum([0, *z[:3]])) / [1, 1, 1, 1 - np.exp(-z[3])]
        return alive @ weight

    first = found.tables["status"].query("quantity == 'spr'")["estimate"].iloc[0]
    assert_allclose(first, 100 * spr(truth.f[0] + truth.m[0]) / spr(truth.m[0]), rtol=1e-4)


@pytest.mark.parametrize("year", [2007, 2013, 2016])
def test_a_peel_predicts_the_next_year_across_a_change(year):
    truth = run_forwards()
    indices = {"old": truth.numbers[:, 1:].sum(axis=1)}
    widths = [4] * 8 + [5] * 6 + [4] * 6
    full = stock(truth, widths, indices, measuring={"old": {"ages": "2+", "measures": "numbers"}})
    prediction = MODEL.predict_indices(fit(until(full, year)), full, year + 1)
    assert_allclose(np.exp(prediction.log_median), [[indices["old"][year - 1999]]], rtol=1e-4)


def test_a_plus_group_that_is_taken_for_a_true_age_is_warned_of():
    found = fit(stock(run_forwards(), [5] * 20, vpa={"plus_group": "none"}))
    assert about(found.warnings, "hidden_plus_group")["age"] == 5


def test_indices_that_part_a_plus_group_are_named():
    truth = run_forwards()
    indices = {"four": truth.numbers[:, 3], "five": truth.numbers[:, 4]}
    measuring = {"four": {"ages": 4}, "five": {"ages": 5}}
    found = fit(stock(truth, [4] * 2 + [5] * 18, indices, measuring=measuring))
    left_out, cut = about(found.notes, "index_years"), about(found.warnings, "index_in_plus_group")
    assert (str(left_out["index"]), left_out["years"]) == ("five", (2000, 2001))
    assert (str(cut["index"]), cut["years"]["items"]) == ("four", (2000, 2001))


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_without_a_plus_group_fish_leave_after_the_oldest_age(equation):
    truth = run_forwards(equation == "pope", plus_group=False)
    given = stock(truth, [5] * 20, vpa={"plus_group": "none", "catch_equation": equation})
    found = fit(given)
    assert_allclose(at_age(found, "numbers"), truth.numbers, rtol=1e-4)
    assert (found.tables["at_age"]["age"].iloc[-1], found.warnings) == ("5", ())
    start = MODEL.population(found, 1, 1, None).start().numbers[0]
    assert_allclose(start[1:], (truth.numbers * np.exp(-truth.f - truth.m))[-1, :-1], rtol=1e-4)
    fished, unfished = (
        np.exp(-np.cumsum([0, *z[:-1]])) @ (WEIGHT * MATURITY)
        for z in (truth.f[-3:].mean(axis=0) + truth.m[0], truth.m[0])
    )
    spr = found.reference_points["spr_current"]["estimate"]
    assert_allclose(spr, 100 * fished / unfished, rtol=1e-4)
    f = at_age(fit(with_overrides(given, {"vpa.plus_group_f_ratio": 0.7})), "fishing_mortality")
    assert_allclose(f[:, 4], 0.7 * f[:, 3])
