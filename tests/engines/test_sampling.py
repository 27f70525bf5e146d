import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
import toy
from said import about

from stockstan.engines.embedded import Embedded
from stockstan.engines.problem import Run
from stockstan.engines.sampling import sample
from stockstan.errors import InputError
from stockstan.inputs.config.shared_keys import Sampler

EXACT_METRIC = np.eye(10)
EXACT_METRIC[:2, :2] = toy.COVARIANCE
EXACT_METRIC[2, 2] = 0.25**2


def assert_is_the_exact_posterior(sampled, slack=1.0):
    x = sampled.pooled("x")
    np.testing.assert_allclose(x.mean(axis=0), [1, -2], atol=0.2 * slack)
    np.testing.assert_allclose(np.cov(x.T), toy.COVARIANCE, rtol=0.15 * slack)
    np.testing.assert_allclose(sampled.pooled("grid").mean(axis=0), toy.GRID, atol=0.1 * slack)
    assert np.log(sampled.pooled("scale")).std() == pytest.approx(0.25, rel=0.08 * slack)


@pytest.mark.parametrize("metric", ["diag_e", "dense_e"])
def test_each_engine_gives_the_exact_posterior(engine, metric):
    sampled = toy.sample(toy.problem(metric=metric), engine=engine)
    assert_is_the_exact_posterior(sampled)
    assert (sampled.engine, sampled.converged, sampled.warnings) == (engine, True, ())
    assert sampled.diagnostics["draws"] == 4000


def test_the_tree_holds_parameters_and_named_variables_with_labels(engine):
    sampled = toy.sample(toy.problem(), engine=engine, chains=2, iterations=401, thin=2)
    posterior = sampled.tree["posterior"]
    assert set(posterior.data_vars) == {"x", "scale", "grid", "side", "moved", "product"}
    assert posterior["grid"].shape == (2, 101, 2, 3)
    np.testing.assert_allclose(posterior["moved"].sel(year=2002), posterior["x"][..., 1] + 10)
    np.testing.assert_allclose(posterior["product"], posterior["x"] * posterior["scale"])
    assert sampled.tree["sample_stats"]["diverging"].dtype == bool


@pytest.mark.parametrize("adapt", [True, False])
def test_a_supplied_metric_is_used(engine, adapt):
    supplied = toy.problem(metric="dense_e", inverse_metric=EXACT_METRIC, adapt_metric=adapt)
    sampled = toy.sample(supplied, engine=engine, warmup=300 if not adapt else 19)
    assert_is_the_exact_posterior(sampled)
    # The identity metric needs steps of about 0.3 here.
    assert sampled.tree["sample_stats"]["step_size"].mean() > 0.5


def test_a_metric_that_must_not_adapt_stays_even_when_it_is_bad(engine):
    bad = np.r_[1, 1, 100, np.ones(7)]
    steps = {}
    for adapt in (True, False):
        problem = toy.problem(inverse_metric=bad, adapt_metric=adapt)
        sampled = toy.sample(problem, engine=engine, chains=2, iterations=320, warmup=300)
        steps[adapt] = sampled.tree["sample_stats"]["step_size"].mean()
    assert steps[False] < 0.06 < 0.2 < steps[True]


def test_the_seed_alone_decides_the_draws(engine):
    def draws(seed, cores):
        settings = replace(toy.SETTINGS, chains=3, iterations=360)
        sampled = toy.sample(toy.problem(), settings, cores, engine=engine, seed=seed, quick=True)
        return sampled.tree["posterior"]["x"].to_numpy()

    first = draws(2**32 - 1, cores=1)
    np.testing.assert_array_equal(first, draws(2**32 - 1, cores=3))
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(first, draws(0, cores=3))


def test_a_quick_run_continues_its_chains_until_they_are_precise(engine):
    sampled = toy.sample(toy.problem(metric="dense_e"), engine=engine, quick=True)
    assert 4 * toy.SETTINGS.quick_batch < sampled.diagnostics["draws"] < 4000
    assert sampled.diagnostics["min_ess_bulk"] > 400
    assert sampled.warnings == ()
    assert_is_the_exact_posterior(sampled, slack=2)
    steps = sampled.tree["sample_stats"]["step_size"].to_numpy()
    np.testing.assert_allclose(steps[:, 0], steps[:, -1], rtol=1e-5)
    assert len(set(steps[:, 0])) == 4


def test_a_quick_run_warns_at_its_cap_and_still_counts_as_converged():
    sampled = toy.sample(toy.problem(), replace(toy.SETTINGS, iterations=380), quick=True)
    assert sampled.diagnostics["draws"] == 4 * 80
    assert sampled.converged
    assert (sampled.warnings[0].topic, sampled.warnings[0]["length"]) == ("sample_size", 80)


