"""A config file or mapping to a validated Config, with errors that name the line."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from stockstan.core.formats import shorten
from stockstan.errors import InputError
from stockstan.inputs import limits
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.config.yaml_text import KeyPath, parse_yaml
from stockstan.inputs.text import clean_name, did_you_mean, listing

_OUR_WORDS = {
    "valid ": "",
    "tuple": "list",
    "a string": "text",
    "a int": "an int",
}  # for pydantic's
_SHARE = " It is a share from 0 to 1, not a percentage."
_MONTHS = " Give the first and the last month, as in [9, 12], or [6, 6] for one."
_IF_TOO_LARGE = {
    "time_of_year": " It is a share of the year: the end of June is 0.5.",
    "maturity": _SHARE,
    "maturity_by_month": _SHARE,
    "beta": " It multiplies F: 80% is 0.8.",
    "f_target": " A number is an F; for a %SPR write {spr: 30}.",
}
_TONNES = ("mt", "ton", "tons", "tonne", "tonnes", "トン")
# Parameters that users look for in other sections.
_UNDER_PRIORS = ("steepness", "sigma_r", "initial_depletion", "catchability", "ssb0")


@dataclass(frozen=True)
class Draft:
    """A config's values before validation, and where each came from."""

    values: dict[str, Any]
    source: str = "config"
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    overridden: tuple[KeyPath, ...] = ()

    @classmethod
    def from_text(cls, text: str, source: str) -> "Draft":
        document = parse_yaml(text, source)
        if not isinstance(document.value, dict):
            raise InputError(
                f"{source}: this is not a config, which has lines such as `model: yddm`. "
                "`stockstan init` writes one to start from."
            )
        return cls(plain(document.value, source), source, document.lines)

    @classmethod
    def from_config(cls, config: Config, source: str) -> "Draft":
        return cls(config.model_dump(mode="json", exclude_unset=True), source)

    def override(self, overrides: Mapping[str, Any]) -> "Draft":
        """Set dotted keys. A value replaces what was there, and None restores the default."""
        values = plain(self.values, self.source)
        paths = [split_key(str(key)) for key in overrides]
        for path, value in zip(paths, overrides.values(), strict=True):
            section = values
            for depth, name in enumerate(path[:-1], 1):
                section[name] = _as_section(section.get(name), path[:depth], self)
                section = section[name]
            section[path[-1]] = plain(value, self.source)
            if value is None and path[:-1] == ("indices",):
                del section[path[-1]]
        return replace(self, values=values, overridden=(*self.overridden, *paths))

    def error(self, path: KeyPath, message: str) -> InputError:
        return InputError(self._describe(path, message))

    def _describe(self, path: KeyPath, message: str) -> str:
        known = (path[:n] for n in range(len(path), 0, -1) if path[:n] in self.lines)
        line = self.lines.get(next(known, ()))
        set_here = any(path[: len(key)] == key[: len(path)] for key in self.overridden)
        origin = "override" if path and set_here else line and f"line {line}"
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{shorten(p)}" for p in path)
        return ": ".join(part for part in (self.source, origin, key[1:], message) if part)

    def validate(self) -> Config:
        try:
            return Config.model_validate(_without_empty(self.values))
        except ValidationError as error:
            found = _faults(error.errors(include_url=False), self.values)
            lines = [self._describe(path, message) for path, message in found.items()]
            raise InputError("\n".join(lines[:10])) from None


def split_key(key: str) -> tuple[str, ...]:
    """The parts of a dotted key. An index's name may itself hold dots."""
    parts = [clean_name(part) for part in key.split(".")]
    if parts[0] == "indices" and len(parts) > 3 and parts[-1] in Index.model_fields:
        return ("indices", ".".join(parts[1:-1]), parts[-1])
    return tuple(parts)


def names_data(overrides: Mapping[str, Any]) -> bool:
    """Whether a scenario changes which tables are read."""
    return any(split_key(key)[0] == "data" for key in overrides)


