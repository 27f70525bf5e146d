"""What was understood of a stock, as one table for `stockstan check` and the report."""

from collections.abc import Iterable

import pandas as pd

from stockstan.inputs.stock import Stock
from stockstan.messages import Message, phrase
from stockstan.models.assumptions import biology, indices, priors, tables
from stockstan.models.priors import Prior

COLUMNS = ["section", "item", "understood", "median", "lower", "upper"]


def assumptions_of(stock: Stock, fitted: dict[str, Prior] | None = None) -> pd.DataFrame:
    """A row a table, index, part of the biology and prior. Only priors have the three numbers.

    `understood` holds messages, and so does `item` where it is not a key or a user's name.
    `fitted` are the priors that a saved fit had, which today's defaults must not replace.
    """
    words: dict[str, Iterable[tuple[str | Message, Message]]] = {
        "Tables": tables.described(stock).items(),
        "Indices": indices.described(stock).items(),
        "Biology": [(phrase(item), text) for item, text in biology.described(stock).items()],
    }
    rows = [
        (section, item, text, None, None, None)
        for section, items in words.items()
        for item, text in items
    ]
    of_priors = [("Priors", *row) for row in priors.described(stock, fitted)]
    table = pd.DataFrame([*rows, *of_priors], columns=COLUMNS, dtype=object)
    return table.astype({"section": str} | dict.fromkeys(COLUMNS[3:], float))
