"""What the executor asks of the machines that do the work."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from stockstan.errors import InputError, StockstanError
from stockstan.messages import Message, cause_of, phrase, verbatim

Task = Callable[[int], Any]  # called with the number of cores it may use


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result. It is plain data, so it can come from any machine."""

    message: Message
    bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, StockstanError):
            return cls(cause_of(error), isinstance(error, InputError))
        return cls(verbatim(f"{type(error).__name__}: {error}"))

    def error(self) -> StockstanError:
        return InputError(self.message) if self.bad_input else StockstanError(self.message)


DIED = Failure(
    phrase("its process died; the usual cause is too little memory, so run fewer fits at once")
)


class Workers(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's position with its result or a Failure, in the order they finish."""

    def describe(self) -> str: ...

    def close(self) -> None:
        """Stop whatever still runs."""
