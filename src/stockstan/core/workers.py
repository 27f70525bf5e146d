"""Worker processes on this computer: for refits, and for a share of a fit's checks and figures.

loky starts fresh interpreters on every system. Unlike `multiprocessing` it does not import the
user's script again, so that script needs no `if __name__ == "__main__"`.
"""

import gc
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from typing import Any

import loky
import psutil
from filelock import FileLock

_WATCH_SECONDS = 0.2
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SPARE: ContextVar[tuple[loky.ProcessPoolExecutor, Future] | None]
_SPARE = ContextVar("spare", default=None)


def new_worker() -> loky.ProcessPoolExecutor:
    """One process, which ends with this one even if this one is killed."""
    return loky.ProcessPoolExecutor(
        1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def file_lock(path: Path, timeout: float = -1) -> FileLock:
    """A lock between processes. Raises OSError where none can be made."""
    # On Windows, filelock can take a refusal for a lock that is held, and wait for ever. On a
    # disk without flock, the file itself is the lock, so elsewhere it must not be made first.
    if os.name == "nt":
        path.open("ab").close()
    return FileLock(path, timeout=timeout)


@contextmanager
def second_core(cores: int | None, *modules: str) -> Iterator[None]:
    """Let `shared` use a second core. Its worker imports `modules` while this process fits."""
    if min(cores or 2, loky.cpu_count()) < 2:
        yield
        return
    worker = new_worker()
    token = _SPARE.set((worker, worker.submit(_import, modules)))
    try:
        yield
    finally:
        _SPARE.reset(token)
        worker.shutdown(kill_workers=True)


def shared(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """Each task's result. This process works from the first, and a ready second core from the last.

    The first task always runs here, and is the only one that may change anything.
    """
    if (spare := _SPARE.get()) is None or not spare[1].done() or len(tasks) < 2:
        return [task() for task in tasks]
    waiting, done = deque(range(1, len(tasks))), dict[int, Any]()

    def feed() -> None:
        with suppress(Exception):  # a task that fails there is done here, and says why
            while k := waiting.pop():
                done[k] = spare[0].submit(tasks[k]).result()

    with ThreadPoolExecutor(1) as feeder:
        feeder.submit(feed)
        try:
            done[0] = tasks[0]()
            while k := _first(waiting):
                done[k] = tasks[k]()
        finally:
            waiting.clear()
    return [done[k] if k in done else task() for k, task in enumerate(tasks)]


@contextmanager
def importing_meanwhile(*modules: str) -> Iterator[None]:
    """Import on a thread. The block must only wait for Stan, or it may see a half-made module."""
    with ThreadPoolExecutor(1) as importer:
        if _SPARE.get():
            importer.submit(_import, modules)
        yield


def _first(waiting: deque[int]) -> int | None:
    with suppress(IndexError):  # the other core took the last
        return waiting.popleft()
    return None


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # importing and drawing make many objects, and little garbage
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    if os.name == "nt":  # where an orphan keeps its parent's id
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)
