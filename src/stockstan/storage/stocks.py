"""A Stock, its config and its tables as JSON, with their types, labels and every digit."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args, get_origin

import pandas as pd
from pydantic import BaseModel, TypeAdapter, ValidationError

from stockstan import models
from stockstan.core.formats import without_folders
from stockstan.core.messages import Message, decoded, encoded
from stockstan.inputs.config.fields import Section
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import PRESET, PriorSpec
from stockstan.inputs.config.yaml_text import KeyPath
from stockstan.inputs.stock import Stock


def encode_frame(frame: pd.DataFrame) -> dict[str, Any]:
    index = frame.index
    numbered = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    levels = [] if numbered else [index.get_level_values(n) for n in range(index.nlevels)]
    return {
        "index": [_encode(level) for level in levels],
        "columns": [_encode(column) for _, column in frame.items()],
        "columns_name": frame.columns.name,
    }


def decode_frame(saved: Mapping[str, Any]) -> pd.DataFrame:
    columns = [_decode(column) for column in saved["columns"]]
    levels = [_decode(level) for level in saved["index"]]
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    if levels:
        index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
        frame = frame.set_axis(index) if columns else pd.DataFrame(index=index)
    return frame.rename_axis(columns=saved["columns_name"])


def _encode(column: pd.Series | pd.Index) -> dict[str, Any]:
    values = [_cell(value) for value in column.tolist()]
    return {"name": column.name, "dtype": str(column.dtype), "values": values}


def _cell(value: Any) -> Any:
    if isinstance(value, Message):
        return value.encoded()
    if isinstance(value, pd.Timestamp) or (isinstance(value, float) and math.isinf(value)):
        return str(value)
    return None if value is pd.NaT else value


def _decode(saved: Mapping[str, Any]) -> pd.Series:
    # Before pandas 3, asking for "str" would turn a missing value into the text "None".
    dtype = None if saved["dtype"] == "str" and saved["values"] else saved["dtype"]
    values = [Message.decoded(x) if isinstance(x, dict) else x for x in saved["values"]]
    return pd.Series(values, dtype=dtype, name=saved["name"])


def encode_stock(stock: Stock) -> dict[str, Any]:
    return {
        "config": without_folders(encode_config(stock.config)),
        "tables": {name: encode_frame(table) for name, table in stock.tables.items()},
        "source": stock.source,
        "table_sources": {kind: name.encoded() for kind, name in stock.table_sources.items()},
        "hashes": without_folders(stock.hashes),
        "messages": encoded(stock.warnings, stock.notes),
        "folder": None,  # loading gives it the results' own, if a scenario needs files
    }


def decode_stock(saved: Mapping[str, Any]) -> Stock:
    return Stock(
        config=decode_config(saved["config"]),
        tables={name: decode_frame(table) for name, table in saved["tables"].items()},
        source=saved["source"],
        table_sources={kind: Message.decoded(m) for kind, m in saved["table_sources"].items()},
        hashes=saved["hashes"],
        notes=decoded(saved["messages"], "note"),
        warnings=decoded(saved["messages"], "warning"),
        folder=Path(saved["folder"]) if saved["folder"] else None,
    )


def encode_config(config: Config) -> dict[str, Any]:
    """Only the keys that were set. One that was read back unchecked may have any type."""
    return config.model_dump(mode="json", by_alias=True, exclude_unset=True, warnings=False)


def decode_config(saved: Mapping[str, Any]) -> Config:
    return _restored(Config, saved)


def _restored(kind: Any, value: Any) -> Any:
    """`value` as a `kind`. What today's rules refuse is rebuilt part by part, unchecked."""
    with suppress(ValidationError):
        return TypeAdapter(kind).validate_python(value)
    if not isinstance(value, dict):
        return value
    for option in (kind, *get_args(kind)):
        if get_origin(option) is dict:
            return {key: _restored(get_args(option)[1], item) for key, item in value.items()}
        if isinstance(option, type) and issubclass(option, BaseModel):
            fields = {
                name: _restored(field.rebuild_annotation(), value[field.alias or name])
                for name, field in option.model_fields.items()
                if (field.alias or name) in value
            }
            return option.model_construct(**fields)
    return value


