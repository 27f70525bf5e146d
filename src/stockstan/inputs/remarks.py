"""What the readers say of their work: notes, and among them the warnings."""

from collections.abc import Collection, Iterable


class Doubt(str):
    """A remark on something that could change the answer. It becomes one of `Stock.warnings`."""

    __slots__ = ()


def doubt(text: str, about: str, accepted: Collection[str]) -> str:
    """A warning that says how to accept it; or a note, once the file's `accept` has it."""
    if about in accepted:
        return text
    return Doubt(f"{text} If this is as intended, add `accept: {about}` beside `file`.")


def notes_and_warnings(remarks: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The plain remarks and the doubts, each once and in order."""
    once = dict.fromkeys(remarks)
    warned = [x for x in once if isinstance(x, Doubt) or getattr(x, "severity", "") == "warning"]
    return tuple(text for text in once if text not in warned), tuple(warned)
