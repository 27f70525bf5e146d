"""What the loader needs to know of a kind of table."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from stockstan.inputs.sheet import Sheet


@dataclass(frozen=True)
class TableKind:
    """`read` must also accept the table it returns, since that is how a stock is saved.

    A table's years go in a column or an index named `year`, where a peel finds them.
    """

    headings: tuple[str, ...]  # any of these marks the row of headings
    read: Callable[[Sheet], pd.DataFrame]
