"""Index settings that SAM and the VPA accept, but that may not do what was meant."""

from collections import Counter

import pandas as pd

from stockstan.inputs.index_meaning import shared_power
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.stock import Stock


def index_notes(stock: Stock, rows: pd.DataFrame) -> list[str]:
    """`rows` are the observations that are fitted."""
    notes = []
    sharing = Counter(stock.index(name).power for name in rows["index"].unique())
    for name, own in rows.groupby("index", sort=False):
        index, first, last = stock.index(str(name)), own["year"].min(), own["year"].max()
        if idle := [str(year) for year in index.catchability_breaks if not first < year <= last]:
            notes.append(
                f"Index {name}: a catchability break needs values on both sides, so these have "
                f"no effect: {', '.join(idle)}."
            )
        power = shared_power(index)
        if power is not None and sharing[power] == 1:
            doubt = (
                f"Index {name}: its power is estimated, as `{power}` is read as the name of a "
                "group, which has no other index. Write a number to fix it."
            )
            notes.append(Doubt(doubt))
    return notes
