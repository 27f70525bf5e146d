"""The language of reports and figures. English is the source, and `ja.po` holds the Japanese."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Literal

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
    translated = catalogue(current_language()).get(text) or text
    return translated.format(**values) if values else translated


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


__all__ = ["Language", "current_language", "in_language", "marked", "tr"]
