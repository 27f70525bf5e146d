"""A config and its tables to a validated Stock."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import limits
from stockstan.inputs.config import Draft, plain, split_key
from stockstan.inputs.consistency import check_consistency
from stockstan.inputs.reading import Reading
from stockstan.inputs.schema import Config
from stockstan.inputs.stock import Stock
from stockstan.inputs.tables import KINDS
from stockstan.inputs.text import decode, did_you_mean, listing, read_bytes


def read_stock(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    tables: Mapping[str, pd.DataFrame] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Stock:
    """Read and validate a config and its tables.

    Paths are relative to the config file, or to the working folder if `config` is a mapping.
    `tables` gives DataFrames in place of files, and `overrides` sets dotted config keys.
    """
    if isinstance(config, Mapping):
        draft, reading = Draft(plain(config, "config")), Reading(Path.cwd())
    else:
        path = Path(config)
        content = read_bytes(path, limits.CONFIG_BYTES)
        reading = Reading(path.absolute().parent)
        reading.hashes[path.name] = hashlib.sha256(content).hexdigest()
        draft = Draft.from_text(decode(content, path.name, None, reading.notes), path.name)
    draft = draft.override(overrides or {})
    settings = _validate(draft)
    for kind in tables or {}:
        if kind not in KINDS:
            raise InputError(f"tables: {_unknown_kind(str(kind))}")
    reading.read(settings.data, tables or {})
    stock = _assemble(draft, settings, reading)
    _check_scenarios(draft, stock)
    return stock


def with_overrides(stock: Stock, overrides: Mapping[str, Any]) -> Stock:
    """The stock with dotted config keys set; None restores a default.

    A key under `data` reads that table's file afresh and whole, so set it before peeling.
    """
    draft = Draft.from_config(stock.config, stock.source).override(overrides)
    settings = _validate(draft)
    before, after = stock.config.data, settings.data
    changed = {kind for kind in (*before, *after) if before.get(kind) != after.get(kind)}
    if changed and ("lowestoft" in before or "lowestoft" in after):
        changed = {*before, *after, *stock.tables}  # its files and the others fill the same tables
    reading = Reading(
        stock.folder or Path.cwd(),
        tables={kind: table for kind, table in stock.tables.items() if kind not in changed},
        sources={kind: name for kind, name in stock.table_sources.items() if kind not in changed},
        hashes=dict(stock.hashes),
        notes=list(stock.notes),
    )
    reading.read({kind: entry for kind, entry in after.items() if kind in changed}, {})
    return _assemble(draft, settings, reading)


def _validate(draft: Draft) -> Config:
    settings = draft.validate()
    for kind, entry in settings.data.items():
        if kind not in KINDS and kind != "lowestoft":
            raise draft.error(("data", kind), _unknown_kind(kind))
        if isinstance(entry, tuple) and kind != "indices":
            raise draft.error(("data", kind), "give one file; only `indices` takes a list.")
    return settings


def _unknown_kind(kind: str) -> str:
    known = [*KINDS, "lowestoft"]
    suggestion = did_you_mean(kind, known) or f" The tables are {listing(known, most=30)}."
    return f"`{kind}` is not a kind of table.{suggestion}"


def _assemble(draft: Draft, settings: Config, reading: Reading) -> Stock:
    names = list(reading.tables["indices"]["index"].unique()) if "indices" in reading.tables else []
    if reading.index_settings:
        settings = draft.override(_survey_settings(settings, reading, names)).validate()
    _check_index_names(draft, settings, names)
    stock = Stock(
        config=settings,
        tables=reading.tables,
        source=draft.source,
        table_sources=reading.sources,
        hashes=reading.hashes,
        folder=reading.folder,
    )
    return replace(stock, notes=tuple(dict.fromkeys(reading.notes + check_consistency(stock))))


def _survey_settings(settings: Config, reading: Reading, names: list[str]) -> dict[str, Any]:
    """What a Lowestoft file says of its fleets, where the config does not say otherwise."""
    overrides = {}
    for name in set(names) & set(reading.index_settings):
        given = settings.indices[name].model_fields_set if name in settings.indices else set()
        given = given | {"time_of_year"} if "months" in given else given
        for key, value in reading.index_settings[name].items():
            if key not in given:
                overrides[f"indices.{name}.{key}"] = value
    return dict(sorted(overrides.items()))


def _check_index_names(draft: Draft, settings: Config, names: list[str]) -> None:
    for name in settings.indices:
        if name not in names:
            found = f"the indices are {listing(names, most=20)}" if names else "no table is given"
            raise draft.error(
                ("indices", name),
                f"there is no series of this name under `data.indices`; {found}."
                + did_you_mean(name, names),
            )


def _check_scenarios(draft: Draft, stock: Stock) -> None:
    """Find a scenario's mistyped key now, not after the fits before it."""
    for name, overrides in stock.config.sensitivity.items():
        if any(split_key(key)[0] == "data" for key in overrides):
            continue  # its files are read when it runs
        try:
            changed = Draft.from_config(stock.config, "").override(overrides)
            names = stock.tables["indices"]["index"].unique() if "indices" in stock.tables else []
            _check_index_names(changed, changed.validate(), list(names))
        except InputError as error:
            message = str(error).removeprefix("override: ")
            raise draft.error(("sensitivity", name), message) from None
