"""A progress bar, fed by the iteration lines that both engines print."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+)")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def is_watched() -> bool:
    """Whether a bar would be seen: in a terminal or notebook, not in a log file."""
    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


class _Listener(io.StringIO):
    """Stands in for standard output, and moves the bar."""

    def __init__(self, bar: Progress, label: str, total: int) -> None:
        super().__init__()
        self._bar = bar
        self._task = bar.add_task(label, total=total)
        self._done: dict[str, int] = {}

    def write(self, text: str) -> int:
        for chain, iteration in _ITERATION.findall(text):
            self._done[chain] = int(iteration)
            self._bar.update(self._task, completed=sum(list(self._done.values())))
        return len(text)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[None]:
    """Show the chains' progress through `total` iterations on standard error."""
    columns = (TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    with bar, redirect_stdout(_Listener(bar, label, total)):
        yield
