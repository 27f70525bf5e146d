"""ICES Lowestoft files: a folder of tables by year and age, and a file of survey fleets."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.tables.at_age import by_year_and_age
from stockstan.inputs.tables.indices import Observation
from stockstan.inputs.text import acceptable, clean_name, listing, located

_WITHOUT = {
    "landed_share_at_age": marked("all the catch as landed"),
    "landings_weight_at_age": marked("the catch weights for the landings"),
}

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


class _Lines:
    """The lines after the title, without blank lines and comments."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.number = 1
        self.surplus: list[str] = []  # the numbers after those last asked for
        if text.count("\n") > limits.TABLE_ROWS:
            raise self.error(f"the file is over the limit of {limits.TABLE_ROWS:,} lines.")
        numbered = enumerate(text.split("\n")[1:], 2)
        self._left = [(n, line) for n, line in numbered if line.split("#")[0].strip(" \t,\u3000")]
        self._left.reverse()
        self.text("the second header line")

    def __bool__(self) -> bool:
        return bool(self._left)

    def rest(self) -> list[str]:
        return [line.strip() for _, line in self._left]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: line {self.number}: {message}")

    def text(self, what: str) -> str:
        if not self._left:
            raise self.error(f"the file ends here, before {what}.")
        self.number, line = self._left.pop()
        return line.split(" #")[0].split("\t#")[0].strip()

    def numbers(self, count: int, what: str) -> list[float]:
        """The next line's first `count` numbers; the format lets anything follow them."""
        line = self.text(what).split("#")[0].strip(", \t")
        # Commas part values only in a line with no other spacing: `0,5 0,7` must not give 0 and 5.
        spaced = (re.search(r"[^,\s]\s+[^,\s]", line) and not re.search(r",\s", line)) or (
            count == 1 and re.fullmatch(r"\d+,\d+", line)
        )
        words = re.split(r"\s+" if spaced else r"\s*,\s*|\s+", line, maxsplit=count + 1)
        self.surplus = [word for word in words[count : count + 1] if cells.is_number(word)]
        values = [self._value(word, what) for word in words[:count]]
        if len(values) < count:
            raise self.error(f"{what} needs {count} numbers, but the line has {len(values)}.")
        return values

    def by_year(self, years: range, count: int, what: str) -> tuple[list[list[float]], list[int]]:
        """A row for each year, and the years whose row goes on with more than a label."""
        rows, longer = [], []
        for year in years:
            rows.append(self.numbers(count, f"{what} of {year}"))
            longer += [year] * (self.surplus not in ([], [str(year)]))
        if longer and _starts_with_years(rows, years):
            message = "each row starts with its year, which is not in the format. Remove it."
            raise self.error(message)
        return rows, longer

    def _value(self, word: str, what: str) -> float:
        if cells.is_missing(word):
            return math.nan
        # Fortran writes 1.5D+03 for 1.5E+03.
        value = None if "," in word else cells.number(word.lower().replace("d", "e"), ".")
        if value is None:
            raise self.error(
                f"`{shorten(word)}` in {what} is not a number. Write numbers with a decimal point "
                "and no thousands separator."
            )
        return value

    def wholes(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() for value in values):
            raise self.error(f"{what} must be whole numbers.")
        return [int(value) for value in values]

    def years(self) -> range:
        first, last = self.wholes(2, "the first and last year")
        if not (0 < first <= last < min(first + limits.YEARS, 3000)):
            message = f"is not a range of years within the limit of {limits.YEARS:,}."
            raise self.error(f"{first} to {last} {message}")
        return range(first, last + 1)

    def ages(self, first: int, last: int) -> range:
        if not 0 <= first <= last <= limits.OLDEST_AGE:
            message = f"is not a range of ages within the limit of {limits.OLDEST_AGE}."
            raise self.error(f"{first} to {last} {message}")
        return range(first, last + 1)


@dataclass
class Surveys:
    observations: list[Observation] = field(default_factory=list)
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # as under `indices`
    ages: dict[str, range | None] = field(default_factory=dict)  # None: not by age


def landings_fault(table: pd.DataFrame, catch: pd.DataFrame) -> Message | None:
    """Why an lf.dat or lw.dat does not describe this catch at age, if it does not."""
    if not table.columns.equals(catch.columns):
        return phrase("its ages are not those of the catch at age.")
    if absent := [year for year in catch.dropna(how="all").index if year not in table.index]:
        return phrase("it lacks {years}.", years=listed(absent))
    return None


def unused_landings(source: Message | str, kind: str, cause: Message | str) -> Message:
    """The note on an lf.dat or lw.dat that cannot be used."""
    template = marked("not used, so a forecast takes {instead}: {cause}")
    said = note("unused_landings", template, instead=phrase(_WITHOUT[kind]), cause=cause)
    return located(source, said)


