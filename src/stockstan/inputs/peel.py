"""A stock with some of its data taken away."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing


def until(stock: Stock, last_year: int) -> Stock:
    """The stock as it was known at the end of `last_year`.

    Every table loses its later years. So does the config: later catchability breaks, and the
    catch given for the forecast year.
    """
    tables = {kind: _rows_until(table, last_year) for kind, table in stock.tables.items()}
    for kind in ("catch", "catch_at_age"):
        if kind in tables and tables[kind].empty:
            raise stock.table_error(kind, f"year {last_year}", "no data would be left.")
    if all(len(tables[kind]) == len(table) for kind, table in stock.tables.items()):
        return stock
    config = stock.config
    indices = {
        name: index.model_copy(update={"catchability_breaks": earlier})
        if (earlier := tuple(y for y in index.catchability_breaks if y <= last_year))
        != index.catchability_breaks
        else index
        for name, index in config.indices.items()
    }
    fishing = config.fishing
    if fishing.next_year_catch is not None:
        fishing = fishing.model_copy(update={"next_year_catch": None})
    config = config.model_copy(update={"indices": indices, "fishing": fishing})
    # The notes and hashes describe the whole files, dropped years included.
    peeled = replace(stock, config=config, tables=tables, notes=(), hashes={})
    emptied = [name for name in _names(stock) if name not in _names(peeled)]
    if not emptied:
        return peeled
    note = f"Left out, with no values up to {last_year}: index {listing(emptied, len(emptied))}."
    return replace(without_indices(peeled, emptied), notes=(note,))


def without_indices(stock: Stock, names: Collection[str]) -> Stock:
    """The stock without these indices, and with no `indices` table if none is left."""
    table = stock.tables["indices"]
    tables = {**stock.tables, "indices": table[~table["index"].isin(names)].reset_index(drop=True)}
    if tables["indices"].empty:
        del tables["indices"]
    settings = {name: index for name, index in stock.config.indices.items() if name not in names}
    # A scenario may name a dropped index, and is about the whole stock in any case.
    config = stock.config.model_copy(update={"indices": settings, "sensitivity": {}})
    return replace(stock, config=config, tables=tables)


def _names(stock: Stock) -> list[str]:
    return list(stock.tables["indices"]["index"].unique()) if "indices" in stock.tables else []


def _rows_until(table: pd.DataFrame, last_year: int) -> pd.DataFrame:
    # Copies, so that no view keeps the dropped rows alive.
    if "year" in table.index.names:
        return table[table.index.get_level_values("year") <= last_year].copy()
    if "year" in table.columns:
        return table[table["year"] <= last_year].reset_index(drop=True).copy()
    return table
