"""The fields of a `model.cfg`, laid out by fleet and age, and those that stockstan lacks."""

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, verbatim
from stockstan.core.quantities import ParameterId
from stockstan.errors import InputError
from stockstan.inputs.config.fields import Span
from stockstan.inputs.text import did_you_mean, listing, located, place

Value = float | str  # NA is NaN
T = TypeVar("T")

NONE = -1  # the key of a cell with no parameter
_NUMBER = re.compile(r"[-+]?(Inf|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)")
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
Keys = dict[int, int]  # a parameter's number by age
_READ = (
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyLogFsta", "corFlag", "keyVarF"),
    *("keyVarLogN", "keyVarObs", "keyLogFpar", "keyQpow", "predVarObsLink", "obsCorStruct"),
    *("keyCorObs", "stockRecruitmentModelCode", "constRecBreaks", "noScaledYears"),
    *("keyScaledYears", "keyParScaledYA", "keyBiomassTreat", "fixVarToWeight"),
)
# What stockstan lacks, and for each of its fields the one value that leaves it off.
_LACKING: dict[str, dict[str, Value]] = {
    "likelihood but the lognormal": {"obsLikelihoodFlag": "LN"},
    "heavy-tailed errors": dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs"), 0),
    "biology as a random process": {
        **dict.fromkeys(("stockWeightModel", "catchWeightModel"), 0),
        **dict.fromkeys(("matureModel", "mortalityModel", "keyScaleMModel"), 0),
        **dict.fromkeys(("keyStockWeightMean", "keyStockWeightObsVar"), NONE),
        **dict.fromkeys(("keyCatchWeightMean", "keyCatchWeightObsVar"), NONE),
        **dict.fromkeys(("keyMatureMean", "keyMatureObsVar"), NONE),
        **dict.fromkeys(("keyMortalityMean", "keyMortalityObsVar", "keyMortalityCovariate"), NONE),
        "mortalityModelMeanStructure": NONE,
    },
    "mean or mode in place of the median of N": {"logNMeanAssumption": 0},
    "estimated initial state": {"initState": 0},
    "mean-reverting F": dict.fromkeys(("keyLogFmu", "keyLogFrho"), NONE),
    "bounds on F": {
        f"keyLogFbound{kind}_{name}": NONE
        for kind in ("", "TAC")
        for name in ("kappa", "alpha", "tau")
    },
    "seasons": {
        "keyLogFseason": NONE,
        "isFishingSeason": 1,
        "seasonFirstYear": -math.inf,
        "seasonFixedEffect": 0,
    },
    "autocorrelation of recruitment in SAM": {"recruitmentAutocorrelation": 0},
    "scaling of fecundity": {"fecundityScaling": 1},
    "changing variance of recruitment": {"recVarScaleDegree": 0},
}
_OFF = {name: (off, what) for what, fields in _LACKING.items() for name, off in fields.items()}
# The same for fields that are off only as a whole list, or when empty.
_OFF_LISTS: dict[str, tuple[list[Value], str]] = {
    "keyXtraSd": ([], "extra SD for single observations (but see `data.index_precision`)"),
    "keyVarLogP": ([], "process for split surveys"),
    "seasonTimes": ([0, 1], "seasons"),
}


@dataclass(frozen=True)
class Field:
    """A `$name` and its lines of values. One that the file lacks has no line and no values."""

    source: str
    name: str
    line: int | None = None
    rows: list[tuple[int, list[Value]]] = dataclasses.field(default_factory=list)

    @property
    def values(self) -> list[Value]:
        return [value for _, row in self.rows for value in row]

    def place(self, row: int = 0) -> Message:
        """The file, the line of that row of values, and the field."""
        line = self.rows[row][0] if row < len(self.rows) else self.line
        at = located(self.source, place("line", line)) if line else self.source
        return located(at, verbatim(shorten(self.name)))

    def error(self, message: str, row: int = 0) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def wholes(self, *counts: int) -> list[int]:
        """The values, which must be one of `counts` in number, if any are named."""
        self._check_count(counts)
        return [self._whole(value, n) for n, (_, row) in enumerate(self.rows) for value in row]

    def choices(self, meanings: Mapping[Value, T], count: int, off: Value) -> list[T]:
        """What each of `count` codes means. An empty field has the code `off` throughout."""
        if not self.values:
            return [meanings[off]] * count
        self._check_count((count,))
        codes = [_code(value) for value in self.values]
        if others := [code for code in codes if code not in meanings]:
            known = listing(map(_shown, meanings))
            raise self.error(f"stockstan does not have {_shown(others[0])}; it has {known}.")
        return [meanings[code] for code in codes]

    def matrix(self, rows: int, columns: int, shape: str) -> list[list[int]]:
        """Parameter keys, with NONE for -1 and NA. `shape` says what the rows and columns are."""
        if not self.values:
            return [[NONE] * columns for _ in range(rows)]
        if len(self.rows) != rows:
            raise self.error(f"found {len(self.rows)} rows, but it needs {rows}: {shape}.")
        for n, (_, row) in enumerate(self.rows):
            if len(row) != columns:
                raise self.error(f"found {len(row)} values, but a row needs {columns}: {shape}.", n)
        return [[self._key(value, n) for value in row] for n, (_, row) in enumerate(self.rows)]

    def _check_count(self, counts: tuple[int, ...]) -> None:
        if counts and len(self.values) not in counts:
            wanted = " or ".join(map(str, dict.fromkeys(counts)))
            raise self.error(f"found {len(self.values)} values, but it needs {wanted}.")

    def _whole(self, value: Value, row: int) -> int:
        if isinstance(value, str) or not value.is_integer():
            raise self.error(f"{_shown(value)} is not a whole number.", row)
        return int(value)

    def _key(self, value: Value, row: int) -> int:
        key = NONE if _code(value) == NONE else self._whole(value, row)
        if key < NONE:
            raise self.error(f"{key} is not a key. Keys count from 0, and -1 means none.", row)
        return key


