"""A config file or mapping to a validated Config, with errors that name the line."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from stockstan.errors import InputError
from stockstan.formats import shorten
from stockstan.inputs import limits
from stockstan.inputs.config_errors import faults, keys_at
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.common import Index
from stockstan.inputs.text import clean_name
from stockstan.inputs.yaml_text import KeyPath, parse_yaml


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
            found = faults(error.errors(include_url=False), self.values)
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


def _as_section(value: Any, path: KeyPath, draft: Draft) -> dict[str, Any]:
    if isinstance(value, str) and path[0] == "data":
        return {"file": value}
    if value is None or (isinstance(value, str) and path[0] == "priors"):
        return {}
    if not isinstance(value, dict):
        raise draft.error(path, "this holds a value, not keys. Set it as a whole.")
    return value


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


def _without_empty(values: dict[str, Any], path: KeyPath = ()) -> dict[str, Any]:
    """A key with no value takes its default. In a scenario it is an override, and stays."""
    if path == ("sensitivity",):
        return values
    if path == ("indices",):  # an entry with no settings must still name a series
        values = {name: {} if entry is None else entry for name, entry in values.items()}
    known = keys_at(path)
    return {
        key: _without_empty(value, (*path, key)) if isinstance(value, dict) else value
        for key, value in values.items()
        if value is not None or (known and key not in known)
    }
