"""A stock: its validated config and its tables in one canonical form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.common import Index


@dataclass(frozen=True)
class Stock:
    """Everything a model needs. It holds no open file, so it can be sent to another machine.

    `tables` is keyed like the config's `data` section, and is never changed in place:

    - `catch`: columns `year`, `month`, `catch`, sorted. `month` (Int64) is NA in a row that
      holds a whole year. A missing catch is NaN. No year is skipped.
    - `indices`: columns `index` (text), `year`, `month`, `age`, `value`; a row an observation,
      with no row for an empty cell. `month` and `age` (Int64) are NA unless the series is
      monthly or by age.
    - `catch_at_age`, `weight_at_age`, `catch_weight_at_age`, `maturity_at_age`,
      `natural_mortality_at_age`, `f_before_spawning`, `m_before_spawning`: a row a year, a
      column an integer age, NaN where empty. The last age is the plus group.
    - `biology`: a row an age; any of `weight`, `natural_mortality`, `maturity`.
    - `hatchery`: a row a year; `released`, `mixing_rate`.
    """

    config: Config
    tables: Mapping[str, pd.DataFrame]
    source: str = "config"  # the config's file name, for messages
    table_sources: Mapping[str, str] = field(default_factory=dict)
    hashes: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by file name
    notes: tuple[str, ...] = ()  # all that the readers skipped or interpreted
    folder: Path | None = None  # where the config's paths start from

    @property
    def index_names(self) -> list[str]:
        """Those under the config's `indices` first, in its order; the others by name."""
        return list(self.tables["indices"]["index"].unique()) if "indices" in self.tables else []

    def index(self, name: str) -> Index:
        """An index's settings; one with no entry in the config takes the defaults."""
        return self.config.indices.get(name, Index())

    def observations(self) -> pd.DataFrame:
        """The `indices` table without each index's `exclude_years`."""
        table = self.tables["indices"]
        rows = zip(table["index"], table["year"], strict=True)
        keep = [year not in self.index(name).exclude_years for name, year in rows]
        return table.loc[keep].reset_index(drop=True)

    def config_error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.source}: {key}: {message}")

    def table_error(self, table: str, place: str, message: str) -> InputError:
        return InputError(f"{self.table_sources.get(table, table)}: {place}: {message}")
