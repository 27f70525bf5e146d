"""A fit's settings with every default filled in, so that a later default cannot change it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from stockstan import models
from stockstan.inputs.schema.base import Section
from stockstan.inputs.schema.priors import PRESET, PriorSpec
from stockstan.inputs.stock import Stock
from stockstan.inputs.yaml_text import KeyPath
from stockstan.storage.stocks import decode_config, encode_config

PRIORS = "priors."
# The first three do not bear on a finished fit's numbers. The others are resolved by name.
_NOT_WALKED = (("language",), ("data",), ("sensitivity",), ("indices",), ("priors",))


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
    for setting in _walk(stock.config, ()):
        is_curve = setting.path == ("recruitment", "curve")
        yield replace(setting, value=stock.config.curve) if is_curve else setting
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
