"""Warnings, notes and findings as data. They are saved as such, and worded when they are shown.

The English template is the key of the catalogue, so it must be a literal in the call that makes
the message. A field is a user's text, a number, another message, or a sequence of those. Besides
Python's own formats, a template may ask for `{x:number}` (three significant figures), `{x:rough}`
(two), `{x:percent}`, and `{x:lower}` for a label within a sentence. A translation names the same
fields, without their formats.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from stockstan.core.formats import lowered, number, percent, shorten
from stockstan.core.language import filled, in_language, marked, tr

Severity = Literal["note", "warning"]

_FORMATS: dict[str, Callable[[Any], str]] = {
    "number": number,
    "rough": partial(number, digits=2),
    "percent": percent,
}
# How a template may ask for a sequence to be joined. Without a format it gets commas.
_JOINS = {
    "": marked(", "),
    "semicolons": marked("; "),
    "sentences": marked("{sentence} "),  # Japanese has no space there, and no entry may be empty
}


@dataclass(frozen=True)
class Message:
    """A note or a warning. `str` gives its English, and `worded` the language in use.

    Code and tests tell messages apart by their `topic`, and never by their words.
    """

    template: str
    fields: Mapping[str, Any] = field(hash=False)
    severity: Severity = "note"
    topic: str = ""

    def __str__(self) -> str:
        with in_language("en"):
            return self.worded()

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    __iter__ = None  # or `"words" in message` would try the fields by number

    def worded(self) -> str:
        return filled(self.template, self.fields, _shown)

    def as_(self, severity: Severity, topic: str | None = None) -> "Message":
        """The same words with another severity, or about another topic."""
        return Message(self.template, self.fields, severity, topic or self.topic)

    def encoded(self) -> dict[str, Any]:
        """The form that JSON files hold."""
        fields = {name: _encoded(item) for name, item in self.fields.items()}
        about = {"severity": self.severity, "topic": self.topic}
        return {**about, "template": self.template, "fields": fields}

    @classmethod
    def decoded(cls, saved: Mapping[str, Any]) -> "Message":
        fields = {name: _decoded(value) for name, value in saved["fields"].items()}
        return cls(saved["template"], fields, saved["severity"], saved["topic"])


class HasMessages:
    """A public result, which gives its messages both as English and as data."""

    def __init__(self, warnings: Iterable[Message], notes: Iterable[Message]) -> None:
        self._warnings, self._notes = tuple(warnings), tuple(notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the answer."""
        return tuple(map(str, self._warnings))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, filled in or left out."""
        return tuple(map(str, self._notes))

    @property
    def messages(self) -> tuple[Message, ...]:
        """The warnings and notes as data, each with its `severity`, `topic` and `fields`."""
        return (*self._warnings, *self._notes)


def note(topic: str, template: str, /, **fields: object) -> Message:
    """Something that was assumed, filled in or left out."""
    return Message(template, _plain(fields), "note", topic)


def warning(topic: str, template: str, /, **fields: object) -> Message:
    """A reason to distrust the answer."""
    return Message(template, _plain(fields), "warning", topic)


def phrase(template: str, /, **fields: object) -> Message:
    """A part of a message, or other words that are kept until they are shown."""
    return Message(template, _plain(fields))


def verbatim(text: str) -> Message:
    """Text that has no translation, such as a user's name for something."""
    return Message("{text}", {"text": text})


def sentences(*parts: Message | None) -> Message:
    """Whole sentences as one message. It has the severity and topic of the first."""
    first, *others = given = tuple(part for part in parts if part is not None)
    if not others:
        return first
    return Message("{parts:sentences}", {"parts": given}, first.severity, first.topic)


def led_by(name: object, said: Message) -> Message:
    """A message after the name of what it is about. It keeps its severity and topic."""
    return phrase("{name}: {text}", name=name, text=said).as_(said.severity, said.topic)


def listed(items: Iterable[object], most: int = 8, *, semicolons: bool = False) -> Message:
    """The first few items, and how many more there are. Users' names among them are shortened."""
    every = _plain(tuple(items))
    first = tuple(shorten(item) if type(item) is str else item for item in every[:most])
    shown = Message("{items:semicolons}" if semicolons else "{items}", {"items": first})
    if len(every) <= most:
        return shown
    return phrase("{items} and {count} more", items=shown, count=len(every) - most)


def cells_worded(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of a table, with any messages in it as text in the language in use."""
    said = [name for name, column in table.items() if any(isinstance(x, Message) for x in column)]
    return table.assign(**{name: table[name].map(Message.worded) for name in said})


def cause_of(error: Exception) -> Message:
    """What an error says. It can be translated if it was raised with a message."""
    said = error.args[0] if error.args else None
    return said if isinstance(said, Message) else verbatim(str(error))


def notes_and_warnings(said: Iterable[Message]) -> tuple[tuple[Message, ...], tuple[Message, ...]]:
    """Each once, and in order."""
    once = dict.fromkeys(said)
    notes = tuple(one for one in once if one.severity == "note")
    return notes, tuple(one for one in once if one.severity == "warning")


def encoded(warnings: Iterable[Message], notes: Iterable[Message]) -> list[dict[str, Any]]:
    """The `messages` of a JSON file."""
    every = [*(one.as_("warning") for one in warnings), *(one.as_("note") for one in notes)]
    return [one.encoded() for one in every]


def as_saved(warnings: Sequence[Message], notes: Sequence[Message]) -> dict[str, list[Any]]:
    """The `warnings` and `notes` of a JSON file, in English, with its `messages` beside them."""
    english = {"warnings": list(map(str, warnings)), "notes": list(map(str, notes))}
    return {**english, "messages": encoded(warnings, notes)}


def decoded(saved: Iterable[Mapping[str, Any]], severity: Severity) -> tuple[Message, ...]:
    return tuple(Message.decoded(one) for one in saved if one["severity"] == severity)


def _shown(value: Any, spec: str) -> str:
    if isinstance(value, Message):
        return lowered(value.worded()) if spec == "lower" else value.worded()
    if isinstance(value, tuple):
        join = tr(_JOINS.get(spec, _JOINS[""]), sentence="")
        return join.join(_shown(item, "" if spec in _JOINS else spec) for item in value)
    return _FORMATS[spec](value) if spec in _FORMATS else format(value, spec)


def _plain(value: Any) -> Any:
    """A field as it will be once it has been saved and read back."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Message | str | int | float):
        return value
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return tuple(map(_plain, value)) if isinstance(value, Iterable) else str(value)


def _encoded(value: Any) -> Any:
    if isinstance(value, Message):
        return value.encoded()
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}  # JSON has no such numbers
    return [_encoded(item) for item in value] if isinstance(value, tuple) else value


def _decoded(saved: Any) -> Any:
    if isinstance(saved, dict):
        return float(saved["number"]) if "number" in saved else Message.decoded(saved)
    return tuple(map(_decoded, saved)) if isinstance(saved, list) else saved
