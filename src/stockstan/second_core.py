"""A second process that takes a share of the work between the sampler and the report.

It only computes. Whatever it cannot do, or fails at, or warns of, is done in the first process, so
results, errors and warnings are the same without it. It ends when its standard input closes, which
the system sees to however the first process dies.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import IO, Any

from stockstan.language import current_language, in_language

Task = Callable[[], Any]

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_GONE = (OSError, EOFError, ValueError, pickle.UnpicklingError)  # from the pipes of a dead process
_HELPER: ContextVar["_Helper | None"] = ContextVar("helper", default=None)


def available_cores() -> int:
    """The cores this process may use, which on a shared machine may be fewer than it has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def second_core(
    cores: int | None, imports: Sequence[str], own_imports: Sequence[str] = ()
) -> Iterator[None]:
    """Let `share` use a second core, if there is one.

    It first imports `imports`. `own_imports` are this process's, for `importing_meanwhile`.
    """
    helper = None
    if min(cores or 2, available_cores()) > 1:
        with suppress(OSError):
            helper = _Helper(imports, own_imports)
    token = _HELPER.set(helper)
    try:
        yield
    finally:
        _HELPER.reset(token)
        if helper:
            helper.close()


@contextmanager
def importing_meanwhile() -> Iterator[None]:
    """Import on a thread what this process will need later, when it would leave a core idle.

    The block should only wait for Stan: two threads that both import can see a half-made module.
    """
    helper = _HELPER.get()
    if helper is None:
        yield
        return
    thread = threading.Thread(target=_import, args=(helper.own_imports,), daemon=True)
    thread.start()
    yield
    thread.join()


def share(tasks: Sequence[Task]) -> list[Any]:
    """Each task's result. This process works from the first, and a second core from the last.

    The first task always runs here, and is the only one that may change anything.
    """
    helper = _HELPER.get()
    done = helper.share(tasks) if helper and helper.idle.is_set() and len(tasks) > 1 else {}
    return [done[k] if k in done else task() for k, task in enumerate(tasks)]


class _Helper:
    def __init__(self, imports: Sequence[str], own_imports: Sequence[str] = ()) -> None:
        self.own_imports = own_imports
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *imports],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self.idle = threading.Event()  # never set while it imports, or once it has died
        threading.Thread(target=self._greet, daemon=True).start()

    def share(self, tasks: Sequence[Task]) -> dict[int, Any]:
        """The results by position, without those that the second process gave up."""
        try:  # all at once, as tasks have much in common
            parcel = pickle.dumps((current_language(), [None, *tasks[1:]]))
        except (pickle.PicklingError, AttributeError, TypeError):
            return {}
        self.idle.clear()
        waiting = deque(range(1, len(tasks)))
        done: dict[int, Any] = {}
        feeder = threading.Thread(target=self._feed, args=(parcel, waiting, done), daemon=True)
        feeder.start()
        try:
            done[0] = tasks[0]()
            for k in _until_empty(waiting.popleft):
                done[k] = tasks[k]()
        finally:
            waiting.clear()
        while feeder.is_alive():
            feeder.join(1)  # without a timeout Windows does not deliver Ctrl-C
        return done

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()

    def _greet(self) -> None:
        with suppress(*_GONE):
            self._ask(None)
            self.idle.set()

    def _feed(self, parcel: bytes, waiting: deque[int], done: dict[int, Any]) -> None:
        with suppress(*_GONE):
            self._ask(parcel)
            for k in _until_empty(waiting.pop):
                done |= self._ask(k)
            self.idle.set()

    def _ask(self, request: bytes | int | None) -> dict[int, Any]:
        assert self._process.stdin and self._process.stdout
        _send(request, self._process.stdin)
        return pickle.load(self._process.stdout)


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        with suppress(Exception):  # it fails again, and is reported, where it is needed
            import_module(module)


def _until_empty(take: Callable[[], int]) -> Iterator[int]:
    with suppress(IndexError):
        while True:
            yield take()


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """In the second process. A request is a parcel of tasks, or the position of one to do."""
    while True:
        request, done = pickle.load(requests), {}
        if isinstance(request, bytes):
            language, tasks = pickle.loads(request)
        elif request is not None:
            with suppress(Exception), warnings.catch_warnings(record=True) as said:
                with in_language(language):
                    result = tasks[request]()
                done = {} if said else {request: result}
        _send(done, replies)


if __name__ == "__main__":
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.set_threshold(200_000)  # importing and drawing make many objects, and little garbage
    _import(sys.argv[1:])
    _serve(sys.stdin.buffer, pipe)
