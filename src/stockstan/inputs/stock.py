"""A stock: its validated config and its tables in one canonical form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from stockstan.core.messages import Message, verbatim
from stockstan.errors import InputError
from stockstan.inputs.cells import fold
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.text import did_you_mean, listing

INDEX_ERRORS = ("index_se", "index_cv")
INDEX_EXTRAS = (*INDEX_ERRORS, "index_precision")
INDEX_TABLES = ("indices", *INDEX_EXTRAS)  # the tables with a row for each index value
CATCH_EXTRAS = ("catch_se", "catch_precision")
LANDINGS_TABLES = ("landed_share_at_age", "landings_weight_at_age")
MEAN_WEIGHT = "mean_weight"  # the table, its column, and its series among the observations
_LABELS = ["index", "year", "month", "age"]


@dataclass(frozen=True)
class Stock:
    """Everything a model needs. It holds no open file, so it can be sent to another machine.

    `tables` is keyed like the config's `data` section, and is never changed in place:

    - `catch`: columns `year`, `month`, `catch`, sorted. `month` (Int64) is NA in a row that
      holds a whole year. A missing catch is NaN. No year is skipped.
    - `indices`: columns `index` (text), `year`, `month`, `age`, `value`; a row an observation,
      with no row for an empty cell. `month` and `age` (Int64) are NA unless the series is
      monthly or by age.
    - `index_se` or `index_cv`: the same columns, with each value's error as given in `value`.
    - `index_precision`: the same columns, with each value's relative weight in `value`.
    - `mean_weight`: a row a year that has a value; `mean_weight`, of one fish in the catch.
    - `covariates`: a row a year, a column a series, NaN where empty.
    - `catch_at_age`, `weight_at_age`, `catch_weight_at_age`, `maturity_at_age`,
      `natural_mortality_at_age`, `f_before_spawning`, `m_before_spawning`: a row a year, a
      column an integer age, NaN where empty. The last age is the plus group.
    - `landed_share_at_age`, `landings_weight_at_age`: the same.
    - `catch_se`, `catch_precision`: the same, but they may skip years and ages.
    - `biology`: a row an age; any of `weight`, `natural_mortality`, `maturity`.
    - `hatchery`: a row a year; `released`, `mixing_rate`.
    """

    config: Config
    tables: Mapping[str, pd.DataFrame]
    source: str = "config"  # the config's file name, for messages
    table_sources: Mapping[str, Message] = field(default_factory=dict)
    hashes: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file name
    notes: tuple[Message, ...] = ()  # all that the readers skipped or interpreted
    folder: Path | None = None  # where the config's paths start from
    warnings: tuple[Message, ...] = ()  # what may have been misread, and would change the answer
    assumed_units: tuple[str, ...] = ()  # keys of `units` that must be given before a fit

    @property
    def index_names(self) -> list[str]:
        """Those under the config's `indices` first, in its order; the others by name."""
        return list(self.tables["indices"]["index"].unique()) if "indices" in self.tables else []

    @property
    def closed_years(self) -> list[int]:
        """Those with a catch of 0 at every age, unless the projection gives their fishing."""
        if (catch := self.tables.get("catch_at_age")) is None:
            return []
        caught, zero = (catch > 0).any(axis=1), (catch == 0).any(axis=1)
        given = {**self.config.projection.known_catches, **self.config.projection.known_f}
        return [
            year for year in catch.index[caught.cummax() & zero & ~caught] if not given.get(year)
        ]

    @property
    def fits_mean_weight(self) -> bool:
        """Whether the stock has mean weights, and a model that reads them."""
        return MEAN_WEIGHT in self.tables and f"data.{MEAN_WEIGHT}" in self.config.spec.reads

    def index(self, name: str) -> Index:
        """An index's settings; one with no entry in the config takes the defaults."""
        return self.config.indices.get(name, Index())

    def observations(self) -> pd.DataFrame:
        """The `indices` table without each index's `exclude_years`."""
        table = self.tables["indices"]
        rows = zip(table["index"], table["year"], strict=True)
        keep = [year not in self.index(name).exclude_years for name, year in rows]
        return table.loc[keep].reset_index(drop=True)

    @property
    def index_error_kind(self) -> str | None:
        """The key of the table that gives the indices' errors, if there is one."""
        return next((kind for kind in INDEX_ERRORS if kind in self.tables), None)

    def index_errors(self, rows: pd.DataFrame) -> np.ndarray:
        """The log-scale SE of each of these rows of `indices`; 0 for an index that has none."""
        if (kind := self.index_error_kind) is None:
            return np.zeros(len(rows))
        errors = self.index_extra("se", rows)
        lacking = np.isnan(errors) & rows["index"].isin(self.tables[kind]["index"]).to_numpy()
        if lacking.any():
            row = rows[lacking].iloc[0]
            raise self.row_error(
                kind,
                row,
                "the index has a value here but no error, and errors elsewhere. Fill it in, or "
                f"list the year under `indices.{row['index']}.exclude_years`.",
            )
        return np.nan_to_num(errors)

    def index_extra(self, kind: Literal["se", "precision"], rows: pd.DataFrame) -> np.ndarray:
        """The log-scale SE, or the precision, of each of these rows of `indices`; NaN for gaps."""
        table = {"se": self.index_error_kind, "precision": "index_precision"}[kind]
        if table is None or table not in self.tables:
            return np.full(len(rows), np.nan)
        values = matched(rows, self.tables[table])
        return np.sqrt(np.log1p(values**2)) if table == "index_cv" else values

    def covariate(self, name: str, key: str = "data.covariates") -> pd.Series:
        """A covariate's values as given, by year, without the empty years.

        The name matches in any letter case. If there is none such, the error blames `key`.
        """
        names = list(self.tables.get("covariates", ()))
        for column in names:
            if fold(column) == fold(name):
                return self.tables["covariates"][column].dropna()
        found = f"it has {listing(names, most=20)}" if names else "no table is given"
        message = f"there is no series `{name}` under `data.covariates`; {found}."
        raise self.config_error(key, message + did_you_mean(name, names))

    def source_of(self, table: str) -> Message:
        """The file and sheet of a table; or its kind, if it was made and not read."""
        return self.table_sources.get(table, verbatim(table))

    def config_error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.source}: {key}: {message}")

    def table_error(self, table: str, place: str, message: str) -> InputError:
        return InputError(f"{self.source_of(table)}: {place}: {message}")

    def row_error(self, table: str, row: pd.Series, message: str) -> InputError:
        """An error at a row of a table that is laid out as `indices`."""
        place = ", ".join(f"{label} {row[label]}" for label in _LABELS if pd.notna(row[label]))
        return self.table_error(table, place, message)


def matched(rows: pd.DataFrame, table: pd.DataFrame) -> np.ndarray:
    """The table's `value` at each row's index, year, month and age; NaN where it has none."""

    def keys(frame: pd.DataFrame) -> list[tuple[object, ...]]:
        times = (frame[label].astype("Int64").fillna(-1) for label in _LABELS[1:])
        return list(zip(frame["index"], *times, strict=True))

    values = dict(zip(keys(table), table["value"], strict=True))
    return np.array([values.get(key, np.nan) for key in keys(rows)], dtype=float)
