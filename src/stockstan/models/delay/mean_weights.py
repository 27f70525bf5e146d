"""The mean weight of a fish in each year's catch, which falls as total mortality rises."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.delay.calendar import Calendar


@dataclass(frozen=True)
class MeanWeights:
    years: Ints  # in order
    values: Floats  # in `units.weight`

    @classmethod
    def of(cls, stock: Stock, calendar: Calendar) -> "MeanWeights":
        """Those of the calendar's years."""
        if MEAN_WEIGHT not in stock.tables:
            return cls(np.empty(0, int), np.empty(0))
        given = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT].sort_index()
        given = given[given.index.isin(calendar.years)]
        return cls(given.index.to_numpy(int), given.to_numpy(float))

    def __len__(self) -> int:
        return len(self.years)

    @property
    def gaps(self) -> Floats:
        """The years since the value before; 0 for the first."""
        return np.diff(self.years, prepend=self.years[:1]).astype(float)

    @property
    def table(self) -> pd.DataFrame:
        """As a Stock holds it."""
        return pd.DataFrame({MEAN_WEIGHT: self.values}, index=pd.Index(self.years, name="year"))
