"""Translate the warnings and notes that results keep in English.

A message is matched against the English templates of `messages.po`, and the values of its
fields are put into the translation. A field's kind, as in `{side:term}`, says what it holds:

- No kind: users' text, which stays as it is. So does a `number`, `key`, `heading` or `file`,
  which must look like one, and a `title`, which may have sentences of its own.
- `words`: our own phrases, which are the entries with no msgctxt. `error` is the same, but an
  error message that is not in the catalogue stays in English.
- Any other kind: a list of the entries with that msgctxt. If the kind is one of `_MIXED`, the
  list may hold users' text too.

Of several readings, the one that explains most of the text by templates is taken.
"""

import re
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import islice
from string import Formatter
from typing import NamedTuple

from stockstan.language.catalogue import (
    CONTEXT,
    Language,
    catalogue,
    catalogue_files,
    current_language,
    entries,
)

_NUMBER = r"[-+<>]?(?:\d(?:[-+\d.,%e ]*[\d%+])?|[∞–]|inf|nan)"
_FORMS = {
    "": re.compile(r".*", re.DOTALL),
    "number": re.compile(_NUMBER),
    "key": re.compile(r"[a-z]\S*"),
    "heading": re.compile(r"[^;]+"),
    "file": re.compile(r".+\.\w{3,4}"),
}
_MIXED = {"place", "list", "cells", "columns", "series", "fleet", "fit", "quantity", "bound"}
_NOT_WORDS = re.compile(rf"{_NUMBER}|`[^`]*`|[a-z_]+\.[a-z_]+")
_SENTENCE_ENDS = re.compile(r"(?<=[.?])( )")
_PHRASE_ENDS = re.compile(r"([,;] )")
# Tells a sentence that is not in the catalogue from the rest of a name such as "St. Mary Bay".
_PROSE = re.compile(r"\b(?:the|an?|is|are|was|has|of|to|it|not?)\b", re.IGNORECASE)
_JOINS = {", ": "、", "; ": "；"}
_DIGIT = 1e-4  # what a number's character counts for: it only keeps a list of numbers together

# These bound the work on text that is full of our own separators.
_MOST_SENTENCES, _MOST_PIECES = 8, 24  # in one template
_MOST_SPLITS = 12  # of a text among one template's fields
_MOST_TRIES = 200_000  # for one message, counting a long text as several
_MOST_DEPTH = 12


class _Template(NamedTuple):
    words: tuple[str, ...]  # before, between and after the fields
    fields: tuple[tuple[str, str], ...]  # name and kind
    translation: str


class _Reading(NamedTuple):
    text: str
    explained: float  # characters of the English that templates account for


class _TooMuchWork(Exception):
    pass


def message(text: str, names: Collection[str] = ()) -> str:
    """Our own stored `text` in the language in use. A sentence that is not known stays as it is.

    `names` are users' names, which then stay even where ours could stand: the text alone cannot
    tell an index called Catch from the catch in a list of series.
    """
    language = current_language()
    if hasattr(text, "worded") and text.template != "{text}":  # type: ignore[attr-defined]
        return text.worded()
    if language == "en":
        return text
    reader = _Reader(language, names)
    try:
        readings = reader.sentences(text), reader.one(text, "fit")  # or the name of a scenario
    except _TooMuchWork:
        return text
    return max(filter(None, readings), key=lambda one: one.explained).text


class _Reader:
    def __init__(self, language: Language, names: Collection[str]) -> None:
        self._language, self._names = language, names
        self._known: dict[tuple[str, str], _Reading | None] = {}
        self._depth = self._tries = 0

    def sentences(self, text: str) -> _Reading:
        def unknown(sentence: str) -> _Reading:
            return _Reading(sentence, 0.5 if _PROSE.search(sentence) else -0.5)

        def known(run: str) -> _Reading | None:
            found = self._field(run, "words")
            return found if found and found.explained >= 1 else None

        parts = _SENTENCE_ENDS.split(text)
        return _best(parts, known, unknown, {}, _MOST_SENTENCES) or _Reading(text, 0)

    def one(self, text: str, kind: str) -> _Reading | None:
        """The text as a single template."""
        self._tries += 1 + len(text) // 100
        if self._tries > _MOST_TRIES:
            raise _TooMuchWork
        key = text, kind
        if key not in self._known:
            if text in self._names or self._depth > _MOST_DEPTH:
                return None
            self._known[key] = None
            self._depth += 1
            readings = [
                reading
                for template in _candidates(self._language, kind, text[:1], text[-1:])
                for values in _splits(text, template)
                if (reading := self._filled(template, values))
            ]
            self._depth -= 1
            self._known[key] = max(readings, key=lambda one: one.explained, default=None)
        return self._known[key]

    def _filled(self, template: _Template, values: list[str]) -> _Reading | None:
        fields, explained = {}, float(sum(map(len, template.words)))
        # From the end, since a place in front fits anything and costs the most.
        for (name, kind), value in zip(template.fields[::-1], values[::-1], strict=True):
            if (reading := self._field(value, kind)) is None:
                return None
            fields[name] = reading.text
            explained += reading.explained
        return _Reading(template.translation.format(**fields), explained)

    def _field(self, text: str, kind: str) -> _Reading | None:
        if kind == "number":
            return _Reading(text, _DIGIT * len(text))
        if kind in _FORMS or text in self._names:
            return _Reading(text, 0)
        if kind == "title":
            return _Reading(text, len(_SENTENCE_ENDS.findall(text)))
        if kind == "error":
            return self._field(text, "words") or _Reading(text, 0)
        mixed = kind in _MIXED

        def unknown(piece: str) -> _Reading | None:
            if mixed:
                return _Reading(piece, 0)
            return self._field(piece, "number") if _NOT_WORDS.fullmatch(piece) else None

        parts, joins = _PHRASE_ENDS.split(text), {} if mixed else _JOINS
        return _best(parts, lambda run: self.one(run, kind), unknown, joins, _MOST_PIECES)


