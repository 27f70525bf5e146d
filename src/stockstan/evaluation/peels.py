"""A stock as it would have looked some years ago.

Every series loses its own last years. One that ends before the others therefore ends as much
earlier in each peel, and a last year with indices only stays one.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.inputs.stock import CATCH_EXTRAS, MEAN_WEIGHT, Stock
from stockstan.messages import Message, note, phrase
from stockstan.models.interface import DynamicModel
from stockstan.models.peel import until

_LEAST_YEARS = 3


def peel(stock: Stock, years: int) -> Stock:
    """The stock without the last `years` years of each series. Its notes name what is lost."""
    tables = {name: _shortened(stock, name, years) for name in stock.tables}
    peeled = replace(stock, tables=tables)
    if isinstance(model := models.model_for(stock), DynamicModel):
        peeled = model.peeled(peeled, stock)
    return until(peeled, last_year(stock) - years, whole=stock)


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


def predictable(stock: Stock) -> pd.DataFrame:
    """What a hindcast may predict: the usable indices, and the mean weights in the same form."""
    indices = usable(stock)
    if not stock.fits_mean_weight:
        return indices
    weights = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT].rename("value").reset_index()
    rows = weights.assign(index=MEAN_WEIGHT).reindex(columns=indices.columns)
    return pd.concat([indices, rows.astype(indices.dtypes)], ignore_index=True)


def lags(stock: Stock) -> list[Message]:
    """A note on each series that ends early."""
    ends = [(phrase("The catch"), last_catch_year(stock))]
    ends += [(phrase("Index {name}", name=n), end // 12) for n, end in _index_ends(stock).items()]
    if stock.fits_mean_weight:
        ends.append((phrase("The mean weight"), stock.tables[MEAN_WEIGHT].index.max()))
    last = last_year(stock)
    return [
        note(
            "lag",
            "{series} ends in {end} and the data in {last}; every peel keeps that lag.",
            series=series,
            end=end,
            last=last,
        )
        for series, end in ends
        if end < last
    ]


def _shortened(stock: Stock, name: str, years: int) -> pd.DataFrame:
    table = stock.tables[name]
    if name == "indices":
        ends = _index_ends(stock).reindex(table["index"]).to_numpy(dtype=float)
        return table[_months(table) <= ends - 12 * years].reset_index(drop=True)
    if name == "catch":
        months = _months(table)
        known = months <= months[table["catch"].notna()].max() - 12 * years
        table = table.assign(catch=table["catch"].where(known))
        return table[months <= months.max() - 12 * years].reset_index(drop=True)
    if name == MEAN_WEIGHT:
        return table[table.index <= table.index.max() - years]
    if name in CATCH_EXTRAS:  # these go with their catches, wherever they end themselves
        return table.loc[: last_catch_year(stock) - years]
    if name == "catch_at_age":
        table = table.astype(float)
        table.loc[table.index > max(_years_at_age(table)) - years] = np.nan
    if table.index.name != "year" or table.empty:
        return table
    # A table shorter than the peel holds constants, such as one year's weights.
    return table.loc[: max(table.index.max() - years, table.index.min())]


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
