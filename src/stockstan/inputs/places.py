"""Say which file, row or column a message is about."""

from collections.abc import Collection

from stockstan.language import marked
from stockstan.messages import Message, phrase

_PLACES = {
    "line": marked("line {line}"),
    "row": marked("row {row}"),
    "column": marked("column {column}"),
    "year": marked("year {year}"),
}


def place(word: str, number: int) -> Message:
    return phrase(_PLACES[word], **{word: number})


def both(first: Message, second: Message) -> Message:
    return phrase("{first} and {second}", first=first, second=second)


def located(source: Message | str, message: Message, *advice: Message) -> Message:
    """The message after its source, and before any advice. It keeps its fields."""
    fields = {**message.fields, "source": source, "parts": (message, *advice)}
    return Message("{source}: {parts:sentences}", fields, message.severity, message.topic)


def acceptable(source: Message | str, said: Message, key: str, accept: Collection[str]) -> Message:
    """A warning that says how to accept it; or a note, once the file's `accept` has the key."""
    if key in accept:
        return located(source, said.as_("note"))
    advice = phrase("If this is as intended, add `accept: {key}` beside `file`.", key=key)
    return located(source, said, advice)
