from dataclasses import replace

import numpy as np
import pytest
import toy

from stockstan.engines import embedded, fixed_metric
from stockstan.engines.chains import ChainState, Segment
from stockstan.engines.choice import open_engine
from stockstan.engines.interface import Run

BAD = np.r_[1, 1, 100, np.ones(7)]  # under it `scale` has an SD of 0.025, which bounds the step


def segment(metric, warmup):
    start = toy.start(np.random.default_rng(1))
    states = [ChainState(start, 1.0, metric)] * 2
    return Segment(states, warmup, 200, 1, 1, 0.8, 6, start, 1, 0, adapt_metric=False)


def opened(name, **changes):
    problem = toy.problem(**changes)
    return open_engine(name, problem, embedded.load(problem.program, problem.data), Run())[0]


@pytest.fixture
def adapting_stan(monkeypatch):
    """A Stan that adapts the metric in however short a warm-up."""
    advance = embedded.Embedded.advance
    monkeypatch.setattr(
        embedded.Embedded,
        "advance",
        lambda self, segment: advance(self, replace(segment, warmup=300 if segment.warmup else 0)),
    )


def test_the_step_size_suits_the_kept_metric_on_a_stan_that_adapts(adapting_stan):
    assert opened("embedded").advance(segment(BAD, 100)).states[0].step_size > 0.2
    problem = toy.problem(inverse_metric=BAD, adapt_metric=False)
    stats = toy.sample(problem, chains=2, iterations=400, warmup=149).tree["sample_stats"]
    # Leapfrog steps are stable up to twice the least SD.
    assert 0.02 < stats["step_size"].mean() < 0.05
    assert 0.75 < stats["acceptance_rate"].mean() < 0.95


@pytest.mark.parametrize(("metric", "unit"), [("diag_e", np.ones(10)), ("dense_e", np.eye(10))])
def test_the_unit_metric_is_kept_too(adapting_stan, metric, unit):
    chains = fixed_metric.advance(opened("embedded", metric=metric), segment(None, 100))
    np.testing.assert_allclose(chains.states[0].inverse_metric, unit)
    assert 0.15 < chains.states[0].step_size < 0.5


def test_an_engine_that_keeps_the_metric_gives_its_own_draws(engine):
    stan, short = opened(engine, metric="dense_e"), segment(np.eye(10) / 3 + 1 / 700, 100)
    checked, plain = fixed_metric.advance(stan, short), stan.advance(short)
    np.testing.assert_array_equal(checked.variables["x"], plain.variables["x"])


def test_cmdstan_is_told_to_keep_the_metric_in_a_warm_up_of_any_length(cmdstan):
    np.testing.assert_allclose(
        opened("cmdstan").advance(segment(BAD, 300)).states[0].inverse_metric, BAD
    )
