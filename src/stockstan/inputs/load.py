"""A config and its tables to a validated Stock, and the check of the arguments that give them."""

import hashlib
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from stockstan.core.messages import Message
from stockstan.errors import InputError
from stockstan.inputs import limits
from stockstan.inputs.cells import fold
from stockstan.inputs.config.data_keys import Subset
from stockstan.inputs.config.draft import Draft, names_data, plain
from stockstan.inputs.config.schema import Config
from stockstan.inputs.consistency import check_consistency
from stockstan.inputs.reading import Reading, files_of, from_tables, retimed_notes, taken_headings
from stockstan.inputs.sam_cfg.translate import expand, refuse_late
from stockstan.inputs.sheet.units import assumed_units
from stockstan.inputs.stock import INDEX_EXTRAS, INDEX_TABLES, Stock
from stockstan.inputs.subset import cut
from stockstan.inputs.tables import KINDS
from stockstan.inputs.text import decode, did_you_mean, listing, read_bytes

_Frame: TypeAlias = pd.DataFrame | pd.Series
# The config's lists of numbers that a table can give instead.
_AS_A_TABLE = {name: f"{name}_at_age" for name in ("weight", "maturity", "natural_mortality")}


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
    notes: list[Message] = []
    if isinstance(config, Mapping):
        draft, folder, hashes = Draft(plain(config, "config")), Path.cwd(), {}
    else:
        path = Path(config)
        content = read_bytes(path, limits.CONFIG_BYTES)
        draft = Draft.from_text(decode(content, path.name, None, notes), path.name)
        folder, hashes = path.absolute().parent, {path.name: hashlib.sha256(content).hexdigest()}
    draft = draft.override(overrides or {})
    settings = _validate(draft)
    reading = Reading(folder, settings, hashes=hashes, notes=notes)
    for kind in tables or {}:
        if kind not in KINDS:
            raise InputError(f"tables: {_unknown_kind(str(kind))}")
    reading.read(settings.files, tables or {})
    stock = _checked(cut.applied(_assemble(draft, settings, reading)))
    _check_scenarios(draft, stock)
    return replace(stock, assumed_units=assumed_units(stock, reading.stated_units))


def with_overrides(stock: Stock, overrides: Mapping[str, Any]) -> Stock:
    """The stock with dotted config keys set; None restores a default.

    A key under `data` reads that table's file afresh and whole, so set it before peeling.
    """
    whole = cut.undone(stock)
    changed = _overridden(whole or stock, overrides, stock)
    if whole is not None:
        return _checked(cut.applied(changed))
    if changed.config.data != stock.config.data:
        raise stock.config_error(
            "data",
            "these tables have already been cut by `years`, `peel` or `plus_age`, and the whole "
            "ones are not at hand. Give the original config instead.",
        )
    return _checked(changed)


def _overridden(stock: Stock, overrides: Mapping[str, Any], checked: Stock) -> Stock:
    """`checked` is the same stock as it was last checked, which is after any cut."""
    draft = Draft.from_config(stock.config, stock.source).override(overrides)
    settings = _validate(draft)
    refuse_late(draft, settings)
    before, after = stock.config.files, settings.files
    changed = {kind for kind in (*before, *after) if before.get(kind) != after.get(kind)}
    folder = stock.folder or Path.cwd()
    if taken_headings(after, folder) - taken_headings(before, folder):
        changed.add("indices")  # it may hold, as an index, a column that is now something else
    if "indices" in changed:  # an index that comes back needs the errors that were left out with it
        unused = {said["kind"] for said in stock.notes if said.topic == "unused_errors"}
        changed |= unused & set(after)
    if changed and ("lowestoft" in before or "lowestoft" in after):
        changed = {*before, *after, *stock.tables}  # its files and the others fill the same tables
    tables = {kind: table for kind, table in stock.tables.items() if kind not in changed}
    sources = {kind: name for kind, name in stock.table_sources.items() if kind not in changed}
    notes = [
        *_messages_kept(checked, changed, stock is not checked),
        *retimed_notes(stock, settings),
    ]
    reading = Reading(folder, settings, tables, sources, dict(stock.hashes), notes)
    reading.read({kind: entry for kind, entry in after.items() if kind in changed}, {})
    return _assemble(draft, settings, reading)