@pytest.mark.parametrize("quick", [False, True])
def test_an_unreported_parameter_with_two_modes_fails_the_check(quick):
    sides = iter([-12, 12, -12, 12])
    problem = toy.problem({"gap": 12}, start=lambda rng: toy.start(rng) | {"side": next(sides)})
    sampled = toy.sample(problem, quick=quick)
    assert not sampled.converged
    assert sampled.diagnostics["max_rhat_of"] == "side"
    assert sampled.warnings[0].topic == "not_converged"


def test_invalid_starts_are_drawn_again_and_divergences_are_counted(engine):
    sampled = toy.sample(toy.problem({"least": 1.7}), engine=engine, iterations=600)
    assert sampled.pooled("scale").min() >= 1.7
    assert sampled.diagnostics["divergences"] == sampled.tree["sample_stats"]["diverging"].sum() > 0
    assert about(sampled.warnings, "divergences")["target"] == 0.95


def tuned(data=None, smooth=True, quick_accept=None, **sampler):
    """A run under the exact metric, whose target is 0.97, or 0.75 with long steps."""
    metric = {"metric": "dense_e", "inverse_metric": EXACT_METRIC, "adapt_metric": False}
    settings = replace(toy.SETTINGS, target_accept=0.97, smooth_accept=0.75, warmup=140)
    settings = replace(settings, quick_accept=quick_accept)
    return toy.sample(toy.problem(data, smooth=smooth, **metric), settings, **sampler)


def accepted(sampled):
    return float(sampled.tree["sample_stats"]["acceptance_rate"].mean())


def test_a_smooth_posterior_gets_long_steps_and_stays_exact(engine):
    sampled = tuned(engine=engine)
    assert_is_the_exact_posterior(sampled)
    assert accepted(sampled) < 0.9
    assert (sampled.diagnostics["target_accept"], sampled.diagnostics["draws"]) == (0.75, 4640)


@pytest.mark.parametrize("given", [{"smooth": False}, {"target_accept": 0.97}, {"quick": True}])
def test_a_rough_pilot_the_users_own_target_or_a_quick_run_rules_out_long_steps(given):
    assert accepted(tuned(iterations=400, **given)) > 0.94


@pytest.mark.parametrize(("data", "target"), [(None, 0.8), ({"least": 1.7}, 0.97)])
def test_a_quick_run_keeps_its_own_long_steps_unless_they_diverge(data, target):
    assert tuned(data, quick_accept=0.8, quick=True).diagnostics["target_accept"] == target


def test_long_steps_that_diverge_give_way_to_the_usual_target(monkeypatch):
    segments, advance = [], Embedded.advance

    def watched(engine, segment):
        segments.append((segment, advance(engine, segment)))
        return segments[-1][1]

    monkeypatch.setattr(Embedded, "advance", watched)
    sampled = tuned({"least": 0.9}, iterations=400)  # a wall, at which steps diverge
    assert [segment.target_accept for segment, _ in segments if segment.warmup] == [0.75, 0.97]
    assert sampled.diagnostics["target_accept"] == 0.97
    usual = [
        done for segment, done in segments if not segment.warmup and segment.target_accept == 0.97
    ]
    kept = np.concatenate([done.variables["scale"] for done in usual], axis=1)
    np.testing.assert_array_equal(sampled.tree["posterior"]["scale"], kept)


def test_no_valid_start_is_an_input_error():
    with pytest.raises(InputError, match="no valid starting values"):
        toy.sample(toy.problem({"least": 5}))


def test_the_progress_bar_moves_and_changes_no_draw(engine, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    sampler = Sampler(engine=engine, chains=2, iterations=400)
    shown = sample(toy.problem(), toy.SETTINGS, sampler, Run(progress=True))
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "100%" in printed.err
    assert shown.tree.equals(sample(toy.problem(), toy.SETTINGS, sampler, Run()).tree)


ENDLESS = """
import signal, sys, toy
signal.signal(signal.SIGINT, signal.default_int_handler)
toy.sample(toy.problem(), engine=sys.argv[1], chains=1, iterations=20)
print("ready", flush=True)
try:
    endless = toy.Settings(chains=4, iterations=2 * 10**9, warmup=100, thin=10**8)
    toy.sample(toy.problem(), endless, cores=1, engine=sys.argv[1])
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_stops_running_and_waiting_chains(engine, repo):
    command = [sys.executable, "-c", ENDLESS, engine]
    with subprocess.Popen(command, cwd=repo / "tests", stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"ready"
            time.sleep(1)
            chains = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert not any(chain.is_running() for chain in chains)
