import pickle
from dataclasses import replace

import pandas as pd
import pytest
from refitting import InProcess
from saved_fits import saved

from stockstan import InputError, models
from stockstan.checks.verdict import judge
from stockstan.evaluation import jobs
from stockstan.evaluation.executor import Executor
from stockstan.evaluation.jobs import Job
from stockstan.inputs.load import with_overrides


@pytest.fixture
def three(seabream_stock):
    changes = [{"biology.natural_mortality_scale": scale} for scale in (0.9, 1.0, 1.1)]
    return [Job(str(change), with_overrides(seabream_stock, change)) for change in changes]


def run(work, folder, listener=None):
    workers = InProcess()
    return Executor(workers, folder, listener).run(work), workers.tasks_run


def test_an_interrupted_run_resumes_with_the_same_results(three, tmp_path):
    def interrupt(outcome, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(three, tmp_path / "a", interrupt)
    resumed, fitted = run(three, tmp_path / "a")
    assert fitted == 1
    assert [outcome.reused for outcome in resumed] == [True, True, False]
    for one, other in zip(resumed, run(three, tmp_path / "b")[0], strict=True):
        pd.testing.assert_frame_equal(one.load().timeseries, other.load().timeseries, rtol=0)


def test_the_key_follows_data_settings_seed_and_code_but_not_the_title(seabream_stock, monkeypatch):
    def key(overrides):
        return Job("", with_overrides(seabream_stock, overrides)).key

    nudged = seabream_stock.tables["catch_at_age"].copy()
    nudged.iloc[0, 0] *= 1 + 1e-14
    other_data = replace(seabream_stock, tables={**seabream_stock.tables, "catch_at_age": nudged})
    assert key({}) == key({"name": "Another title"}) == Job("", seabream_stock).key
    keys = [key({}), key({"sampler.seed": 2}), key({"vpa.selectivity_years": 2})]
    keys += [Job("", other_data).key, Job("", seabream_stock, whole=True).key]
    monkeypatch.setattr(jobs, "code_key", lambda: "a later version")
    assert len({*keys, key({})}) == 6


def test_equal_jobs_share_one_fit(seabream_stock, tmp_path):
    outcomes, fitted = run([Job("a", seabream_stock), Job("b", seabream_stock)], tmp_path)
    assert (fitted, [outcome.job.name for outcome in outcomes]) == (1, ["a", "b"])


def test_a_failure_stops_no_other_and_is_tried_again(three, tmp_path):
    three[0] = Job("bad", replace(three[0].stock, tables={}))
    outcomes, _ = run(three, tmp_path)
    assert [outcome.status for outcome in outcomes] == ["failed", "converged", "converged"]
    with pytest.raises(InputError, match="catch_at_age"):
        outcomes[0].load()
    assert run(three, tmp_path)[1] == 1


def test_a_damaged_kept_fit_is_fitted_again_and_nothing_is_unpickled(three, tmp_path, monkeypatch):
    first, _ = run(three, tmp_path)
    (first[1].folder / "fit.json").write_bytes(b"{")
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    again, fitted = run(three, tmp_path)
    assert fitted == 1
    assert all(len(outcome.load().timeseries) for outcome in again)


def test_a_refit_whose_priors_set_its_size_is_kept_with_its_verdict(tmp_path, monkeypatch):
    fit = replace(saved("yddm"), scale={"from": "priors", "prior_share": 0.6})
    monkeypatch.setattr(models, "fit", lambda *_: fit)
    ((outcome,), _) = run([Job("scenario", fit.stock)], tmp_path)
    kept = outcome.load()
    assert (kept.tables, kept.scale) == ({}, fit.scale)
    assert kept.diagnostics[jobs.VERDICT] == judge(fit).colour