def refuse_misplaced(config: Any, tables: Any = None, overrides: Any = None) -> None:
    """Check the three arguments that `stockstan.fit` and its like share."""
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError(
            f"tables: give each DataFrame under the name of its table, as in {_example('catch')}, "
            f"not a bare {type(tables).__name__}. The tables are {listing(list(KINDS), most=30)}."
        )
    if isinstance(config, _Frame):
        raise InputError(
            f"config: this is a {type(config).__name__}. The first argument is the config, a YAML "
            f"file or a mapping of its keys, and data go beside it: {_example('catch')}."
        )
    if isinstance(overrides, _Frame):
        raise InputError(
            "overrides: give a dict of dotted config keys and their values. "
            f"Data go under `tables`: {_example('catch')}."
        )
    for argument, value in (("config", config), ("overrides", overrides)):
        for path, frame in _frames(value, ()):
            _refuse(argument, path, frame)


def _messages_kept(stock: Stock, changed: set[str], uncut: bool) -> list[Message]:
    """Those that are neither on a replaced table nor worked out again from the config."""
    replaced = {name for kind in changed for name in _names(stock.source_of(kind))}
    again = set(map(str, [*check_consistency(stock), *(cut.said_of(stock) if uncut else ())]))
    return [
        said
        for said in (*stock.notes, *stock.warnings)
        if str(said) not in again and str(said.fields.get("source")) not in replaced
    ]


def _names(source: Message) -> list[str]:
    """A table's source, and each of its files if it has several."""
    parts = [source.fields[key] for key in ("first", "second") if key in source.fields]
    return [str(source), *(name for part in parts for name in _names(part))]


def _validate(draft: Draft) -> Config:
    settings = draft.validate()
    for kind, entry in settings.files.items():
        files = files_of(settings.files, kind)
        if kind not in KINDS and kind != "lowestoft":
            message = _unknown_kind(kind)
        elif isinstance(entry, tuple) and kind not in INDEX_TABLES:
            message = "give one file; only `indices` and their errors take a list."
        elif kind != "catch" and any(file.sum_over or file.summed_columns for file in files):
            message = "only `data.catch` can be summed, by `sum_over` or a list under `columns`."
        elif kind not in (*INDEX_TABLES, "lowestoft") and files[0].series:
            message = "`series` lists indices. Pick this table's columns with `columns`."
        else:
            continue
        raise draft.error(("data", kind), message)
    return settings


def _unknown_kind(kind: str) -> str:
    known = [*KINDS, "lowestoft"]
    word = "indices" if fold(kind) in ("index", "indexes") else kind  # spelt more like `index_se`
    suggestion = did_you_mean(word, [*known, *Subset.model_fields])
    suggestion = suggestion or f" The tables are {listing(known, most=30)}."
    return f"`{kind}` is not a kind of table.{suggestion}"


def _assemble(draft: Draft, settings: Config, reading: Reading) -> Stock:
    found = list(reading.tables["indices"]["index"].unique()) if "indices" in reading.tables else []
    spelt = _spelling(found, settings.indices)
    names = list(spelt.values())
    if settings.sam.configuration is not None and settings.spec.state_space:
        draft = expand(draft, settings, reading, spelt)
        settings = draft.validate()
    reading.name_unused_files()
    if stated := from_tables(settings, reading, spelt):
        settings = draft.override(stated).validate()
    if "indices" in reading.tables:
        reading.tables["indices"] = _in_config_order(reading.tables["indices"], spelt, settings)
    for kind in set(INDEX_EXTRAS) & set(reading.tables):
        table = reading.tables[kind]
        spelt = _spelling(list(table["index"].unique()), names)
        reading.tables[kind] = _in_config_order(table, spelt, settings)
    _check_index_names(draft, settings, names)
    stock = Stock(settings, reading.tables, draft.source, reading.sources, reading.hashes)
    return replace(stock, folder=reading.folder, notes=tuple(reading.notes))


