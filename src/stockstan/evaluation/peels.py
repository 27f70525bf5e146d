"""A stock as it would have looked some years ago.

Every series loses its own last years. One that ends before the others therefore ends as much
earlier in each peel, and a last year with indices only stays one.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.inputs.peel import until, without_indices
from stockstan.inputs.schema import Config
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import Stock

_LEAST_YEARS = 3


def peel(stock: Stock, years: int) -> Stock:
    """The stock without the last `years` years of each series. Its notes name what is lost."""
    end = last_year(stock) - years
    cut = until(stock, end)
    tables = {name: _lagged(stock, name, table, years) for name, table in cut.tables.items()}
    cut = replace(cut, config=_without_later_settings(cut.config, end), tables=tables)
    return _without_empty_series(cut, stock)


def last_year(stock: Stock) -> int:
    """The last year with a catch or an index."""
    return max([last_catch_year(stock), *(_index_ends(stock) // 12)])


def last_catch_year(stock: Stock) -> int:
    return max(_catch_years(stock))


def most_peels(stock: Stock) -> int:
    return max(len(_catch_years(stock)) - _LEAST_YEARS, 0)


def usable(stock: Stock) -> pd.DataFrame:
    """The index observations that a model can fit."""
    if "indices" not in stock.tables:
        columns = {"index": object, "year": int, "month": "Int64", "age": "Int64", "value": float}
        return pd.DataFrame(columns=list(columns)).astype(columns)
    observations = stock.observations()
    return observations[observations["value"] > 0]


def lags(stock: Stock) -> list[str]:
    """A note on each series that ends early."""
    ends = {f"Index {name}": month // 12 for name, month in _index_ends(stock).items()}
    last = last_year(stock)
    return [
        f"{series} ends in {end} and the data in {last}; every peel keeps that lag."
        for series, end in {"The catch": last_catch_year(stock), **ends}.items()
        if end < last
    ]


def _lagged(full: Stock, name: str, table: pd.DataFrame, years: int) -> pd.DataFrame:
    whole = full.tables[name]
    if name == "indices":
        ends = _index_ends(full).reindex(table["index"]).to_numpy(dtype=float)
        return table[_months(table) <= ends - 12 * years].reset_index(drop=True)
    if name == "catch":
        months = _months(table) + 12 * years
        known = months <= _months(whole.dropna(subset="catch")).max()
        table = table.assign(catch=table["catch"].where(known))
        return table[months <= _months(whole).max()].reset_index(drop=True)
    if name == "catch_at_age":
        table = table.astype(float)
        table.loc[table.index > max(_years_at_age(whole)) - years] = np.nan
    if table.index.name != "year" or table.empty:
        return table
    # A table shorter than the peel holds constants, such as one year's weights.
    return table.loc[: max(whole.index.max() - years, table.index.min())].copy()


def _without_later_settings(config: Config, end: int) -> Config:
    def earlier(span: Span) -> Span:
        opens = span.open_from is not None and span.open_from <= end
        return Span(tuple(y for y in span.listed if y <= end), span.open_from if opens else None)

    recruitment_years = config.recruitment.years
    changes = {
        "sam": {"catch_scaling_years": earlier(config.sam.catch_scaling_years)},
        "recruitment": {"years": recruitment_years and earlier(recruitment_years)},
        "projection": {"known_recruits": {}, "first_year": None},
    }
    sections = {
        name: section.model_copy(update=values)
        for name, values in changes.items()
        if (section := getattr(config, name)).model_copy(update=values).__dict__ != section.__dict__
    }
    indices = {
        name: index.model_copy(update={"exclude_years": earlier(index.exclude_years)})
        if index.exclude_years.named
        else index
        for name, index in config.indices.items()
    }
    return config.model_copy(update={**sections, "indices": indices, "sensitivity": {}})


def _without_empty_series(cut: Stock, full: Stock) -> Stock:
    ends, full_ends = _index_ends(cut) // 12, _index_ends(full) // 12
    notes = [
        f"Index {n} has no data left and is dropped." for n in full_ends.index if n not in ends
    ]
    if "indices" in cut.tables:
        names = set(full.tables["indices"]["index"])
        cut = without_indices(cut, names - set(ends.index))
    indices = dict(cut.config.indices)
    for name, end in ends.items():
        breaks = full.index(name).catchability_breaks
        if lost := [year for year in breaks if year > end]:
            kept = tuple(year for year in breaks if year <= end)
            indices[name] = indices[name].model_copy(update={"catchability_breaks": kept})
            notes += [
                f"The catchability block of {name} from {year} has no data left and is dropped."
                for year in lost
            ]
    return replace(
        cut, config=cut.config.model_copy(update={"indices": indices}), notes=tuple(notes)
    )


def _catch_years(stock: Stock) -> set[int]:
    years: set[int] = set()
    if "catch" in stock.tables:
        years.update(stock.tables["catch"].dropna(subset="catch")["year"].tolist())
    if "catch_at_age" in stock.tables:
        years.update(_years_at_age(stock.tables["catch_at_age"]))
    return years


def _years_at_age(catch: pd.DataFrame) -> list[int]:
    """A year of zeros at every age is one without data."""
    return catch.index[(catch > 0).any(axis=1)].tolist()


def _index_ends(stock: Stock) -> pd.Series:
    """The month of each index's last usable observation."""
    used = usable(stock)
    return _months(used).groupby(used["index"], sort=False).max()


def _months(table: pd.DataFrame) -> pd.Series:
    """Each row's month since year 0. A row for a whole year counts as its December."""
    return (12 * table["year"] + table["month"].fillna(12) - 1).astype(int)
