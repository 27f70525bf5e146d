"""Run the fits of an evaluation on this computer or a cluster, and keep each one as it ends."""

import shutil
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import loky

from stockstan.checks.verdict import Verdict
from stockstan.core.workers import new_worker
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation.jobs import (
    DIED,
    Failure,
    Job,
    Task,
    Workers,
    by_likelihood,
    portable,
    run_job,
)
from stockstan.models.assessment import Assessment
from stockstan.storage import load_assessment, save_assessment
from stockstan.storage.files import is_direct, move
from stockstan.storage.folder import write_checksums

CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"


# Starting a worker takes as long as several searches, so a few seconds of them are done without.
_FEW_SECONDS, _USUAL_SEARCH = 4.0, 0.5


class Brief(partial):
    """A task that is likely to take less time than the start of a worker."""


class LocalWorkers:
    """A pool for each process: one that dies breaks its pool, and must take no other fit along."""

    def __init__(self, cores: int | None = None) -> None:
        if cores is not None and cores < 1:
            raise InputError(f"cores: must be at least 1, not {cores}")
        self._cores = min(cores or loky.cpu_count(), loky.cpu_count())
        self._pools: dict[int, loky.ProcessPoolExecutor] = {}
        # loky replaces a worker that a large fit has left larger, and calls that a memory leak.
        # It warns from a thread of its own, which `catch_warnings` cannot safely cover.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        waiting = deque(enumerate(tasks))
        if not self._pools and all(isinstance(task, Brief) for task in tasks):
            yield from _in_this_process(waiting)
        free = list(range(min(self._cores, len(waiting))))
        cores_each = self._cores // max(len(free), 1)
        running: dict[Future, tuple[int, int]] = {}

        def start_waiting() -> None:
            while waiting and free:
                slot, (position, task) = free.pop(), waiting.popleft()
                running[self._submit(slot, task, cores_each)] = slot, position

        start_waiting()
        while running:
            # Without a timeout Windows does not deliver Ctrl-C until a fit ends.
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                slot, position = running.pop(future)
                free.append(slot)
                start_waiting()
                yield position, _result(future)

    def describe(self) -> str:
        return f"{self._cores} {'core' if self._cores == 1 else 'cores'}"

    def close(self) -> None:
        while self._pools:
            self._pools.popitem()[1].shutdown(kill_workers=True)

    def _submit(self, slot: int, task: Task, cores: int) -> Future:
        if slot in self._pools:
            try:
                return self._pools[slot].submit(task, cores)
            except loky.BrokenProcessPool:
                self._pools.pop(slot).shutdown(kill_workers=True)
        self._pools[slot] = new_worker()
        return self._pools[slot].submit(task, cores)


@dataclass(frozen=True)
class Outcome:
    """How a job ended. The fit stays on disk until asked for, since a batch has thousands."""

    job: Job
    folder: Path
    status: str
    failure: Failure | None = None
    reused: bool = False

    def load(self) -> Assessment:
        """Always from disk, so that a resumed run sees the same digits as a fresh one."""
        if self.failure:
            raise self.failure.error()
        return replace(load_assessment(self.folder), stock=self.job.stock)


Listener = Callable[[Outcome, int, int], None]  # an outcome, how many are done, and of how many


class Executor:
    def __init__(self, workers: Workers, folder: Path, listener: Listener | None = None) -> None:
        self._workers, self._folder, self._listener = workers, folder, listener

    def run(self, jobs: Sequence[Job]) -> list[Outcome]:
        """An outcome a job, in their order. Jobs with the same key share one fit."""
        keys = [job.key for job in jobs]
        distinct: dict[str, Job] = {}
        for key, job in zip(keys, jobs, strict=True):
            distinct.setdefault(key, job)
        done: dict[str, Outcome] = {}

        def finish(key: str, outcome: Outcome) -> None:
            done[key] = outcome
            if self._listener:
                self._listener(outcome, len(done), len(distinct))

        for key, job in distinct.items():
            if outcome := self._kept(key, job):
                finish(key, outcome)
        missing = [key for key in distinct if key not in done]
        sent = [replace(distinct[key], stock=portable(distinct[key].stock)) for key in missing]
        tasks = [(Brief if by_likelihood(job.stock) else partial)(run_job, job) for job in sent]
        for position, result in self._workers.run(tasks):
            key = missing[position]
            finish(key, self._keep(key, distinct[key], result))
        return [replace(done[key], job=job) for key, job in zip(keys, jobs, strict=True)]

    def _kept(self, key: str, job: Job) -> Outcome | None:
        folder = self._folder / key
        if is_direct(self._folder, key) and folder.is_dir():
            with suppress(Exception):  # however it was damaged, fitting again mends it
                return Outcome(job, folder, status_of(load_assessment(folder)), reused=True)
        _discard(folder)
        return None

    def _keep(self, key: str, job: Job, result: Assessment | Failure) -> Outcome:
        folder = self._folder / key
        if isinstance(result, Failure):  # not kept, so the next run tries again
            return Outcome(job, folder, FAILED, result)
        # Under another name until it is whole, in case the run is stopped just now.
        unfinished = folder.with_suffix(".part")
        try:
            _discard(unfinished)
            unfinished.mkdir(parents=True)
            # A refit was judged before it lost its tables, and cannot be judged again.
            save_assessment(result, unfinished, None if job.whole else Verdict((), result.warnings))
            write_checksums(unfinished)
            move(unfinished, folder)
        except OSError as error:
            raise StockstanError(
                f"{self._folder}: cannot keep a finished fit here ({error}). Mend that, and run "
                "the command again to resume."
            ) from error
        finally:
            _discard(unfinished)
        return Outcome(job, folder, status_of(result))


def status_of(fit: Assessment) -> str:
    return CONVERGED if fit.converged else NOT_CONVERGED


def workers_for(scheduler: str | None, cores: int | None) -> Workers:
    if scheduler is None:
        return LocalWorkers(cores)
    from stockstan.evaluation.cluster import ClusterWorkers

    return ClusterWorkers(scheduler)


def _in_this_process(waiting: deque[tuple[int, Task]]) -> Iterator[tuple[int, Any]]:
    """Take tasks while the rest promise to be over soon. Stan keeps to the main thread."""
    each, may_fit = _USUAL_SEARCH, threading.current_thread() is threading.main_thread()
    while may_fit and waiting and len(waiting) * each < _FEW_SECONDS:
        began, (position, task) = time.process_time(), waiting.popleft()
        result = task(1)
        each = time.process_time() - began
        yield position, result


def _result(future: Future) -> Any:
    if (error := future.exception()) is None:
        return future.result()
    return DIED if isinstance(error, loky.BrokenProcessPool) else Failure.of(error)


def _discard(path: Path) -> None:
    """Remove a folder, or a link in its place, but never what a link points to."""
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