def _checked(stock: Stock) -> Stock:
    """Until now its `notes` hold the warnings too."""
    # By their English, which is all that the messages of an old result have.
    once = {str(said): said for said in (*stock.notes, *check_consistency(stock))}.values()
    notes = tuple(said for said in once if said.severity == "note")
    warnings = tuple(said for said in once if said.severity == "warning")
    return replace(stock, notes=notes, warnings=warnings)


def _spelling(names: list[str], known: Collection[str]) -> dict[str, str]:
    """Each index's name, spelt as a known one where the two differ only in case or width."""
    keys = {fold(key): key for key in known if key not in names}
    alike = Counter(map(fold, names))
    return {name: keys.get(fold(name), name) if alike[fold(name)] == 1 else name for name in names}


def _in_config_order(table: pd.DataFrame, spelt: dict[str, str], settings: Config) -> pd.DataFrame:
    """The order sets the order of the parameters, so the draws must not depend on the file's."""
    others = sorted(spelt.values(), key=lambda name: (name.isdecimal() and len(name), name))
    rank = {name: n for n, name in enumerate(dict.fromkeys([*settings.indices, *others]))}
    table = table.assign(index=table["index"].map(spelt))
    order = np.argsort(table["index"].map(rank).to_numpy(), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _check_index_names(draft: Draft, settings: Config, names: list[str]) -> None:
    if settings.simulation.years and set(settings.files) <= {"covariates"}:
        return  # these indices are yet to be simulated
    for name in settings.indices:
        if name not in names:
            found = f"the indices are {listing(names, most=20)}" if names else "no table is given"
            message = f"there is no series of this name under `data.indices`; {found}."
            raise draft.error(("indices", name), message + did_you_mean(name, names))


def _check_scenarios(draft: Draft, stock: Stock) -> None:
    """Find a scenario's mistyped key now, not after the fits before it."""
    for name, overrides in stock.config.sensitivity.items():
        if names_data(overrides):
            continue  # its files are read when it runs
        try:
            changed = Draft.from_config(stock.config, "").override(overrides)
            settings = changed.validate()
            refuse_late(changed, settings)
            _check_index_names(changed, settings, stock.index_names)
        except InputError as error:
            message = str(error).removeprefix("override: ")
            raise draft.error(("sensitivity", name), message) from None


def _frames(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Frame]]:
    if isinstance(value, _Frame):
        yield tuple(filter(None, path)), value
    elif len(path) > limits.CONFIG_DEPTH:
        return  # the config's reader refuses this
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _frames(item, (*path, *str(key).split(".")))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _frames(item, (*path, ""))


def _refuse(argument: str, path: tuple[str, ...], frame: _Frame) -> None:
    is_setting = len(path) > 1 and not {"data", "tables"} & set(path) and path[0] != "indices"
    if is_setting and isinstance(frame, pd.Series):
        return  # it serves as a list, such as `biology.maturity`
    place = ": ".join(filter(None, (argument, ".".join(path))))
    start = f"{place}: a {type(frame).__name__} cannot stand here."
    kind = next((_AS_A_TABLE.get(k, k) for k in path[::-1] if k in _AS_A_TABLE or k in KINDS), None)
    if path[:1] == ("sensitivity",):
        raise InputError(f"{start} A scenario takes plain values, and its data from a file.")
    if is_setting and kind in (None, "biology"):
        raise InputError(f"{start} Give a number or a list; data go under `tables`.")
    example = _example(kind or "catch")
    raise InputError(f"{start} Give it beside the config, as an argument of its own: {example}.")


def _example(kind: str) -> str:
    return f'`tables={{"{kind}": frame}}`'
