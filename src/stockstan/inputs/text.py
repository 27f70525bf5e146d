"""Bytes from a user's file, and the text they hold."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from stockstan.errors import InputError
from stockstan.inputs.limits import MEGABYTE
from stockstan.messages import listed

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]")
_SURELY_JAPANESE = re.compile("[年月歳齢漁計ぁ-ヿ]")
_HALF_WIDTH_KANA = re.compile("[ｦ-ﾟ]{2}")
_WESTERN_SIGNS = "\u00a0°±²³µ·×§©®€£–—‘’“”„…•«»½‰™†‡"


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
        raise InputError(
            f"{path}: cannot be read ({cause}). Check its permissions, and close it in Excel."
        ) from error
    if len(content) > limit:
        raise InputError(f"{path.name}: the file is over the limit of {limit // MEGABYTE} MB.")
    return content


def _absent(path: Path) -> str:
    if path.exists():
        return f"{path}: this is not a file. Give the name of a file."
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return f"{path}: there is no such file.{did_you_mean(path.name, beside)}"


def decode(content: bytes, source: str, encoding: str | None, notes: list[str]) -> str:
    """The text, with `\\n` for every line ending. A guessed code page is put in `notes`."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    name = marked or encoding or _guess_encoding(content)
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
    if not (marked or encoding) and name.startswith("cp"):
        sample = re.search(r"[^\x00-\x7f]+", text)
        notes.append(f"{source}: not UTF-8; read as {name}, giving `{sample and sample[0][:20]}`.")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(content: bytes) -> str:
    """The likeliest of ours. For any other, UTF-8 is the answer, and decoding then says where."""
    start = content[:4096]
    if start.count(0) > len(start) / 10:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if _decoded(content, "utf-8") is not None or _is_damaged_utf8(content):
        return "utf-8"
    japanese, western = _decoded(content, "cp932") or "", _decoded(content, "cp1252")
    if _SURELY_JAPANESE.search(japanese):
        return "cp932"
    if western and _is_western(western):
        return "cp1252"
    if _JAPANESE.search(japanese) or _HALF_WIDTH_KANA.search(japanese):
        return "cp932"
    return "cp1252" if western and not re.search(r"[^\x00-\x7f]{4}", western) else "utf-8"


def _is_damaged_utf8(content: bytes) -> bool:
    text = content[:MEGABYTE].decode("utf-8", errors="replace")
    bad = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f]", text)) - bad > 2 * bad


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _is_western(text: str) -> bool:
    """Western text has an accent here and there; Japanese read as cp1252 is a run of signs."""
    return all(
        (len(run) == 1 and run in _WESTERN_SIGNS)
        or (len(run) <= 2 and all("À" <= letter <= "ÿ" or letter in "œšžŒŠŽ" for letter in run))
        for run in set(re.findall(r"[^\x00-\x7f]+", text))
    )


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