@dataclass(frozen=True)
class Fields:
    source: str
    given: dict[str, Field]

    def __getitem__(self, name: str) -> Field:
        return self.given.get(name, Field(self.source, name))

    def required(self, name: str) -> Field:
        if not self[name].values:
            raise self[name].error("this field is missing or empty, and the model needs it.")
        return self[name]


@dataclass(frozen=True)
class Fleet:
    """A row of the matrices. An index that is not by age has the first column, as one age."""

    name: str | None  # None for the catch
    ages: Sequence[int]  # none if it has no values
    by_age: bool = True

    @property
    def title(self) -> Message:
        return phrase("the catch") if self.name is None else verbatim(self.name)

    def __str__(self) -> str:
        return str(self.title)

    def key(self, option: str) -> str:
        return f"sam.catch_{option}" if self.name is None else f"indices.{self.name}.{option}"


@dataclass
class Layout:
    """`settings` gathers dotted config keys. None stands for an option that the file has off."""

    fields: Fields
    ages: Sequence[int]
    fleets: list[Fleet]
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    notes: list[Message] = dataclasses.field(default_factory=list)

    def matrix(self, name: str, steps: bool = False) -> list[Keys]:
        """Each fleet's keys, by age or by the younger age of each step."""
        columns = self.ages[:-1] if steps else self.ages
        column = "a step between the ages" if steps else "an age from"
        shape = f"a row for each of {listing(self.fleets, most=20)}, and a column {column} "
        shape += f"{self.ages[0]} to {self.ages[-1]}"
        rows = self.fields[name].matrix(len(self.fleets), len(columns), shape)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def used(self, name: str, wanted: Sequence[Sequence[int]], steps: bool = False) -> list[Keys]:
        """Each fleet's keys at its `wanted` ages. Any other key is noted."""
        rows = self.matrix(name, steps)
        template = marked("not used, as they apply to nothing: the keys of {fleet} at age {ages}.")
        for n, (fleet, row, ages) in enumerate(zip(self.fleets, rows, wanted, strict=True)):
            if idle := [age for age, key in row.items() if key != NONE and age not in ages]:
                said = note("unused_cfg_keys", template, fleet=fleet.title, ages=listed(idle))
                self.notes.append(located(self.fields[name].place(n), said))
        return [{age: row[age] for age in ages} for row, ages in zip(rows, wanted, strict=True)]

    def fix(self, parameter: ParameterId, value: float) -> None:
        self.settings[f"priors.{parameter}"] = {"fixed": value}

    def span(self, ages: Sequence[int]) -> Any:
        """Ages as the config writes them."""
        tail = [age for age in ages if set(range(age, self.ages[-1] + 1)) <= set(ages)]
        single = tuple(age for age in ages if age not in tail)
        return Span(single, min(tail, default=None)).to_yaml()

    def groups(self, keys: Mapping[int, int]) -> dict[int, Any]:
        """The ages of each key, from the youngest."""
        return {
            key: self.span([age for age, own in keys.items() if own == key])
            for key in dict.fromkeys(keys.values())
        }


def parse_fields(text: str, source: str) -> Fields:
    lines = [(n, line.split("#")[0].split()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(number, words) for number, words in lines if words]
    if not any(words[0].startswith("$") for _, words in lines):
        raise InputError(
            f"{source}: no line starts with `$`, as in `$minAge`, so this is an older format or "
            "another file. Write it again with saveConf of the R package."
        )
    given: dict[str, Field] = {}
    current = None
    for number, words in lines:
        if words[0].startswith("$"):
            current = Field(source, words.pop(0)[1:], number)
            if (first := given.setdefault(current.name, current)) is not current:
                raise current.error(f"this field is also on line {first.line}. Remove one.")
        if current is None:
            raise InputError(
                f"{source}: line {number}: `{shorten(words[0])}` stands before the first field. "
                "Start a comment with #."
            )
        if words:
            current.rows.append((number, row := []))
            row += [_value(word, current) for word in words]
    return Fields(source, given)


def refuse_unsupported(fields: Fields) -> None:
    for name, field in fields.given.items():
        if name in _OFF:
            off_value, what = _OFF[name]
            for row, (_, values) in enumerate(field.rows):
                if on := [value for value in values if _code(value) != off_value]:
                    message = f"stockstan has no {what}, so this must be {_shown(off_value)}"
                    raise field.error(f"{message}; found {_shown(on[0])}.", row)
        elif name in _OFF_LISTS:
            off, what = _OFF_LISTS[name]
            if field.values not in ([], off):
                wanted = " ".join(map(_shown, off)) or "empty"
                raise field.error(f"stockstan has no {what}, so this must be {wanted}.")
        elif name not in _READ:
            suggestion = did_you_mean(name, [*_READ, *_OFF, *_OFF_LISTS])
            raise field.error(f"unknown field. If it is switched off, remove it.{suggestion}")


def _code(value: Value) -> Value:
    """NA means the same as -1."""
    return NONE if isinstance(value, float) and math.isnan(value) else value


def _shown(value: Value) -> str:
    if isinstance(value, str):
        return f'"{shorten(value)}"'
    return "NA" if math.isnan(value) else f"{value:g}"


def _value(word: str, within: Field) -> Value:
    if word == "NA":
        return math.nan
    if _NUMBER.fullmatch(word):
        return float(word)
    if _QUOTED.fullmatch(word):
        return word[1:-1]
    message = f"`{shorten(word)}` is not a number, NA or a quoted word. Part values with spaces."
    raise within.error(message, len(within.rows) - 1)
