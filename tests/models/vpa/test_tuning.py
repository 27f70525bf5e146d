"""Each option of the terminal F and the objective, against its equations written out."""

from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import WEIGHT, YEARS, M, at_age, fit, frame, simulate, stock_of
from numpy.testing import assert_allclose
from said import about
from scipy.optimize import minimize

from stockstan.errors import InputError
from stockstan.evaluation.peels import peel
from stockstan.inputs.load import with_overrides
from stockstan.models.vpa.model import MODEL

TRUTH = simulate()
CATCH = TRUTH.catch * np.random.default_rng(1).lognormal(0, 0.2, TRUTH.catch.shape)
SURVEYS = TRUTH.numbers[:, :4] * np.random.default_rng(2).lognormal(
    0, [0.1, 0.3, 0.2, 0.4], (20, 4)
)
ALPHA = 0.6
SCALES = {
    "oldest": lambda g: g[:, -1:],
    "greatest": lambda g: g.max(axis=1, keepdims=True),
    "sum": lambda g: g.sum(axis=1, keepdims=True),
    "none": lambda g: 1,
}


def stock(settings=({},) * 4, catch=CATCH, **vpa):
    return stock_of(
        TRUTH,
        {f"n{a}": SURVEYS[:, a] for a in range(4)},
        {"catch_at_age": frame(catch)},
        measuring={
            f"n{a}": {"ages": a + 1, "measures": "numbers"} | own for a, own in enumerate(settings)
        },
        vpa={"plus_group_f_ratio": ALPHA, **vpa},
    )


def f_of(stock):
    return at_age(fit(stock), "fishing_mortality")


def tied(f):
    return np.column_stack([f[:, :4], ALPHA * f[:, 3]])


def pope(last_f):
    numbers = np.empty(CATCH.shape)
    numbers[-1] = CATCH[-1] * np.exp(M / 2) / (1 - np.exp(-last_f))
    for y in range(18, -1, -1):
        shares = CATCH[y, 3:] / [1, ALPHA]
        alive = np.append(numbers[y + 1, 1:4], numbers[y + 1, 4] * shares / shares.sum())
        numbers[y] = alive * np.exp(M) + CATCH[y] * np.exp(M / 2)
    return numbers, -np.log(1 - CATCH * np.exp(M / 2) / numbers)


def residuals(abundance):
    gaps = np.log(SURVEYS / abundance)
    return gaps - gaps.mean(axis=0)


def assert_is_the_optimum(found, objective):
    best = minimize(lambda x: objective(*pope(np.exp([*x, x[3]]) * [1, 1, 1, 1, ALPHA])), [-1] * 4)
    assert_allclose(at_age(found, "fishing_mortality")[-1, :4], np.exp(best.x), rtol=1e-3)
    assert_allclose(found.diagnostics["objective"], best.fun, rtol=1e-6)


@pytest.mark.parametrize("scale", SCALES)
def test_the_last_f_has_the_recent_mean_selectivity(scale):
    f = f_of(stock(selectivity_scale=scale))
    mean = (tied(f) / SCALES[scale](tied(f)))[-4:-1].mean(axis=0)
    assert_allclose(f[-1] / f[-1, 4], mean / mean[4], rtol=1e-8)
    assert_allclose(f, pope(f[-1])[1], rtol=1e-8)


def test_a_given_selectivity_holds_for_older_fish():
    given = stock(terminal_f="fixed_selectivity", selectivity=[1, 3, 4])
    f = f_of(given)[-1]
    assert_allclose(f / f[0], [1, 3, 4, 4, 4])
    misfits = [(residuals(pope(f * by)[0][:, :4]) ** 2).sum() for by in (0.999, 1, 1.001)]
    assert np.argmin(misfits) == 1
    assert fit(with_overrides(given, MODEL.scenarios(given)["untuned"])).converged


@pytest.mark.parametrize("years", [0, 3])
def test_two_steps_take_the_selectivity_of_an_untuned_fit_to_the_same_years(years):
    two, one = (
        f_of(peel(stock(terminal_f=rule), years))[-1]
        for rule in ("fixed_selectivity", "recent_mean")
    )
    assert_allclose(two / two[-1], one / one[-1], rtol=1e-8)
    assert abs(two[-1] / one[-1] - 1) > 0.01