def parse_table(
    text: str, source: str, notes: list[Message], accept: Collection[str] = ()
) -> pd.DataFrame:
    """A table file in any layout, with a row a year and a column an age."""
    lines = _Lines(text, source)
    years = lines.years()
    ages = lines.ages(*lines.wholes(2, "the first and last age"))
    code = lines.wholes(1, "the layout code")[0]
    if code not in (1, 2, 3, 5):
        raise lines.error(f"the layout code is {code}; it must be 1, 2, 3 or 5.")
    count = len(ages) if code in (1, 2) else 1
    if code in (1, 5):
        rows, longer = lines.by_year(years, count, "the row" if code == 1 else "the value")
        if len(years) > 2 and _starts_with_years(rows, years):
            raise lines.error("each row starts with its year, where a value should be. Remove it.")
    else:
        rows = [lines.numbers(count, "the row of ages" if code == 2 else "the value")] * len(years)
        longer = list(years) if lines.surplus else []
    rows = [row * (len(ages) // count) for row in rows]
    if longer:
        said = warning(
            "long_rows",
            "the numbers after the first {count} of a row are not used, in {years}. Check the "
            "header's ages.",
            count=count,
            years=listed(longer),
        )
        notes.append(acceptable(source, said, "skipped", accept))
    if lines:
        extra = lines.text("more")
        said = warning(
            "extra_lines",
            "not used, since the header's years and layout end before it: line {line} ({text}) "
            "and any after it.",
            line=lines.number,
            text=shorten(extra),
        )
        numeric = any(cells.is_number(re.split(r"[\s,]", row)[0]) for row in [extra, *lines.rest()])
        plain = located(source, said.as_("note"))
        notes.append(acceptable(source, said, "skipped", accept) if numeric else plain)
    return by_year_and_age(list(years), {a: [row[n] for row in rows] for n, a in enumerate(ages)})


def parse_surveys(text: str, source: str, notes: list[Message]) -> Surveys:
    """Every fleet's values for each unit of effort, and its time of year."""
    lines, surveys = _Lines(text, source), Surveys()
    while lines or not surveys.settings:
        name = clean_name(lines.text("a fleet's name")).rstrip(", \t")
        words = re.split(r"[\s,]+", name)
        if len(words) > 1 and all(cells.is_number(w) or cells.is_missing(w) for w in words):
            raise lines.error(
                "found numbers where a fleet's name should be. The fleet above has more rows "
                "than its first and last year call for."
            )
        if name in surveys.settings:
            raise lines.error(f"fleet `{name}` appears twice. Rename one.")
        if len(surveys.settings) == limits.INDICES:
            raise lines.error(f"the fleets are over the limit of {limits.INDICES} indices.")
        notes += [located(source, said) for said in _read_fleet(lines, name, surveys)]
    return surveys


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


def _starts_with_years(rows: list[list[float]], years: range) -> bool:
    short = len(years) > 3 and [row[0] for row in rows] == [year % 100 for year in years]
    return short or [row[0] for row in rows] == list(years)


def _read_fleet(lines: _Lines, name: str, surveys: Surveys) -> Iterator[Message]:
    """Add a fleet to `surveys`, and say what was odd about it."""
    years = lines.years()
    start, end = lines.numbers(4, "the two flags and the survey's start and end")[2:]
    if not (0 <= start <= 1 and 0 <= end <= 1):
        raise lines.error("the survey's start and end must be fractions of the year, from 0 to 1.")
    surveys.settings[name] = {"time_of_year": (start + end) / 2}
    first, last = lines.wholes(2, "the first and last age")
    surveys.ages[name] = span = None if min(first, last) < 0 else lines.ages(first, last)
    ages: list[int | None] = [None] if span is None else [*span]
    if ages == [None]:
        surveys.settings[name]["measures"] = "biomass"
    idle = []
    rows, longer = lines.by_year(years, 1 + len(ages), f"{name}'s row")
    if longer:  # narrowing a fleet's ages in its header is how these files leave ages out
        template = marked("{name} has numbers after its last age, which are not used.")
        yield note("extra_ages", template, name=name)
    if len(years) > 2 and _starts_with_years(rows, years):
        yield warning(
            "year_as_effort",
            "{name} has the year where its effort should be, and is divided by it. Write 1 there "
            "if it has no effort.",
            name=name,
        )
    for year, (effort, *values) in zip(years, rows, strict=True):
        if effort > 0:
            rates = zip(ages, (value / effort for value in values), strict=True)
            surveys.observations += [Observation(name, year, None, *rate) for rate in rates]
        else:
            idle.append(year)
    if idle:
        template = marked("{name} has no effort, so no values, in {years}.")
        yield note("no_effort", template, name=name, years=listed(idle))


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
