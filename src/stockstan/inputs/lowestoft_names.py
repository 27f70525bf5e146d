"""Tell Lowestoft files by their content, and the table that each holds by its name."""

import re
from pathlib import Path

from stockstan.errors import InputError
from stockstan.inputs.text import listing

# SAM's name for each table comes first, then those of the older VPA suite.
NAMES = {
    "catch_at_age": ("cn", "canum"),
    "catch_weight_at_age": ("cw", "weca"),
    "weight_at_age": ("sw", "west"),
    "maturity_at_age": ("mo", "matprop"),
    "natural_mortality_at_age": ("nm", "natmor"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "landed_share_at_age": ("lf",),
    "landings_weight_at_age": ("lw",),
    "indices": ("survey", "surveys", "fleet", "tun"),
}
# Discard weights and total landings follow from the tables that are read.
_IMPLIED = ("dw", "la", "caton")

_GAP, _REST = r"[ \t,]+", r"(?:[ \t,][^\n]*)?\n"
_END = r"[ \t,]*(?:[^\d\s,.][^\n]*)?\n"  # a comment may follow, but no number
_YEARS, _AGES = rf"\d{{4}}{_GAP}\d{{4}}{_END}", rf"-?\d\d?{_GAP}-?\d\d?{_END}"
_TABLE = re.compile(rf"\d+(?:{_GAP}\d+)?{_REST}{_YEARS}{_AGES}\d{_END}")
_SURVEYS = re.compile(rf"\d+{_REST}[^\n]+\n{_YEARS}(?:[\d.]+{_GAP}){{3}}[\d.]+{_REST}{_AGES}")


def form_of(content: bytes) -> str | None:
    """`table` or `surveys`, if the lines after the title are those of a Lowestoft file."""
    lines = content[:4000].replace(b"\0", b"").splitlines()[1:]
    bare = (line.decode("latin-1").split("#")[0].strip(" \t,") for line in lines)
    head = "".join(f"{line[:200]}\n" for line in bare if line)
    return "table" if _TABLE.match(head) else "surveys" if _SURVEYS.match(head) else None


def files_in(folder: Path) -> dict[str, str]:
    """The file of each kind of table: cn.dat and its like, or else names such as hake_cn.txt."""
    present = {path.name.lower(): path.name for path in _files(folder)}
    if "cn.dat" in present:
        standard = {kind: f"{names[0]}.dat" for kind, names in NAMES.items()}
        return {kind: present[name] for kind, name in standard.items() if name in present}
    candidates = _lowestoft_files(folder)
    found: dict[str, str] = {}
    for kind, words in NAMES.items():
        alike = [name for name in candidates if _is_called(name, words)]
        if len(alike) > 1:
            message = f"{listing(alike)} could each be the {kind} table."
            raise InputError(f"{folder}: {message} Name each file under its own key of `data`.")
        if alike:
            found[kind] = alike[0]
    if "catch_at_age" not in found:
        raise InputError(
            f"{folder}: `data.lowestoft` must be a folder that holds cn.dat, or a name that ends "
            "like it. Under other names, give each file its own key, as in `catch_at_age: FILE`."
        )
    return found


def other_files(folder: Path) -> tuple[list[str], list[str]]:
    """The folder's files that a fit could use, and those that add nothing to them."""
    tables = _lowestoft_files(folder)
    implied = [name for name in tables if _is_called(name, _IMPLIED)]
    settings = [path.name for path in _files(folder) if path.suffix.lower() == ".cfg"]
    return [name for name in tables if name not in implied] + settings, implied


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file()) if folder.is_dir() else []


def _lowestoft_files(folder: Path) -> list[str]:
    return [path.name for path in _files(folder) if form_of(_head(path))]


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4000)
    except OSError:  # Excel locks the files that it has open
        return b""


def _is_called(name: str, words: tuple[str, ...]) -> bool:
    """By the last word of its name, or by its extension, as in HAKE.CN."""
    path = Path(name.lower())
    return bool({*re.findall("[a-z]+", path.stem)[-1:], path.suffix[1:]} & {*words})
