"""Every model as a truth: its simulated data must be what its own fit would expect."""

from dataclasses import replace

import numpy as np
import pytest
from closed_loops import changed, truths_of
from numpy.testing import assert_allclose
from saved_fits import quick, saved

from stockstan.evaluation.closed_loop.feeding import Feed
from stockstan.evaluation.closed_loop.truth import Future
from stockstan.inputs.config.mse_keys import Trial
from stockstan.models.delay.design import Design
from stockstan.models.delay.observations import fitted_catch, fitted_indices
from stockstan.models.sam.stan_data import layout_of
from stockstan.models.vpa.data import prepare
from stockstan.models.vpa.observations import index_parameters

KEYS = ["index", "year", "month", "age"]


def lived(model, years, **settings):
    """A truth after some years at varying catches, and its stock with the simulated data."""
    truth = truths_of(changed(saved(model), quick()), years=years, **settings)[0]
    future = Future(truth, Trial(), observed=True)
    for year in range(years):
        state = future.next_state()
        future.take(state, state.fish(np.array([0.3 + year % 3 / 4])).catch[0])
    feed = Feed.of(truth.outline.stock, truth.rows, truth.start)
    stock = feed.for_advice(future.records, truth.years[-1] + 1)
    expected = truth.rows.assign(expected=np.concatenate([x.expected for x in future.records]))
    return truth, future.harvests[:-1], stock, expected.drop(columns="value")


def assert_expected_and_noisy(rows, log_median, sigma, expected, first_year):
    """`rows` are those of a fit of the longer data, which gives them this median and SD."""
    rows = rows.rename(columns={"series": "index"}) if "index" not in rows else rows
    rows = rows.rename(columns={"observed": "value"}).assign(log_median=log_median, sigma=sigma)
    new = rows[rows["year"].between(first_year, rows["year"].max() - 1)].merge(expected, on=KEYS)
    assert len(new) >= 30
    assert_allclose(np.log(new["expected"]), new["log_median"], atol=1e-4)
    assert_standard((np.log(new["value"]) - new["log_median"]) / new["sigma"])


def assert_standard(errors):
    reach = 3.5 / np.sqrt(len(errors))
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 1), abs=reach)


def joined(past, harvests, of):
    return np.concatenate([past, np.stack([of(harvest) for harvest in harvests], axis=1)], axis=1)


def test_a_vpas_indices_and_catch():
    truth, harvests, stock, expected = lived("vpa", 40, catch_cv=0.1)
    history, data = truth.draw.history, prepare(stock)
    numbers = joined(history.numbers, harvests, lambda harvest: harvest.state.numbers)
    f, rows = joined(history.f, harvests, lambda harvest: harvest.f), data.indices.rows
    log_q, power, sigma = index_parameters(stock, truth.draw.parameters, rows)[:, 0]
    log_median = log_q + power * data.indices.log_abundance(numbers, f)[0]
    assert_expected_and_noisy(rows, log_median, sigma, expected, truth.start)
    caught = np.vstack([harvest.caught for harvest in harvests])
    assert_standard((stock.tables["catch_at_age"].loc[truth.start :] / caught - 1).stack() / 0.1)


def test_sams_indices_and_catch():
    truth, harvests, stock, expected = lived("sam", 12)
    draw, layout = truth.draw.posterior, layout_of(stock)
    past = np.array(draw.design.years) < truth.start
    numbers = joined(draw.numbers[:, past], harvests, lambda harvest: harvest.state.numbers)
    f = joined(draw.f[:, past], harvests, lambda harvest: harvest.f)
    if len(layout.design.years) > f.shape[1]:  # the last has indices only, and is not compared
        numbers, f = (np.concatenate([x, x[:, -1:]], axis=1) for x in (numbers, f))
    longer = replace(draw, design=layout.design, parameters=layout.parameters, numbers=numbers, f=f)
    index, catch = longer.index(), longer.catch()
    assert_expected_and_noisy(
        index.rows, index.log_median[0], index.sigma[0], expected, truth.start
    )
    errors = (np.log(catch.rows["observed"]) - catch.log_median[0]) / catch.sigma[0]
    assert_standard(errors[catch.rows["year"] >= truth.start])


@pytest.mark.parametrize("model", ["yddm", "mddm"])
def test_a_delay_difference_models_indices_and_catch(model):
    truth, harvests, stock, expected = lived(model, 30)
    draw = truth.draw.posterior
    longer = replace(
        draw,
        design=Design.of(stock),
        recruits=joined(draw.recruits, harvests, lambda harvest: harvest.recruits),
        f=joined(draw.f, harvests, lambda harvest: harvest.f),
        survival_deviation=joined(
            draw.survival_deviation, harvests, lambda x: x.state._drawn.survival_deviation
        ),
    )
    index, catch = fitted_indices(longer), fitted_catch(longer)
    assert_expected_and_noisy(
        index.rows, index.log_median[0], index.sigma[0], expected, truth.start
    )
    errors = (np.log(catch.rows["observed"]) - catch.log_median[0]) / catch.sigma[0]
    assert_standard(errors[catch.rows["year"].to_numpy() >= truth.start])
