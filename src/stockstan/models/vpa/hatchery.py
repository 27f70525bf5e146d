"""The split of recruits into wild and hatchery fish."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats, Ints
from stockstan.core.messages import Message, note
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.biology import by_label


def _column(stock: Stock, name: str, years: Ints) -> Floats:
    table = stock.tables["hatchery"]
    if name not in table:
        return np.full(len(years), np.nan)
    return by_label(table[name].to_numpy(float), table.index.tolist(), years)


def check_hatchery(stock: Stock, years: Ints) -> Iterator[Message]:
    if "hatchery" not in stock.tables:
        return
    rates = _column(stock, "mixing_rate", years)
    if np.isnan(rates).all():
        place = f"years {years[0]} to {years[-1]}"
        raise stock.table_error("hatchery", place, "no year of the catch has a mixing_rate")
    for year in years[(rates < 0) | (rates >= 1)]:
        cause = "mixing_rate must be a share from 0 to below 1, and not a percentage"
        raise stock.table_error("hatchery", f"year {year}", cause)
    if np.isnan(rates).any():
        yield note(
            "missing_mixing_rate",
            "{count} years have no hatchery mixing rate: the mean of the others, {mean:.2%}, is "
            "used. Write 0 for a year without hatchery fish.",
            count=np.isnan(rates).sum(),
            mean=np.nanmean(rates),
        )


def mixing_rates(stock: Stock, years: Ints) -> Floats:
    """The share of hatchery fish among each year's recruits."""
    if "hatchery" not in stock.tables:
        return np.zeros(len(years))
    rates = _column(stock, "mixing_rate", years)
    return np.where(np.isnan(rates), np.nanmean(rates), rates)


def hatchery_table(stock: Stock, years: Ints, age: int, recruits: Floats) -> pd.DataFrame:
    """A row a year of recruitment. `released` is of that year class, `age` years earlier."""
    rates, released = mixing_rates(stock, years), _column(stock, "released", years - age)
    measured = ~np.isnan(_column(stock, "mixing_rate", years))
    return pd.DataFrame(
        {
            "year": years,
            "wild": recruits * (1 - rates),
            "hatchery": recruits * rates,
            "mixing_rate": rates,
            "measured": measured,
            "released": released,
            "survival": recruits * rates / np.where(measured & (released > 0), released, np.nan),
        }
    )
