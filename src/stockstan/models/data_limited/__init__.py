"""What the data-limited methods share. It is on the path of `check`, so it stays light."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.inputs.stock import Stock
from stockstan.inputs.write import write_csv


def constant_natural_mortality(stock: Stock) -> float | None:
    """The config's M, for a method that takes one value for all ages."""
    biology = stock.config.biology
    if biology.natural_mortality is None:
        return None
    values = np.unique(biology.natural_mortality)
    if len(values) != 1:
        raise stock.config_error(
            "biology.natural_mortality", "this method takes one value for all ages"
        )
    return float(values[0]) * biology.natural_mortality_scale


def required_table(stock: Stock, name: str, holds: str) -> pd.DataFrame:
    if name not in stock.tables:
        raise stock.config_error(f"data.{name}", f"{stock.config.model} needs this table: {holds}")
    return stock.tables[name]


def timeseries_of(quantities: Mapping[str, pd.Series | pd.DataFrame]) -> pd.DataFrame:
    """An Assessment's `timeseries`, from estimates or Value frames indexed by year."""
    frames = {
        name: values.to_frame("estimate") if isinstance(values, pd.Series) else values
        for name, values in quantities.items()
    }
    table = pd.concat(frames, names=["quantity", "year"]).reset_index()
    return table.reindex(columns=["year", "quantity", "estimate", "lower", "upper"])


def write_starter_files(folder: Path, config: str, tables: Mapping[str, pd.DataFrame]) -> None:
    (folder / "config.yaml").write_text(config, encoding="utf-8")
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
