"""Run the fits that are not yet kept, and keep each as it finishes."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from stockstan.errors import StockstanError
from stockstan.evaluation.execution.interface import Failure, Workers
from stockstan.evaluation.execution.jobs import Job, portable, run_job
from stockstan.models.assessment import Assessment
from stockstan.storage import load_assessment, save_assessment
from stockstan.storage.checksums import write_checksums
from stockstan.storage.links import is_direct

CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"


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
        self._workers = workers
        self._folder = folder
        self._listener = listener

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
        tasks = [partial(run_job, job) for job in sent]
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
            save_assessment(result, unfinished)
            write_checksums(unfinished)
            unfinished.replace(folder)
        except OSError as error:
            raise StockstanError(
                f"{self._folder}: cannot keep a finished fit here ({error}). Mend that, and run "
                "the command again to resume."
            ) from error
        finally:
            _discard(unfinished)
        return Outcome(job, folder, status_of(result))


def _discard(path: Path) -> None:
    """Remove a folder, or a link in its place, but never what a link points to."""
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def status_of(fit: Assessment) -> str:
    return CONVERGED if fit.converged else NOT_CONVERGED


def workers_for(scheduler: str | None, cores: int | None) -> Workers:
    if scheduler is None:
        from stockstan.evaluation.execution.local import LocalWorkers

        return LocalWorkers(cores)
    from stockstan.evaluation.execution.cluster import ClusterWorkers

    return ClusterWorkers(scheduler)