PRIORS = "priors."
# The first four do not bear on a finished fit's numbers. The others are resolved by name.
_NOT_WALKED = (("language",), ("data",), ("sensitivity",), ("mse",), ("indices",), ("priors",))


@dataclass(frozen=True)
class _Setting:
    path: KeyPath  # kept whole, as the name of an index may hold dots
    value: Any
    given: bool

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))


def resolved_settings(stock: Stock) -> dict[str, Any]:
    """By dotted key, in the form that a config has."""
    priors = models.default_priors(stock) | encode_config(stock.config).get("priors", {})
    settings = {setting.key: setting.value for setting in _settings(stock)}
    return settings | {PRIORS + name: prior for name, prior in priors.items()}


def with_settings(stock: Stock, saved: Mapping[str, Any]) -> Stock:
    """The stock with each saved setting that is no longer the default written into its config.

    The rest stays as the user gave it, since some keys mean more when they are given.
    """
    changed = {
        setting.path: saved[setting.key]
        for setting in _settings(stock)
        if not setting.given and saved.get(setting.key, setting.value) != setting.value
    }
    priors = {key.removeprefix(PRIORS): x for key, x in saved.items() if key.startswith(PRIORS)}
    preset = {name: x for name, x in priors.items() if name == PRESET}
    # The preset goes first, as it decides what the other priors are by default.
    return _with_priors(_with_priors(_with(stock, changed), preset), priors)


def with_preset_named(stock: Stock) -> Stock:
    preset = models.default_priors(stock).get(PRESET)
    return _with(stock, {("priors", PRESET): preset}) if preset else stock


def _settings(stock: Stock) -> Iterator[_Setting]:
    resolved = {"recruitment.curve": stock.config.curve, "sampler.jitter": stock.config.jitter}
    for setting in _walk(stock.config, ()):
        yield replace(setting, value=resolved.get(setting.key, setting.value))
    for name in stock.index_names:
        yield from _walk(stock.index(name), ("indices", name))


def _walk(section: Section, path: KeyPath) -> Iterator[_Setting]:
    values = section.model_dump(mode="json", warnings=False)
    for name, field in type(section).model_fields.items():
        value, own = getattr(section, name, None), (*path, name)
        if own in _NOT_WALKED:
            continue
        # A default such as `ssb_limit: {percent_of_msy: 60}` is one choice, and not a section.
        if isinstance(value, Section) and not isinstance(field.default, Section):
            yield from _walk(value, own)
        else:
            given = name in section.model_fields_set and value is not None
            yield _Setting(own, values.get(name), given)


def _with_priors(stock: Stock, saved: Mapping[str, Any]) -> Stock:
    today = models.default_priors(stock)
    changed: dict[KeyPath, Any] = {
        ("priors", name): prior
        for name, prior in saved.items()
        if name not in stock.config.priors and not _is_same_prior(prior, today.get(name))
    }
    return _with(stock, changed)


def _is_same_prior(one: Any, other: Any) -> bool:
    """A default that is computed from the data may round otherwise on another machine."""
    if not (isinstance(one, Mapping) and isinstance(other, Mapping)):
        return one == other
    first, second = PriorSpec.model_validate(one), PriorSpec.model_validate(other)
    return first.family == second.family and all(map(math.isclose, first.numbers, second.numbers))


def _with(stock: Stock, changes: Mapping[KeyPath, Any]) -> Stock:
    if not changes:
        return stock
    config = encode_config(stock.config)
    for (*sections, name), value in changes.items():
        section: Any = config
        for part in sections:
            section = section.setdefault(part, {})
        section[name] = value
    return replace(stock, config=decode_config(config))
