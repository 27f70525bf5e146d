"""ICES Lowestoft files: a folder of tables by year and age, and a file of survey fleets."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import cells, limits
from stockstan.inputs.tables.at_age import by_year_and_age
from stockstan.inputs.tables.indices import Observation, index_table
from stockstan.inputs.text import clean_name, listing, shorten

FILES = {
    "cn.dat": "catch_at_age",
    "cw.dat": "catch_weight_at_age",
    "sw.dat": "weight_at_age",
    "mo.dat": "maturity_at_age",
    "nm.dat": "natural_mortality_at_age",
    "pf.dat": "f_before_spawning",
    "pm.dat": "m_before_spawning",
    "lf.dat": "landed_share_at_age",
    "lw.dat": "landings_weight_at_age",
    "survey.dat": "indices",
}
_WITHOUT = {
    "landed_share_at_age": "all the catch as landed",
    "landings_weight_at_age": "the catch weights for the landings",
}


def landings_fault(table: pd.DataFrame, catch: pd.DataFrame) -> str | None:
    """Why an lf.dat or lw.dat does not describe this catch at age, if it does not."""
    if not table.columns.equals(catch.columns):
        return "its ages are not those of the catch at age."
    if absent := [year for year in catch.dropna(how="all").index if year not in table.index]:
        return f"it lacks {listing(absent)}."
    return None


def unused_landings(source: str, kind: str, fault: str) -> str:
    """The note on an lf.dat or lw.dat that cannot be used."""
    cause = fault.removeprefix(f"{source}: ")
    return f"{source}: not used, so a forecast takes {_WITHOUT[kind]}: {cause}"


class _Lines:
    """The lines after the title, without blank lines and comments."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.number = 1
        if text.count("\n") > limits.TABLE_ROWS:
            raise self.error(f"the file is over the limit of {limits.TABLE_ROWS:,} lines.")
        numbered = enumerate(text.split("\n")[1:], 2)
        self._left = [(n, line) for n, line in numbered if line.split("#")[0].strip(" \t,\u3000")]
        self._left.reverse()
        self.text("the second header line")

    def __bool__(self) -> bool:
        return bool(self._left)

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
        words = re.split(r"\s+" if spaced else r"\s*,\s*|\s+", line, maxsplit=count)[:count]
        values = [self._value(word, what) for word in words]
        if len(values) < count:
            raise self.error(f"{what} needs {count} numbers, but the line has {len(values)}.")
        return values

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
            raise self.error(
                f"{first} to {last} is not a range of years within the limit of {limits.YEARS:,}."
            )
        return range(first, last + 1)

    def ages(self, first: int, last: int) -> range:
        if not 0 <= first <= last <= limits.OLDEST_AGE:
            raise self.error(
                f"{first} to {last} is not a range of ages within the limit of {limits.OLDEST_AGE}."
            )
        return range(first, last + 1)


def parse_table(text: str, source: str, notes: list[str]) -> pd.DataFrame:
    """A table file in any layout, with a row a year and a column an age."""
    lines = _Lines(text, source)
    years = lines.years()
    ages = lines.ages(*lines.wholes(2, "the first and last age"))
    match lines.wholes(1, "the layout code")[0]:
        case 1:
            rows = [lines.numbers(len(ages), f"the row of {year}") for year in years]
        case 2:
            rows = [lines.numbers(len(ages), "the row of ages")] * len(years)
        case 3:
            rows = [lines.numbers(1, "the value") * len(ages)] * len(years)
        case 5:
            rows = [lines.numbers(1, f"the value of {year}") * len(ages) for year in years]
        case code:
            raise lines.error(f"the layout code is {code}; it must be 1, 2, 3 or 5.")
    if lines:
        extra = shorten(lines.text("more"))
        notes.append(
            f"{source}: not used, since the header's years and layout end before it: "
            f"line {lines.number} ({extra}) and any after it."
        )
    return by_year_and_age(list(years), {a: [row[n] for row in rows] for n, a in enumerate(ages)})


@dataclass
class Surveys:
    observations: list[Observation] = field(default_factory=list)
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # as under `indices`
    ages: dict[str, range | None] = field(default_factory=dict)  # None: not by age

    @property
    def table(self) -> pd.DataFrame:
        return index_table(self.observations)


def parse_surveys(text: str, source: str, notes: list[str]) -> Surveys:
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
        _read_fleet(lines, name, surveys, notes)
    return surveys


def _read_fleet(lines: _Lines, name: str, surveys: Surveys, notes: list[str]) -> None:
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
    for year in years:
        effort, *values = lines.numbers(1 + len(ages), f"{name}'s row of {year}")
        if effort > 0:
            rates = zip(ages, (value / effort for value in values), strict=True)
            surveys.observations += [Observation(name, year, None, *rate) for rate in rates]
        else:
            idle.append(year)
    if idle:
        notes.append(f"{lines.source}: {name} has no effort, so no values, in {listing(idle)}.")
