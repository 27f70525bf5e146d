"""A warm-up that tunes the step size, and must leave the metric alone."""

import numpy as np
import pytest
import toy

from stockstan.engines import embedded
from stockstan.engines.chains import ChainState, Segment
from stockstan.engines.problem import Run
from stockstan.engines.sampling import STEP_SIZE_WARMUP, open_engine
from stockstan.inputs.config.shared_keys import Sampler

BAD = np.r_[1, 1, 100, np.ones(7)]  # under it `scale` has an SD of 0.025, which bounds the step
DENSE = np.eye(10) / 3 + 1 / 700


def warmed_up(name, inverse_metric, warmup, metric="diag_e"):
    problem, start = toy.problem(metric=metric), toy.start(np.random.default_rng(1))
    model = embedded.load(problem.program, problem.data)
    engine, _ = open_engine(Sampler(engine=name), problem, model, Run())
    states = [ChainState(start, 0.5, inverse_metric)]
    segment = Segment(states, warmup, 1, 1, 1, 0.8, 6, start, 1, 0, adapt_metric=False)
    return engine.advance(segment).states[0]


@pytest.mark.parametrize("warmup", [1, 15, 30, 100, STEP_SIZE_WARMUP])
@pytest.mark.parametrize(("metric", "given"), [("diag_e", BAD), ("dense_e", DENSE)])
def test_each_engine_keeps_the_metric_in_a_short_warm_up(engine, warmup, metric, given):
    np.testing.assert_allclose(warmed_up(engine, given, warmup, metric).inverse_metric, given)


def test_cmdstan_is_told_to_keep_the_metric_in_a_warm_up_of_any_length(cmdstan):
    np.testing.assert_allclose(warmed_up("cmdstan", BAD, 300).inverse_metric, BAD)


def test_the_step_size_suits_the_kept_metric(engine):
    problem = toy.problem(inverse_metric=BAD, adapt_metric=False)
    sampled = toy.sample(problem, engine=engine, chains=2, iterations=400, warmup=STEP_SIZE_WARMUP)
    stats = sampled.tree["sample_stats"]
    # Leapfrog steps are stable up to twice the least SD.
    assert 0.02 < stats["step_size"].mean() < 0.05
    assert 0.75 < stats["acceptance_rate"].mean() < 0.95