def plain(value: Any, source: str, depth: int = 0) -> Any:
    """A copy made of dicts with text keys, lists and scalars."""
    if depth > limits.CONFIG_DEPTH:
        raise InputError(f"{source}: nesting is over the limit of {limits.CONFIG_DEPTH} levels.")
    if isinstance(value, Mapping):
        return {clean_name(str(k)): plain(v, source, depth + 1) for k, v in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, source, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def keys_at(path: KeyPath) -> list[str]:
    """The keys that the schema allows at a place; none where the user chooses them."""
    types: list[Any] = [Config]
    for part in path:
        types = [inner for outer in types for inner in _inside(outer, part)]
    return [key for found in types for section in _sections(found) for key in section.model_fields]


def _as_section(value: Any, path: KeyPath, draft: Draft) -> dict[str, Any]:
    if isinstance(value, str) and path[0] == "data":
        return {"file": value}
    if value is None or (isinstance(value, str) and path[0] == "priors"):
        return {}
    if not isinstance(value, dict):
        raise draft.error(path, "this holds a value, not keys. Set it as a whole.")
    return value


def _without_empty(values: dict[str, Any], path: KeyPath = ()) -> dict[str, Any]:
    """A key with no value takes its default. In a scenario it is an override, and stays."""
    if path == ("sensitivity",) or (path[:2], path[3:]) == (("mse", "procedures"), ("set",)):
        return values
    if path == ("indices",):  # an entry with no settings must still name a series
        values = {name: {} if entry is None else entry for name, entry in values.items()}
    known = keys_at(path)
    return {
        key: _without_empty(value, (*path, key)) if isinstance(value, dict) else value
        for key, value in values.items()
        if value is not None or (known and key not in known)
    }


def _alternatives(annotation: Any) -> Iterator[Any]:
    if getattr(annotation, "__origin__", None) in (dict, list, tuple) or not get_args(annotation):
        yield annotation
    else:
        for option in get_args(annotation):
            yield from _alternatives(option)


def _sections(annotation: Any) -> list[type[BaseModel]]:
    options = _alternatives(annotation)
    return [o for o in options if isinstance(o, type) and issubclass(o, BaseModel)]


def _inside(annotation: Any, part: str | int) -> list[Any]:
    fields = [s.model_fields[part] for s in _sections(annotation) if part in s.model_fields]  # type: ignore[index]
    items = [item for option in _alternatives(annotation) for item in get_args(option)]
    return [field.annotation for field in fields] + items


def _faults(errors: list[ErrorDetails], values: dict[str, Any]) -> dict[KeyPath, str]:
    """One message a key. Pydantic gives one for each form the key may take."""
    by_path: dict[KeyPath, list[ErrorDetails]] = {}
    for error in errors:
        by_path.setdefault(_path(error, values), []).append(error)
    parents = {path[:n] for path in by_path for n in range(len(path))}
    return {path: _explain(path, found) for path, found in by_path.items() if path not in parents}


def _path(error: ErrorDetails, values: Any) -> KeyPath:
    """The error's place without the names that pydantic gives to the forms of a union."""
    path: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, dict) and part in values):
            values = values[part]
            path.append(part)
    absent = error["type"] == "missing" and isinstance(error["loc"][-1], str)
    return (*path, error["loc"][-1]) if absent else tuple(path)


def _explain(path: KeyPath, errors: list[ErrorDetails]) -> str:
    kinds = {error["type"]: error for error in errors}
    if "extra_forbidden" in kinds:
        known, key = keys_at(path[:-1]), str(path[-1])
        under_priors = f" A parameter is set under `priors`, as in `priors.{key}: {{fixed: ...}}`."
        misplaced = under_priors if key in _UNDER_PRIORS else _deeper(path)
        suggestion = misplaced or did_you_mean(key, known)
        return "unknown key." + (suggestion or f" The keys here are {listing(known, most=30)}.")
    if "missing" in kinds:
        short = isinstance(kinds["missing"]["loc"][-1], int)
        return "the list has too few values." if short else "this key is required. Add it."
    if "value_error" in kinds:
        return kinds["value_error"]["msg"].removeprefix("Value error, ").rstrip(".") + "."
    given = errors[0]["input"]
    expected = dict.fromkeys(map(_expected, errors))
    choices = [word for text in expected for word in text.split("'")[1::2]]
    remedy = _remedy_for_value(path, given, choices)
    if remedy is None:
        remedy = did_you_mean(given, choices) if isinstance(given, str) else ""
    return f"should {', or '.join(expected)}; found `{shorten(str(given))}`.{remedy}"


def _deeper(path: KeyPath) -> str:
    """A key that was written a level too high, as `projection.beta` for that of the rule."""
    *parent, key = path
    # A unit or a simulated truth has the name of a quantity, but does not set it.
    sections = [name for name in keys_at(tuple(parent)) if name not in ("units", "simulation")]
    homes = [name for name in sections if key in keys_at((*parent, name))]
    return f" Did you mean `{homes[0]}.{key}`?" if len(homes) == 1 else ""


def _expected(error: ErrorDetails) -> str:
    """What pydantic wanted, in a config's terms."""
    if error["type"] in ("model_type", "dict_type"):
        return "hold keys and values"
    text = error["msg"].split(" should ", 1)[-1].split(", unable")[0].split(", got")[0]
    for theirs, ours in _OUR_WORDS.items():
        text = text.replace(theirs, ours)
    return text.replace(" after validation", "")


def _remedy_for_value(path: KeyPath, given: Any, choices: list[str]) -> str | None:
    """A sentence to follow the fault, with a space before it; None if there is no special one."""
    if path[:1] == ("units",) and isinstance(given, str):
        return _remedy_for_unit(given, choices)
    if path[:1] == ("priors",):
        is_prior = len(path) == 2 and path[1] != "preset"
        if is_prior and type(given) in (int, float):
            return f" To hold it at this value, write {{fixed: {given}}}."
        is_pair = is_prior and isinstance(given, list) and len(given) == 2
        return f" Name the family, as in {{uniform: {given}}}." if is_pair else None
    key = next((part for part in reversed(path) if isinstance(part, str)), "")
    if key == "months":
        return _MONTHS
    return _IF_TOO_LARGE.get(key) if isinstance(given, int | float) and given > 1 else None


def _remedy_for_unit(given: str, choices: list[str]) -> str:
    """Units that are spelt alike, such as mg and g or mt and Mt, differ a thousand-fold or more."""
    word = given.casefold()
    if word in _TONNES and "t" in choices:
        return " A tonne is `t`, and `Mt` is a million tonnes."
    if word.removesuffix("s") in choices:
        return f" Did you mean `{word.removesuffix('s')}`?"
    return " Values are never converted, so give them in one of these."
