"""Replicates are kept as they end, and give the same results wherever they ran."""

import pickle
import tracemalloc

import pandas as pd
import pytest
from closed_loops import PERFECT, SELF, TYPE_2, exact, opened, run, seabream
from refitting import InProcess

from stockstan import StockstanError, storage
from stockstan.engines.problem import EngineUnavailable
from stockstan.evaluation.jobs import DIED
from stockstan.models.vpa import closed_loop as vpa
from stockstan.workflows.evaluation import Session
from stockstan.workflows.mse import run_closed_loop

pytestmark = pytest.mark.usefixtures("no_figures")
SOME = {"cut": {"assessment": {"cv": 0.2}}, "vpa": SELF, "index": TYPE_2}


class Stopping(InProcess):
    def run(self, tasks):
        for done in super().run(tasks):
            if self.tasks_run == 4:  # the first was the assessment of the real data
                raise KeyboardInterrupt
            yield done


class Backwards(InProcess):
    """Each task and result is copied, as on its way to and from another machine."""

    def run(self, tasks):
        for position in reversed(range(len(tasks))):
            yield (
                position,
                pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(tasks[position]))(1))),
            )


def in_folder(path, workers, procedures=SOME, **settings):
    with storage.claim(path) as folder:
        return run(
            seabream(), procedures, folder, workers, **{"years": 2, "replicates": 4} | settings
        )


def assert_same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


def test_a_stopped_run_resumes_to_the_results_of_a_whole_one(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        in_folder(tmp_path, Stopping())
    assert not (tmp_path / "mse.csv").exists()
    first, second = sorted(tmp_path.glob("fits/*/*.json"))
    second.write_bytes(first.read_bytes())  # a damaged one is run again
    resumed = in_folder(tmp_path, workers := InProcess())
    assert workers.tasks_run == 1 + 3
    assert_same(resumed, run(seabream(), SOME, workers=Backwards(), years=2, replicates=4))


@pytest.mark.slow
def test_only_what_changes_a_replicate_makes_it_run_again(tmp_path):
    workers, perfect = InProcess(), {"perfect": PERFECT}
    for settings, total in (({}, 4), ({"replicates": 5, "risk_limit": 0.1}, 5), ({"max_f": 2}, 9)):
        in_folder(tmp_path, workers, perfect, **settings)
        assert workers.tasks_run == total
    in_folder(tmp_path, workers, perfect, max_f=2, overrides={"sampler.seed": 2})
    assert (workers.tasks_run, len(list(tmp_path.glob("fits/*")))) == (13, 1)


def test_a_replicate_whose_process_died_is_never_left_out(tmp_path):
    class Dying(InProcess):
        def run(self, tasks):
            return ((n, DIED if n == 1 else result) for n, result in super().run(tasks))

    with pytest.raises(StockstanError, match="1 of the replicates could not be run: its process"):
        in_folder(tmp_path, Dying(), {"perfect": PERFECT})
    assert (len(list(tmp_path.glob("fits/*/*.json"))), (tmp_path / "mse.csv").exists()) == (
        3,
        False,
    )


@pytest.mark.slow
def test_memory_does_not_grow_with_the_refits():
    def peak(replicates):
        tracemalloc.start()
        run(exact(), {"vpa": SELF}, years=10, replicates=replicates)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    _, few, many = peak(2), peak(2), peak(20)
    assert (many - few) / 180 < 5000  # bytes a refit; one refit's arrays alone are far more


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_results_of_one_process():
    distributed = pytest.importorskip("distributed")
    asked = opened(seabream(), SOME, replicates=4, catch_cv=0.1)
    here = run(seabream(), SOME, replicates=4, catch_cv=0.1)
    assert_same(here, run_closed_loop(asked, Session(cores=2)))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard": False}, **local
    ) as own:
        assert_same(here, run_closed_loop(asked, Session(scheduler=own.scheduler_address)))


def test_a_fault_of_the_computer_is_not_counted_against_a_procedure(monkeypatch):
    def refit(stock, run, start, usual=vpa.refit):
        if start is not None:
            raise EngineUnavailable("CmdStan is not installed")
        return usual(stock, run, start)

    monkeypatch.setattr(vpa, "refit", refit)
    with pytest.raises(EngineUnavailable):
        run(exact(), {"vpa": SELF})


def test_a_procedure_that_cannot_advise_from_the_real_data_stops_the_job():
    unreachable = SELF | {"set": {"projection.rule.f_target": {"yield_of_ages": 40}}}
    with pytest.raises(StockstanError, match="cannot advise even from the real data"):
        run(exact(), {"vpa": unreachable})