@pytest.mark.parametrize("equation", ["pope", "baranov"])
@pytest.mark.parametrize("rule", [700, {"mean_years": 4}, {"f_years": 5}])
def test_assumed_recruits_take_the_catch(equation, rule):
    found = fit(stock(catch_equation=equation, last_recruits=rule))
    n, f = at_age(found, "numbers")[:, 0], at_age(found, "fishing_mortality")[:, 0]
    if rule == {"f_years": 5}:
        assert_allclose(f[-1], f[-6:-1].mean())
    else:
        assert_allclose(n[-1], 700 if rule == 700 else n[-5:-1].mean())
    z = f + M[0]
    share = (1 - np.exp(-f)) * np.exp(-M[0] / 2) if equation == "pope" else f / z * (1 - np.exp(-z))
    assert_allclose(n * share, CATCH[:, 0])
    misfit = (residuals(at_age(found, "numbers")[:, :4]) ** 2).sum()
    assert_allclose(found.diagnostics["objective"], misfit)


def test_mean_recruits_that_cannot_supply_the_catch_are_refused():
    catch = CATCH.copy()
    catch[-1, 0] = 1e8
    with pytest.raises(InputError, match=r"last_recruits: .* cannot supply"):
        fit(stock(catch=catch, last_recruits={"mean_years": 3}))


def test_a_peel_does_not_take_the_last_years_number_of_recruits():
    peeled = peel(stock(last_recruits=700), 2)
    assert "`vpa.last_recruits`" in str(about(peeled.notes, "peel")["what"])
    assert_allclose(f_of(peeled), f_of(peel(stock(), 2)))


@pytest.mark.parametrize("objective", ["least_squares", "likelihood"])
def test_weights_multiply_terms_whose_shared_sd_is_found_without_them(objective):
    weights, groups = np.array([0.2, 3, 1, 2]), ["pair", "pair", "third", "fourth"]

    def written_out(numbers, f):
        squares = residuals(numbers[:, :4]) ** 2
        if objective == "least_squares":
            return (weights * squares).sum()
        variance = np.array([*[squares[:, :2].mean()] * 2, *squares[:, 2:].mean(axis=0)])
        return (weights * (np.log(2 * np.pi * variance) + squares / variance)).sum() / 2

    settings = [{"weight": float(w), "sd_group": g} for w, g in zip(weights, groups, strict=True)]
    found = fit(stock(settings, terminal_f="by_age", objective=objective))
    assert_is_the_optimum(found, written_out)


@pytest.mark.parametrize("towards", ["zero", "recent_f", "recent_selectivity"])
def test_the_ridge_has_a_target_and_weights_by_age(towards):
    def written_out(numbers, f):
        g = tied(f) / (SCALES["sum"](tied(f)) if towards == "recent_selectivity" else 1)
        distance = g[-1] - (0 if towards == "zero" else g[-3:-1].mean(axis=0))
        return 0.1 * (residuals(numbers[:, :4]) ** 2).sum() + 0.9 * distance**2 @ [3, 0, 2, 2, 2]

    ridge = {"ridge": 0.9, "ridge_towards": towards, "ridge_weights": [3, 0, 2]}
    found = fit(stock(terminal_f="by_age", selectivity_years=2, selectivity_scale="sum", **ridge))
    assert_is_the_optimum(found, written_out)


def test_exploitable_biomass_keeps_the_last_selectivity_in_a_year_of_indices_only():
    selectivity = TRUTH.f / TRUTH.f.max(axis=1, keepdims=True)
    exploitable = 3 * (TRUTH.numbers * selectivity)[:, 1:] @ WEIGHT[1:]
    whole = stock_of(
        TRUTH,
        {"cpue": exploitable},
        measuring={"cpue": {"measures": "exploitable_biomass", "ages": "2+"}},
        vpa={"selectivity_scale": "greatest"},
    )
    catch = whole.tables["catch_at_age"].loc[: YEARS[-2]]
    found = fit(replace(whole, tables={**whole.tables, "catch_at_age": catch}))
    assert_allclose(found.parameters["catchability[cpue]"]["estimate"], 3, rtol=1e-4)
    assert_allclose(found.tables["observations"]["estimate"], exploitable, rtol=1e-4)
