"""A rough reconstruction of the stock from its catches, to scale priors and sample around."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import Schedule

_LAST_YEAR_F = 0.4


@dataclass(frozen=True)
class Guess:
    numbers: Floats  # (year, age)
    fishing_mortality: Floats

    def ssb(self, life: Schedule) -> Floats:
        return (self.numbers * life.spawning_weight(self.fishing_mortality)).sum(axis=1)

    def in_years(self, first_year: int, years: list[int]) -> "Guess":
        """Moved from the years that start with `first_year`. A new year repeats the nearest."""
        rows = np.clip(np.array(years) - first_year, 0, len(self.numbers) - 1)
        f = self.fishing_mortality[rows]
        return Guess(self.numbers[rows], np.where(f > 0, f, 1e-3))  # an unfished age needs a log


def guess_stock(catch: Floats, natural_mortality: Floats) -> Guess:
    """Pope's cohort analysis, with the last year's F at each age near its mean before that."""
    by_year = pd.DataFrame(np.log(catch)).interpolate(limit_direction="both")
    # An unfished age gets a trace of a catch, which keeps every cohort above zero.
    filled = np.exp(by_year.fillna(by_year.bfill(axis=1) - 4).to_numpy())
    last_f = np.full(catch.shape[1], _LAST_YEAR_F)
    for _ in range(2):
        numbers = _back_calculate(filled, natural_mortality, last_f)
        f = -np.log1p(-np.minimum(filled * np.exp(natural_mortality / 2) / numbers, 0.99))
        last_f = np.clip(f[-6:-1].mean(axis=0), 0.01, 2)
    return Guess(numbers, f)


def _back_calculate(catch: Floats, natural_mortality: Floats, last_f: Floats) -> Floats:
    numbers = catch * np.exp(natural_mortality / 2)
    numbers[-1] /= -np.expm1(-last_f)
    for year in range(len(catch) - 2, -1, -1):
        later, oldest = numbers[year + 1], catch[year, -2:]
        survivors = np.r_[later[1:-1], later[-1] * oldest / oldest.sum()]
        numbers[year] += survivors * np.exp(natural_mortality[year])
    return numbers
