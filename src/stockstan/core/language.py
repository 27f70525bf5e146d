"""The language of reports and figures. English is the source, and `ja.po` holds the Japanese."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Literal

Language = Literal["en", "ja"]

_LANGUAGE: ContextVar[Language] = ContextVar("language", default="en")


def current_language() -> Language:
    return _LANGUAGE.get()


@contextmanager
def in_language(language: Language) -> Iterator[None]:
    token = _LANGUAGE.set(language)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def tr(text: str, /, **values: object) -> str:
    """Our own `text` in the language in use, with its {fields} filled. Values stay as they are."""
    return filled(text, values) if values else catalogue(current_language()).get(text) or text


def filled(text: str, fields: Mapping[str, Any], shown: Callable[[Any, str], str] = format) -> str:
    """A translation names only the fields, so their formats come from the English."""
    formats = {name: spec or "" for _, name, spec, _ in Formatter().parse(text) if name}
    return "".join(
        words + (shown(fields[name], formats[name]) if name else "")
        for words, name, _, _ in Formatter().parse(tr(text))
    )


def marked(text: str) -> str:
    """Mark a constant for the catalogues. It is given to `tr` where it is shown."""
    return text


@cache
def catalogue(language: Language) -> Mapping[str, str]:
    if language == "en":
        return {}
    from babel.messages.pofile import read_po  # English reports never need it

    with Path(__file__).with_name(f"{language}.po").open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}


__all__ = ["Language", "current_language", "filled", "in_language", "marked", "tr"]
