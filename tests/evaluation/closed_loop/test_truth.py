from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import M
from closed_loops import PERFECT, changed, exact, paths, run, seabream, truths_of
from numpy.testing import assert_allclose
from said import topics
from saved_fits import quick, saved

from stockstan.evaluation.closed_loop.truth import Future, Truths
from stockstan.inputs.config.mse_keys import Mse, Trial


def fished(fit, catch, years=2, **trial):
    future = Future(truths_of(fit)[0], Trial(**trial), observed=True)
    for _ in range(years):
        future.take(future.next_state(), catch)
    return future


def test_unreported_catch_is_taken_but_not_recorded():
    future = fished(exact(), 200, catch_multiplier=1.5)
    assert_allclose([harvest.catch[0] for harvest in future.harvests[1:]], 300)
    assert_allclose([seen.catch[0] for seen in future.records[1:]], 200)
    assert_allclose(future.records[1].at_age["catch_at_age"], future.harvests[1].caught[0] / 1.5)
    assert_allclose(future.records[0].catch, future.harvests[0].catch)


def test_a_hyperstable_index_follows_a_power_of_the_change():
    usual, stable = (fished(exact(), 500, index_power=power) for power in (1, 0.5))
    index, other = (np.ravel([seen.indices for seen in one.records]) for one in (usual, stable))
    assert index[-1] < 0.9 * index[0]
    assert_allclose(other, index[0] * (index / index[0]) ** 0.5, rtol=1e-5)


def test_another_m_acts_from_the_first_year_without_a_catch():
    usual, other = (fished(exact(), 0, 1, natural_mortality_scale=x) for x in (1, 2))
    (first, second), (same, less) = (
        [h.state.numbers[0] for h in x.harvests] for x in (usual, other)
    )
    assert_allclose(same, first)
    assert_allclose((less / second)[1:], np.exp(-M[:-1]))


@pytest.mark.parametrize("model", ["vpa", "sam", "yddm", "mddm"])
def test_every_model_has_fewer_recruits_and_more_deaths_in_a_trial(model):
    fit = changed(saved(model), quick())
    trials = ({}, {"recruitment_multiplier": 0.5}, {"natural_mortality_scale": 1.5})
    usual, poor, dying = (fished(fit, 0, 1, **trial).harvests for trial in trials)
    # A fit whose last year has indices only already knows that year's recruits.
    year = int(poor[0].recruits[0] == usual[0].recruits[0])
    assert poor[year].recruits[0] == pytest.approx(0.5 * usual[year].recruits[0])
    assert dying[1].ssb[0] < 0.97 * usual[1].ssb[0]


@pytest.mark.slow
def test_more_replicates_and_more_years_keep_the_earlier_ones():
    few, more = (run(seabream(), {"p": PERFECT}, years=n, replicates=n) for n in (2, 3))
    assert (paths(more, "ssb", "p")[:2, :2] == paths(few, "ssb", "p")).all()


def test_a_pool_gives_its_fits_by_their_weights_each_with_its_own_limit():
    fits = {"a": exact(), "b": exact(sd=0.1)}
    fits = {name: changed(fit, {"projection.rule.ssb_limit": None}) for name, fit in fits.items()}
    truths = Truths(fits, [3, 1], Mse(years=2))
    drawn = [truths[number] for number in range(300)]
    assert np.mean([truth.member for truth in drawn]) == pytest.approx(0.25, abs=0.07)
    limits = {(truth.member, truth.limit) for truth in drawn}
    assert limits == {(n, p.levels.ssb("ssb_limit")[0]) for n, p in enumerate(truths.projectors)}


def test_the_reader_is_told_of_a_truth_without_uncertainty_and_of_a_red_one():
    assert "one_draw" in topics(run(exact(), {"p": PERFECT}).notes)
    assert "red_base" in topics(run(replace(exact(), converged=False), {"p": PERFECT}).warnings)
