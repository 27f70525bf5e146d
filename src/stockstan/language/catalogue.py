"""Look up English text in the gettext catalogues of the language in use."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Literal

Language = Literal["en", "ja"]
CONTEXT = "\x04"  # gettext's mark between an entry's msgctxt and its text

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
    translated = catalogue(current_language()).get(text, text)
    return translated.format(**values) if values else translated


def marked(text: str) -> str:
    """Mark a constant for the catalogues. It is given to `tr` where it is shown."""
    return text


def catalogue_files(language: Language) -> list[Path]:
    return sorted(
        (Path(__file__).parent / language).glob("*.po"), key=lambda p: (p.stem[:4] == "new_", p)
    )


@cache
def catalogue(language: Language) -> Mapping[str, str]:
    return {
        text: translation
        for path in catalogue_files(language)
        for text, translation in entries(path).items()
    }


def entries(path: Path) -> dict[str, str]:
    import polib  # English reports never need it

    return {e.msgid_with_context: e.msgstr for e in polib.pofile(str(path), encoding="utf-8")}
