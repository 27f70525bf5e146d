"""Worker processes on this computer.

loky starts fresh interpreters on every system. Unlike `multiprocessing` it does not import the
user's script again, so that script needs no `if __name__ == "__main__"`.
"""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any

import loky
import psutil

from stockstan.errors import InputError
from stockstan.evaluation.execution.interface import DIED, Failure, Task

_WATCH_SECONDS = 0.2
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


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
        free = list(range(min(self._cores, len(tasks))))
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
        self._pools[slot] = loky.ProcessPoolExecutor(
            1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        return self._pools[slot].submit(task, cores)


def _result(future: Future) -> Any:
    error = future.exception()
    if error is None:
        return future.result()
    return DIED if isinstance(error, loky.BrokenProcessPool) else Failure.of(error)


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    if os.name == "nt":  # where an orphan keeps its parent's id
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)
