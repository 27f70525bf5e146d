"""A user's file as text, and the pieces of messages that say where in it something is."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

from charset_normalizer import from_bytes

from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase
from stockstan.errors import InputError
from stockstan.inputs.limits import MEGABYTE

# Short text is often valid in several encodings. The first here is the least likely by chance.
_CODE_PAGES = ("euc_jp", "cp932", "cp1252")
_ENCODINGS = ["utf_8", *_CODE_PAGES, "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_PLACES = {
    "line": marked("line {line}"),
    "row": marked("row {row}"),
    "column": marked("column {column}"),
    "year": marked("year {year}"),
}


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, refused if it is longer than `limit` bytes."""
    try:
        if not path.is_file():
            raise InputError(_absent(path))
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        remedy = "Check its permissions, and close it in Excel."
        raise InputError(f"{path}: cannot be read ({cause}). {remedy}") from error
    if len(content) > limit:
        raise InputError(f"{path.name}: the file is over the limit of {limit // MEGABYTE} MB.")
    return content


def decode(content: bytes, source: str, encoding: str | None, notes: list[Message]) -> str:
    """The text, with `\\n` for every line ending. A guessed code page is put in `notes`."""
    # Not preemptive, since a config's `encoding: cp932` is about another file.
    plausible = from_bytes(content, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
    found = min(plausible, key=lambda one: _ENCODINGS.index(one.encoding), default=None)
    name = found.encoding if found and (found.bom or not encoding) else encoding or "utf-8"
    try:
        text = content.decode(name)
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"{source}: line {line}: this is not {name} text. Save the file as UTF-8, or for a "
            "table give its `encoding` in the config."
        ) from error
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}: line {line}: a NUL byte is not text. Save the file as UTF-8.")
    if not encoding and name in _CODE_PAGES:
        sample = re.findall(r"[^\x00-\x7f]{1,20}|$", text)[0]
        said = note(
            "encoding", "not UTF-8; read as {name}, giving `{sample}`.", name=name, sample=sample
        )
        notes.append(located(source, said))
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def clean_name(name: str) -> str:
    """A user's name as it is kept: trimmed, composed, with full-width letters and digits narrow."""
    narrow = re.sub("[０-９Ａ-Ｚａ-ｚ]", lambda match: chr(ord(match[0]) - 0xFEE0), name)
    return re.sub(r"[\x00-\x1f\x7f-\xa0]+", " ", unicodedata.normalize("NFC", narrow)).strip()


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the closest choice, with a space before it; or nothing."""
    by_lower = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word[:100].casefold(), by_lower, n=1)
    return f" Did you mean `{by_lower[close[0]]}`?" if close else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """`listed` in English, for an error."""
    return str(listed(map(str, items), most))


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


def _absent(path: Path) -> str:
    if path.exists():
        return f"{path}: this is not a file. Give the name of a file."
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return f"{path}: there is no such file.{did_you_mean(path.name, beside)}"
