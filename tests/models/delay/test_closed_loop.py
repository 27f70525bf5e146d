from dataclasses import replace

import delay_stocks
import numpy as np
import pytest
from aged_stocks import REPO
from numpy.testing import assert_allclose

from stockstan import models, storage
from stockstan.engines.problem import Run
from stockstan.engines.warmup.resumed import Learned
from stockstan.evaluation.closed_loop.feeding import planned_rows
from stockstan.inputs.load import read_stock
from stockstan.models.delay import closed_loop, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.observations import fitted_indices, fitted_mean_weights
from stockstan.models.delay.posterior import Posterior
from stockstan.models.peel import until


@pytest.mark.slow
def test_the_errors_go_on_from_the_last_real_ones_with_their_correlation():
    fit = storage.load_assessment(REPO / "tests" / "saved_results" / "release_0.2" / "yddm_general")
    draw = Posterior.of(fit)[:1]
    years = np.array(draw.design.calendar.years)
    weights = replace(draw.design.mean_weights, years=years[-2:], values=np.array([9.0, 9.0]))
    stock = replace(fit.stock, tables={**fit.stock.tables, "mean_weight": weights.table})
    given = {"index_correlation": 0.8, "weight_correlation": 0.6, "sigma_weight": 0.1}
    parameters = {**draw.parameters, **{name: np.array([x]) for name, x in given.items()}}
    draw = replace(draw, design=replace(draw.design, stock=stock), parameters=parameters)
    start = years[-1] + 1
    rows = planned_rows(stock.observations(), start, range(start, start + 1))
    harvest = closed_loop.DelayDraw(draw).population(1, 2, None).start().fish(None)
    seen = [
        closed_loop.DelayObserver(draw, rows, np.random.default_rng(seed)).observe(harvest)
        for seed in range(60)
    ]
    real = fitted_indices(draw)
    last = np.flatnonzero(real.rows["series"] == rows["index"][0])[-1]
    before, sigma = (
        np.log(real.rows["observed"].iloc[last]) - real.log_median[0, last],
        real.sigma[0, last],
    )
    errors = np.log([one.indices[0] / one.expected[0] for one in seen]) / sigma
    assert (errors.mean(), errors.std()) == pytest.approx((0.8 * before / sigma, 0.6), abs=0.2)
    before = np.log(9) - fitted_mean_weights(draw).log_median[0, -1]
    median = closed_loop.log_mean_weight_in(draw, draw.life, harvest.run, harvest.f)[0, 0]
    errors = np.log([one.mean_weight for one in seen]) - median
    assert (errors.mean(), errors.std()) == pytest.approx((0.6 * before, 0.08), abs=0.03)


def test_a_draw_keeps_its_steps_of_f_in_the_coordinates_of_a_longer_fit():
    whole = delay_stocks.stock(data=delay_stocks.tables(n=10))
    short, long = (Design.of(stock) for stock in (until(whole, 2008), whole))
    (old_keys, old_turn), (keys, turn) = (
        yearly._layout(x, yearly.pilot(x).data) for x in (short, long)
    )
    point = np.random.default_rng(1).normal(size=(1, len(old_keys)))
    earlier = Learned({"bend": point.T}, 2 * np.eye(len(old_keys)), point, (old_keys, old_turn))
    moved = yearly.carried_over(earlier, long, yearly.pilot(long).data)
    old, new = (
        dict(zip(old_keys, point[0], strict=True)),
        dict(zip(keys, moved.points[0], strict=True)),
    )
    before, after = ([x for key, x in own.items() if "walk" in key] for own in (old, new))
    assert_allclose(turn @ after, [*old_turn @ before, 0, 0], atol=1e-9)
    assert (new["log_recruits[2008]"], new["log_recruits[2010]"]) == (old["log_recruits[2008]"], 0)
    assert_allclose(np.unique(np.linalg.eigvalsh(moved.root).round(9)), [1, 2])


@pytest.mark.slow
def test_a_refit_that_goes_on_from_earlier_ones_has_the_posterior_of_a_cold_fit():
    stock = read_stock(
        REPO / "configs" / "red_seabream_yddm.yaml", overrides={"sampler.quick": True}
    )
    start = None
    for year in (2020, 2023, 2024):
        found = closed_loop.refit(until(stock, year), Run(cores=1), start)
        start = found.start
    cold = models.fit(stock, Run(cores=1))
    assert found.outline.converged and found.draws < cold.diagnostics["draws"] / 2
    for name in ("ssb", "fishing_mortality", "recruits", "msy", "sigma_r"):
        one, other = (np.log(fit.pooled(name)) for fit in (cold, found.outline))
        assert_allclose((other.mean(axis=0) - one.mean(axis=0)) / one.std(axis=0), 0, atol=0.35)
        assert_allclose(other.std(axis=0), one.std(axis=0), rtol=0.25)
