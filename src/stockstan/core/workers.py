"""Worker processes on this computer: for refits, and for half of a report's figures.

loky starts fresh interpreters on every system. Unlike `multiprocessing` it does not import the
user's script again, so that script needs no `if __name__ == "__main__"`.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any

import loky
import psutil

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


def shared(work: Callable[[Sequence[Any]], list[Any]], items: Sequence[Any]) -> list[Any]:
    """`work(items)`, of which a second core takes every other item if it is ready."""
    if (spare := _SPARE.get()) is None or not spare[1].done():
        return work(items)
    results = list(items)
    with suppress(loky.BrokenProcessPool):
        theirs = spare[0].submit(work, items[1::2])
        results[::2] = work(items[::2])
        results[1::2] = theirs.result()
        return results
    return work(items)


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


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
