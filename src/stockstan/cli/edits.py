"""Print what the library says of edited results as a command's other warnings are printed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stockstan.cli.output import show_messages
from stockstan.errors import ResultsWarning


@contextmanager
def edits_shown() -> Iterator[None]:
    usual, shown = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if category is not ResultsWarning:
            usual(message, category, *args, **kwargs)
        elif str(message) not in shown:  # a command may open a folder more than once
            shown.add(str(message))
            show_messages((), [str(message)])

    warnings.filterwarnings("always", category=ResultsWarning)
    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual
