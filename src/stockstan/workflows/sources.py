"""What the evaluation commands take as a stock: a config, saved results or a fit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan.errors import InputError
from stockstan.evaluation.plan import Source
from stockstan.inputs.load import read_stock
from stockstan.models.assessment import Assessment
from stockstan.storage import load_assessment

FINISHED = "tables: a finished fit keeps its own data. To use other data, give its config."


@dataclass(frozen=True)
class WithTables:
    """A config, and DataFrames in place of its files."""

    config: Path | Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]


Given = str | PathLike[str] | Mapping[str, Any] | Assessment | WithTables

# What a batch's own folder holds beside the folders of its stocks.
_RESERVED = ("fits", "figures", "kept", "inputs", "report.html", "batch.json", "batch.csv")


def with_tables(given: Given, tables: Mapping[str, pd.DataFrame] | None) -> Given:
    if not tables:
        return given
    if isinstance(given, Mapping):
        return WithTables(given, tables)
    if not isinstance(given, str | PathLike) or Path(given).expanduser().is_dir():
        raise InputError(FINISHED)
    return WithTables(Path(given).expanduser(), tables)


def open_source(given: Given, name: str, overrides: Mapping[str, Any]) -> Source:
    """The overrides apply to a config; a finished fit keeps its own settings."""
    return replace(_opened(given, name, overrides), method=overrides.get("sampler.method"))


def _opened(given: Given, name: str, overrides: Mapping[str, Any]) -> Source:
    if isinstance(given, Assessment):
        return Source(name, given.stock, given, ignored=tuple(overrides))
    if isinstance(given, WithTables):
        return Source(name, read_stock(given.config, tables=given.tables, overrides=overrides))
    config = given if isinstance(given, Mapping) else Path(given).expanduser()
    if isinstance(config, Path) and config.is_dir():
        fit = load_assessment(config)
        return Source(name, fit.stock, replace(fit, draws=None), config, tuple(overrides))
    return Source(name, read_stock(config, overrides=overrides))


def open_sources(
    givens: Sequence[Given], names: Sequence[str], overrides: Mapping[str, Any]
) -> list[Source]:
    opened = [open_source(*pair, overrides) for pair in zip(givens, names, strict=True)]
    if overrides and opened and all(source.fit for source in opened):
        raise InputError(
            f"{', '.join(overrides)}: a finished fit keeps its own settings, also for its refits. "
            "To change them, give its config."
        )
    return opened


def names_of(givens: Sequence[Given]) -> list[str]:
    """Distinct names that can name folders: they come from file names, never from free text."""
    configs = [given.config if isinstance(given, WithTables) else given for given in givens]
    paths = [
        None if isinstance(given, Assessment | Mapping) else Path(given).expanduser().resolve()
        for given in configs
    ]
    stems = [_stem(path) if path else f"fit_{n}" for n, path in enumerate(paths, start=1)]
    repeats = Counter(stem.casefold() for stem in stems)  # Windows and macOS ignore case
    taken, names = set(_RESERVED), []
    for path, stem in zip(paths, stems, strict=True):
        if path and repeats[stem.casefold()] > 1:
            stem = f"{path.parent.name}_{stem}".lstrip(". ")
        options = (stem if n == 1 else f"{stem}_{n}" for n in count(1))
        names.append(next(name for name in options if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def _stem(path: Path) -> str:
    return (path.name if path.is_dir() else path.stem).strip(". ") or "fit"
