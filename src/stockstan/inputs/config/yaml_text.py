"""YAML text to plain values, read as they look and within limits.

PyYAML's own constructor follows YAML 1.1, where `1e5` is text, `010` is eight, `no` is false
and a repeated key quietly wins. So its parser's events are assembled here instead.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from stockstan.core.formats import shorten
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.text import clean_name

KeyPath = tuple[str | int, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WHOLE = re.compile(r"[+-]?\d{1,30}", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
# Windows's "Copy as path" gives double quotes, in which YAML takes `\t` for a tab.
_QUOTED_PATH = re.compile(r'"(?:[A-Za-z]:\\[^"\n]*|[^"\n]*\.(?i:csv|tsv|txt|dat|cfg|xlsx?|ods))"')
_SEPARATOR = re.compile(r"\\(\\|u[0-9A-Fa-f]{4}|x[0-9A-F]{2}|U000[0-9A-Fa-f]{5})?")
_BACKSLASH = "Between double quotes a backslash has a special meaning: write / in its place."


@dataclass
class Document:
    value: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)


def parse_yaml(text: str, source: str) -> Document:
    """The value, with every key as text, and the line of each key."""
    # Spaces from a web page or a Japanese keyboard look like plain ones, and YAML ignores them.
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    wide_spaces = "(?m)^[ \u3000]+|(?<=[:,])\u3000+|\u3000+(?=#|$)"
    text = re.sub(wide_spaces, lambda found: found[0].replace("\u3000", "  "), text)
    text = _QUOTED_PATH.sub(lambda found: _SEPARATOR.sub(_as_slash, found[0]), text)
    try:
        return _Assembler(yaml.parse(text, Loader=yaml.SafeLoader), source).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        shown = shorten(text.split("\n")[line].strip())
        remedy = "Indent with spaces, put a space after each colon, and quote text that holds `: `."
        raise InputError(
            f"{source}: line {line + 1}: `{shown}` is not valid YAML ({error.problem}). "
            + (_BACKSLASH if "escape" in str(error.problem) else remedy)
        ) from error
    except (ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source}: `\\U` and its digits are no letter. {_BACKSLASH}") from error
    except yaml.YAMLError as error:
        line = text[: getattr(error, "position", 0)].count("\n")
        raise InputError(f"{source}: line {line + 1}: remove the control character.") from error


def scalar(text: str) -> Any:
    """What an unquoted value means."""
    folded = cells.fold(text)
    if folded in _WORDS:
        return _WORDS[folded]
    if _WHOLE.fullmatch(folded):
        return int(folded)
    return float(folded) if len(folded) < 400 and _DECIMAL.fullmatch(folded) else text


def _as_slash(found: re.Match[str]) -> str:
    """Programs write a doubled backslash, or a letter by its number, and mean that."""
    return found[0] if found[1] else "/"


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _joined(before: Any, after: Any) -> bool:
    """Whether two values are digits with a comma, and nothing else, between them."""
    return (
        all(isinstance(event, yaml.ScalarEvent) for event in (before, after))
        and after.start_mark.index == before.end_mark.index + 1
        and _WHOLE.fullmatch(before.value) is not None
        and _DECIMAL.fullmatch(after.value) is not None
    )


class _Assembler:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events, self.source = map(self.untagged, events), source
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}  # a value, and how many values it holds
        self.count = 0

    def error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source}: line {_line(event)}: {message}")

    def untagged(self, event: Any) -> Any:
        if tag := getattr(event, "tag", None):
            shown = shorten(tag.replace("tag:yaml.org,2002:", "!!"))
            remedy = "Remove it, or put the text in quotation marks."
            raise self.error(event, f"YAML tags are not used, and `{shown}` is one. {remedy}")
        return event

    def document(self) -> Document:
        value = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                found = self.node(event, ())
                if value is not None and found is not None:
                    raise self.error(event, "a second document starts here. Remove the `---`.")
                value = value if found is None else found
        return Document(value, self.lines)

    def node(self, event: Any, path: KeyPath) -> Any:
        if len(path) > limits.CONFIG_DEPTH:
            raise self.error(event, f"nesting is over the limit of {limits.CONFIG_DEPTH} levels.")
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"the alias *{event.anchor} has no finished anchor above.")
            value, size = self.anchors[event.anchor]
            self.add(event, size)
            return value
        self.add(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(path)
        else:
            value = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - before)
        return value

    def add(self, event: Any, size: int) -> None:
        self.count += size
        if self.count > limits.CONFIG_VALUES:
            over = f"over the limit of {limits.CONFIG_VALUES:,} values"
            raise self.error(event, f"with its aliases written out, the config is {over}.")

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def sequence(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        events = []
        for event in self.children():
            items.append(self.node(event, (*path, len(items))))
            events.append(event)
        # [1,2,3] is a list, but in [5,000] and [0, 0,5, 1] a comma is part of a number.
        pairs = list(pairwise(events))
        spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairs)
        for before, after in (pair for pair in pairs if _joined(*pair)):
            one_line = after.start_mark.line == before.end_mark.line
            if (spaced and one_line) or re.match(r"0\d", after.value):
                raise self.split_number(before, after)
        return items

    def split_number(self, before: Any, after: Any) -> InputError:
        return self.error(
            after,
            f"`{before.value},{after.value}` is ambiguous. Write a number with a decimal point and "
            "no thousands separator, and put a space after a comma between values.",
        )

    def mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        last = None
        for event in self.children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a word or a number.")
            key = clean_name(event.value)
            if key in own:
                twice = f"`{key}` appears twice, here and at line {self.lines[(*path, key)]}."
                raise self.error(event, f"{twice} Keep one.")
            self.lines[(*path, key)] = _line(event)
            before, last = last, next(self.events)
            own[key] = self.node(last, (*path, key))
            if own[key] is None and _joined(before, event):  # {break_point: 12,579}
                raise self.split_number(before, event)
        merged = own.pop("<<", [])
        for shared in merged if isinstance(merged, list) else [merged]:
            if not isinstance(shared, dict):
                raise self.error(event, "`<<` takes an alias of a section.")
            own = shared | own
        return own
