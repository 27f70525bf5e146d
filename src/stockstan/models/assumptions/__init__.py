"""What was understood of a stock, as one table for `stockstan check` and the report."""

import pandas as pd

from stockstan.inputs.stock import Stock
from stockstan.models.assumptions import biology, indices, priors, tables
from stockstan.models.priors import Prior

COLUMNS = ["section", "item", "understood", "median", "lower", "upper"]


def assumptions_of(stock: Stock, fitted: dict[str, Prior] | None = None) -> pd.DataFrame:
    """A row a table, index, part of the biology and prior. Only priors have the three numbers.

    `fitted` are the priors that a saved fit had, which today's defaults must not replace.
    """
    words = {
        "Tables": tables.described(stock),
        "Indices": indices.described(stock),
        "Biology": biology.described(stock),
    }
    rows = [
        (section, item, text, None, None, None)
        for section, items in words.items()
        for item, text in items.items()
    ]
    table = pd.DataFrame(
        [*rows, *(("Priors", *row) for row in priors.described(stock, fitted))], columns=COLUMNS
    )
    return table.astype(dict.fromkeys(COLUMNS[3:], float))
