"""A bent hockey stick has local optima, so its search has more starts by default."""

import pytest
from said import about
from sam_stocks import simulated, stock_of

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.storage import migrate
from stockstan.storage.stocks import resolved_settings

BENT = {"sampler.method": "ml", "recruitment.curve": "bent_hockey_stick"}


@pytest.mark.parametrize(
    ("change", "jitter"),
    [
        ({}, 5),
        ({"sampler.jitter": 0}, 0),
        ({"sampler.method": "mcmc"}, 0),
        ({"recruitment.curve": "hockey_stick"}, 0),
    ],
)
def test_the_default_and_what_is_recorded(change, jitter):
    stock = stock_of(overrides=BENT | change)
    assert stock.config.jitter == resolved_settings(stock)["sampler.jitter"] == jitter


def test_the_fit_makes_those_starts():
    fit = models.fit(stock_of(simulated(15).tables, BENT), Run())
    assert about(fit.notes, "jitter")["count"] == 5


@pytest.mark.parametrize(
    ("recorded", "jitter"), [(None, 0), ({"sampler.jitter": 0}, 0), ({"sampler.jitter": 5}, 5)]
)
def test_a_saved_fit_keeps_the_starts_that_it_had(recorded, jitter):
    assert migrate.as_fitted(stock_of(overrides=BENT), recorded, {}).config.jitter == jitter