def _best(
    parts: list[str],
    known: Callable[[str], _Reading | None],
    unknown: Callable[[str], _Reading | None],
    joins: dict[str, str],
    most: int,
) -> _Reading | None:
    """Read `parts`, which are pieces and their separators in turn, whole or in runs of `most`."""
    best = {0: _Reading("", 0)}  # of the parts before each index
    for start in range(0, len(parts), 2):
        if (before := best.pop(start, None)) is None:
            continue
        join = joins.get(parts[start - 1], parts[start - 1]) if start else ""
        join = "" if before.text.endswith("。") else join
        ends = range(start + 1, len(parts) + 1, 2)
        for end in ends[:most] if start else {*ends[:most], ends[-1]}:
            run = "".join(parts[start:end])
            if found := known(run) or (unknown(run) if end == start + 1 else None):
                explained = before.explained + found.explained
                if end + 1 not in best or explained > best[end + 1].explained:
                    best[end + 1] = _Reading(before.text + join + found.text, explained)
    return best.get(len(parts) + 1)


def _splits(text: str, template: _Template) -> Iterator[list[str]]:
    """The values that the template's fields could have."""
    first, last = template.words[0], template.words[-1]
    if not template.fields:
        yield from [[]] * (text == first)
    elif text.startswith(first) and text.endswith(last) and all(w in text for w in template.words):
        kinds = [kind for _, kind in template.fields]
        # Without this, "from {source}" would take any sentence that starts with "from".
        if last or not text.endswith(".") or kinds[-1] in ("words", "error"):
            inner = text[len(first) : len(text) - len(last)]
            yield from islice(_values(inner, template.words[1:-1], kinds), _MOST_SPLITS)


def _values(text: str, between: tuple[str, ...], kinds: list[str]) -> Iterator[list[str]]:
    form = _FORMS.get(kinds[0], _FORMS[""])
    if not between:
        yield from [[text]] * bool(form.fullmatch(text))
        return
    for found in islice(re.finditer(re.escape(between[0]), text), _MOST_SPLITS):
        if form.fullmatch(value := text[: found.start()]):
            for rest in _values(text[found.end() :], between[1:], kinds[1:]):
                yield [value, *rest]


@cache
def _candidates(language: Language, kind: str, first: str, last: str) -> list[_Template]:
    """The templates that could start and end with these characters."""
    return [
        template
        for template in _templates(language).get(kind, ())
        if template.words[0][:1] in ("", first) and template.words[-1][-1:] in ("", last)
    ]


@cache
def _templates(language: Language) -> dict[str, list[_Template]]:
    """By kind. Other catalogues lend their entries without fields, such as names of quantities."""
    own = entries(next(path for path in catalogue_files(language) if path.stem == "messages"))
    found: dict[str, list[_Template]] = {"words": [], "quantity": []}
    for key, translation in catalogue(language).items():
        kind, _, text = key.rpartition(CONTEXT)
        if key not in own and "{" in text and text.startswith("the "):  # "the biomass of {which}"
            found["quantity"].append(_parsed(text, translation))
        if not translation or (key not in own and "{" in text):
            continue
        found.setdefault(kind or "words", []).append(template := _parsed(text, translation))
        if not kind and not template.fields:
            found["quantity"].append(template)
        if not kind and _can_be_a_sentence(template):
            found["words"].append(_parsed(f"{text}.", f"{translation}。"))
    return found


def _can_be_a_sentence(template: _Template) -> bool:
    """The source often adds the full stop to a clause where it uses it."""
    closed = template.words[-1] or template.fields[-1][1] == "number"
    long = len(" ".join(template.words).split()) > 3
    return bool(closed) and long and not template.words[-1].endswith(".")


def _parsed(text: str, translation: str) -> _Template:
    words, fields = [""], []
    for literal, name, kind, _ in Formatter().parse(text):
        words[-1] += literal
        if name is not None:
            fields.append((name, kind or ""))
            words.append("")
    return _Template(tuple(words), tuple(fields), translation)
