"""An estimate apart from its summary, and one that starts from another."""

from dataclasses import replace

import delay_stocks
import numpy as np
import pandas as pd
import pytest
from aged_stocks import SEABREAM
from numpy.testing import assert_allclose
from sam_stocks import simulated, stock_of

from stockstan import models
from stockstan.engines.laplace import optimise as laplace
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.delay import monthly, yearly
from stockstan.models.delay.design import Design
from stockstan.models.peel import until
from stockstan.models.vpa.tuning import Tuning

SHORT = {"chains": 2, "iterations": 600, "warmup": 250, "thin": 1, "engine": "embedded"}
STOCKS = {
    "vpa": lambda: read_stock(SEABREAM),
    "ml": lambda: stock_of(simulated(years=20).tables, {"sampler.method": "ml"}),
    "sam": lambda: stock_of(simulated(years=12).tables, {"sampler": SHORT}),
    "yddm": lambda: delay_stocks.stock(
        data=delay_stocks.with_mean_weights(n=10),
        priors={"preset": "general"},
        sampler=SHORT | {"target_accept": 0.8},
    ),
}


def estimated(stock, start=None):
    return models.estimate(stock, Run(cores=1), start)


def a_year_less(stock):
    return until(stock, stock.observations()["year"].max() - 1)


@pytest.mark.parametrize("name", ["vpa", "ml"])
def test_an_estimate_has_the_series_and_the_future_of_its_summary(name):
    stock = STOCKS[name]()
    estimate = estimated(stock)
    fit = models.summarise(estimate)
    assert estimate.converged
    both = estimate.timeseries.merge(fit.timeseries, on=["quantity", "year"])
    assert set(both["quantity"]) >= {"biomass", "ssb", "recruits", "fishing_mortality", "catch"}
    pd.testing.assert_series_equal(both["estimate_x"], both["estimate_y"], check_names=False)
    own, saved = (
        population(50, 2, np.random.default_rng(1)).start().fish(None).next_year().ssb
        for population in (
            estimate.population,
            lambda *size: models.model_for(stock).population(fit, *size),
        )
    )
    assert_allclose(own, saved, rtol=1e-5)


@pytest.mark.parametrize("longer", [True, False])
@pytest.mark.parametrize(
    ("name", "owner", "step"), [("vpa", Tuning, "minimise"), ("ml", laplace, "search")]
)
def test_a_search_from_another_estimate_ends_at_the_same_optimum(
    name, owner, step, longer, monkeypatch
):
    stocks = [a_year_less(whole := STOCKS[name]()), whole]
    earlier, stock = stocks if longer else stocks[::-1]
    start, calls, original = estimated(earlier), [], getattr(owner, step)
    monkeypatch.setattr(owner, step, lambda *given: calls.append(given) or original(*given))
    cold, first_warm = estimated(stock), len(calls)
    warm = estimated(stock, start)
    assert warm.converged
    assert_allclose(warm.timeseries["estimate"], cold.timeseries["estimate"], rtol=1e-4)
    if name == "vpa":
        assert_allclose(calls[first_warm][1], start.own.solution.point)
    else:
        cold_start, warm_start = calls[0][0], calls[first_warm][0]
        assert warm_start.objective < cold_start.objective - 5


@pytest.mark.parametrize("name", ["yddm", "sam"])
def test_chains_from_another_estimate_reach_the_same_posterior(name):
    stock = STOCKS[name]()
    cold, warm = estimated(stock), estimated(stock, estimated(a_year_less(stock)))
    for quantity in ("biomass", "fishing_mortality"):
        one, other = np.log(cold.series[quantity]), np.log(warm.series[quantity])
        assert not np.array_equal(one, other)
        assert_allclose((other.mean(axis=0) - one.mean(axis=0)) / one.std(axis=0), 0, atol=0.35)
        assert_allclose(other.std(axis=0), one.std(axis=0), rtol=0.3)
    assert warm.population(5, 1, None).start().year == warm.years[-1] + 1


@pytest.mark.parametrize(("model", "program"), [("yddm", yearly), ("mddm", monthly)])
def test_a_pilot_starts_from_the_earlier_values(model, program):
    design = Design.of(delay_stocks.stock(delay_stocks.config(model)))
    start = {"sigma_r": 0.8, "fishing_mortality": 0.5}
    cold, warm = program.pilot(design), program.pilot(replace(design, start=start))
    guess = warm.guess["slow_raw"]
    assert guess[0] == pytest.approx(design.priors.spreads["sigma_r"].unconstrain(0.8))
    assert guess[warm.level] - cold.guess["slow_raw"][cold.level] == pytest.approx(
        np.log(0.5 / 0.75), abs=0.01
    )


def test_a_start_with_other_unknowns_is_not_used():
    stock = STOCKS["vpa"]()
    untuned = with_overrides(stock, {"vpa.terminal_f": "recent_mean"})
    warm = estimated(stock, estimated(untuned))
    pd.testing.assert_frame_equal(warm.timeseries, estimated(stock).timeseries)


def test_only_an_estimate_of_the_same_model_is_a_start():
    with pytest.raises(InputError, match="model: it cannot start from a vpa fit"):
        estimated(STOCKS["ml"](), estimated(STOCKS["vpa"]()))
