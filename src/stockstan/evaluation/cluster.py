"""Workers of a Dask cluster. Data and results travel with the tasks: no folder is shared."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any
from uuid import uuid4

from stockstan.core.messages import phrase
from stockstan.errors import InputError, StockstanError
from stockstan.evaluation.jobs import DIED, Failure, Task, code_key

try:
    import distributed
except ImportError:
    raise StockstanError('a cluster needs Dask: pip install "stockstan[cluster]"') from None

_NOISY = ("distributed", "distributed.client", "tornado.application")
_LOST = Failure(phrase("the Dask scheduler went away; run the command again to resume"))


class ClusterWorkers:
    """The scheduler gives the tasks of a worker that dies to another."""

    def __init__(self, address: str) -> None:
        if not address.strip():  # Dask would take another address, or start its own cluster
            raise InputError("scheduler: the address is empty; it looks like tcp://HOST:8786")
        self._address = address
        # A scheduler that goes away is reported in our own words, and Dask would add tracebacks.
        self._logs = {log: log.level for log in map(logging.getLogger, _NOISY)}
        try:
            self._client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler: no Dask scheduler answers at {address} ({error}); "
                "use the address that `dask scheduler` prints"
            ) from None
        for log in self._logs:
            log.setLevel(logging.CRITICAL + 1)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        if self._client.status != "running":  # it was lost during an earlier round of fits
            yield from ((position, _LOST) for position in range(len(tasks)))
            return
        positions = {
            self._client.submit(_on_worker, task, code_key(), key=f"fit-{uuid4().hex}"): position
            for position, task in enumerate(tasks)
        }
        for future in distributed.as_completed(list(positions), loop=self._client.loop):
            result = _result(future)
            position = positions.pop(future)
            future.release()  # frees the worker's copy
            yield position, result

    def describe(self) -> str:
        return f"the Dask cluster at {self._address} (workers: {len(self._client.nthreads())})"

    def close(self) -> None:
        self._client.close()
        for log, level in self._logs.items():
            log.setLevel(level)


def _on_worker(task: Task, code: str) -> Any:
    if code != code_key():
        return Failure(
            phrase("its worker has another version of stockstan; install the same everywhere")
        )
    return task(1)  # Dask gives a task one thread


def _result(future: distributed.Future) -> Any:
    try:
        return future.result()
    except distributed.KilledWorker:
        return DIED
    except CancelledError:
        return _LOST
    except Exception as error:
        return Failure.of(error)
