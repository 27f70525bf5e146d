"""A stock with simulated years added to its data: the opposite of a peel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.inputs.config.schema import Config
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_EXTRAS, MEAN_WEIGHT, Stock

SERIES_KEYS = ["index", "month", "age"]  # what stays the same in a series from year to year


@dataclass(frozen=True)
class Observations:
    """What is recorded of one year of one run, in the units of the config."""

    year: int
    catch: Floats  # in weight, by step of the year
    indices: Floats  # a value for each of the year's planned rows
    expected: Floats  # their medians
    mean_weight: float = np.nan
    at_age: Mapping[str, Floats] = field(default_factory=dict)  # a row for each of these tables
    mixing_rate: float = 0.0

    def with_catch_times(self, factor: float) -> "Observations":
        caught = {name: x * factor for name, x in self.at_age.items() if name == "catch_at_age"}
        return replace(self, catch=self.catch * factor, at_age={**self.at_age, **caught})


def extended(stock: Stock, years: Sequence[Observations], rows: pd.DataFrame) -> Stock:
    """With these years in each table that the stock has, and with these `rows` of indices.

    Natural mortality is not observed, so its table stays as it is.
    """
    tables = dict(with_index_rows(stock, rows).tables)
    labels = [one.year for one in years]
    if not labels:
        return replace(stock, tables=tables)
    for kind in years[0].at_age.keys() & tables.keys():
        tables[kind] = _followed(tables[kind], labels, np.array([x.at_age[kind] for x in years]))
    for kind in set(CATCH_EXTRAS) & tables.keys():
        tables[kind] = _carried(tables[kind], labels[-1])
    if "catch" in tables:
        tables["catch"] = _with_catches(tables["catch"], years)
    if MEAN_WEIGHT in tables:
        weights = np.array([[one.mean_weight] for one in years])
        tables[MEAN_WEIGHT] = _followed(tables[MEAN_WEIGHT], labels, weights).dropna()
    if "hatchery" in tables:
        rates = pd.Series({one.year: one.mixing_rate for one in years}).to_frame("mixing_rate")
        tables["hatchery"] = rates.combine_first(tables["hatchery"]).rename_axis("year")
    return replace(stock, config=_moved_on(stock.config), tables=tables)


def with_index_rows(stock: Stock, rows: pd.DataFrame) -> Stock:
    """With more index values. Their stated errors and covariates repeat the last real ones."""
    if rows.empty:
        return stock
    tables = dict(stock.tables)
    tables["indices"] = pd.concat([tables["indices"], rows], ignore_index=True)
    for kind in set(INDEX_EXTRAS) & tables.keys():
        table = tables[kind].sort_values("year", kind="stable")
        last = table.drop_duplicates(SERIES_KEYS, keep="last").drop(columns="year")
        later = rows[["year", *SERIES_KEYS]].merge(last, on=SERIES_KEYS)
        tables[kind] = pd.concat([tables[kind], later], ignore_index=True)
    if "covariates" in tables:
        tables["covariates"] = _carried(tables["covariates"], int(rows["year"].max()))
    return replace(stock, tables=tables)


def _moved_on(config: Config) -> Config:
    """Without the numbers that were given for what was then the last year, or the next."""
    update: dict[str, Any] = {}
    if config.fishing.next_year_catch:
        update["fishing"] = config.fishing.model_copy(update={"next_year_catch": None})
    if isinstance(config.vpa.last_recruits, float):
        update["vpa"] = config.vpa.model_copy(update={"last_recruits": None})
    return config.model_copy(update=update)


def _followed(table: pd.DataFrame, years: list[int], values: Floats) -> pd.DataFrame:
    """A table by year. Its columns past those of `values`, as of an older plus group, are empty."""
    earlier = table.index < years[0]
    later = np.full((len(years), table.shape[1]), np.nan)
    later[:, : values.shape[1]] = values
    index = pd.Index([*table.index[earlier], *years], name=table.index.name)
    return pd.DataFrame(np.vstack([table.to_numpy(float)[earlier], later]), index, table.columns)


def _carried(table: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """Each column's last value, repeated to this year."""
    years = pd.RangeIndex(table.index.min(), max(table.index.max(), last_year) + 1)
    table = table.reindex(years.rename(table.index.name))
    return table.where(table.bfill().notna(), table.ffill())


def _with_catches(table: pd.DataFrame, years: Sequence[Observations]) -> pd.DataFrame:
    """By month if both the truth and the table's last year are."""
    catch = np.array([one.catch for one in years])
    monthly = catch.shape[1] > 1 and pd.notna(table["month"].iloc[-1])
    months = list(range(1, 13)) if monthly else [None]
    later = {
        "year": np.repeat([one.year for one in years], len(months)),
        "month": pd.array(months * len(years), dtype="Int64"),
        "catch": catch.ravel() if monthly else catch.sum(axis=1),
    }
    return pd.concat([table[table["year"] < years[0].year], pd.DataFrame(later)], ignore_index=True)
