"""Index settings that a model accepts, but that may not do what was meant."""

from collections.abc import Iterator

import pandas as pd

from stockstan.inputs.index_meaning import shared_power
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note, warning


def idle_breaks(stock: Stock, rows: pd.DataFrame) -> Iterator[Message]:
    """`rows` are the observations that are fitted."""
    for name, years in rows.groupby("index", sort=False)["year"]:
        breaks = stock.index(str(name)).catchability_breaks
        if idle := [year for year in breaks if not years.min() < year <= years.max()]:
            yield note(
                "idle_break",
                "Index {index}: a catchability break needs values on both sides, so these have no "
                "effect: {years}.",
                index=name,
                years=idle,
            )


def lone_powers(stock: Stock, rows: pd.DataFrame) -> Iterator[Message]:
    groups = {name: shared_power(stock.index(name)) for name in rows["index"].unique()}
    for name, group in groups.items():
        if group is not None and [*groups.values()].count(group) == 1:
            yield warning(
                "lone_power",
                "Index {index}: its power is estimated, as `{group}` is read as the name of a "
                "group, which has no other index. Write a number to fix it.",
                index=name,
                group=group,
            )
