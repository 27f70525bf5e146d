"""What the readers say of their work: notes, and among them the warnings."""

from collections.abc import Iterable


class Doubt(str):
    """A remark on something that could change the answer. It becomes one of `Stock.warnings`."""

    __slots__ = ()


def notes_and_warnings(remarks: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The plain remarks and the doubts, each once and in order."""
    once = dict.fromkeys(remarks)
    warned = [x for x in once if isinstance(x, Doubt) or getattr(x, "severity", "") == "warning"]
    return tuple(text for text in once if text not in warned), tuple(warned)
