import os
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

from stockstan import InputError
from stockstan.core.messages import verbatim
from stockstan.evaluation import executor
from stockstan.evaluation.jobs import DIED, Failure


@pytest.fixture
def four_cores(monkeypatch):
    monkeypatch.setattr(executor.loky, "cpu_count", lambda: 4)


def test_a_task_that_raises_or_kills_its_process_stops_no_other(four_cores):
    tasks = [lambda _: os._exit(9), lambda _: "a", lambda _: 1 / 0, lambda _: "b", lambda _: "c"]
    with closing(executor.LocalWorkers(2)) as workers:
        results = dict(workers.run(tasks))
    raised = Failure(verbatim("ZeroDivisionError: division by zero"))
    assert results == {0: DIED, 1: "a", 2: raised, 3: "b", 4: "c"}


def test_the_cores_are_shared_out_and_blas_gets_one_thread(four_cores):
    def task(cores):
        return os.getpid(), cores, os.environ["OPENBLAS_NUM_THREADS"]

    with closing(executor.LocalWorkers(100)) as workers:
        two, many = ([result for _, result in workers.run([task] * n)] for n in (2, 9))
    assert {result[1:] for result in two} == {(2, "1")}
    assert {result[1:] for result in many} == {(1, "1")}
    assert len({result[0] for result in many}) == 4


def test_closing_stops_the_tasks_that_still_run(four_cores):
    with closing(executor.LocalWorkers(2)) as workers:
        pids = [pid for _, pid in workers.run([lambda _: os.getpid()] * 2)]
        assert next(workers.run([lambda _: time.sleep(600), lambda _: "quick"])) == (1, "quick")
    assert not any(psutil.pid_exists(pid) for pid in pids)


def test_a_worker_that_has_grown_is_replaced_without_a_word(recwarn):
    def grow(_):
        time.sleep(1.1)  # loky looks once a second
        sys.kept = b"x" * 320_000_000
        return os.getpid()

    with closing(executor.LocalWorkers(1)) as workers:
        pids = [pid for _, pid in workers.run([lambda _: os.getpid(), grow, lambda _: os.getpid()])]
    assert pids[0] == pids[1] != pids[2]
    assert not recwarn


PARENT = """
import os, time
from stockstan.evaluation.executor import LocalWorkers
def task(cores):
    print(os.getpid(), flush=True)
    time.sleep(600)
list(LocalWorkers(1).run([task]))
"""


def test_a_busy_worker_ends_when_its_parent_is_killed():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PARENT], **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        try:
            parent.kill()
            # The worker shares the parent's output, which so ends only when both have.
            assert parent.communicate(timeout=60)[0] == b""
        finally:
            with suppress(psutil.NoSuchProcess):
                worker.kill()


def test_no_cores_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        executor.LocalWorkers(0)


def test_brief_tasks_need_no_worker_unless_they_are_many_or_prove_long(monkeypatch):
    def here(count):
        with closing(executor.LocalWorkers(1)) as workers:
            tasks = [executor.Brief(lambda _: os.getpid())] * count
            return [pid == os.getpid() for _, pid in workers.run(tasks)]

    assert here(5) == [True] * 5
    assert here(20) == [False] * 20
    monkeypatch.setattr(executor.time, "process_time", iter(range(0, 100, 10)).__next__)
    assert here(3) == [True, False, False]
