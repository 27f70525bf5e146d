"""The index: the two parts' product, averaged with equal weight over the other factors."""

from collections.abc import Sequence
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse

from stockstan.arrays import Floats, Ints
from stockstan.errors import InputError
from stockstan.models.delta_glm.design import design_matrix
from stockstan.models.delta_glm.formula import Terms, columns
from stockstan.models.delta_glm.records import Records
from stockstan.models.delta_glm.selection import Part, fit_part

MAX_GRID = 2_000_000


class _Predictor:
    """One part's predictions over the grid. Where its interactions have no data, as in a month
    that was not fished one year, its main effects alone predict."""

    def __init__(self, records: Records, part: Part, grid: pd.DataFrame) -> None:
        self._sources: list[tuple[Part, Ints, sparse.csr_array]] = []
        self.known = np.zeros(len(grid), dtype=bool)
        self._add(records, part, grid)
        direct = self.known.copy()
        main_effects = tuple(term for term in part.terms if len(term) == 1)
        if not direct.all() and main_effects != part.terms:
            self._add(records, fit_part(records, part.kind, main_effects), grid)
        self.filled = self.known & ~direct

    def _add(self, records: Records, part: Part, grid: pd.DataFrame) -> None:
        design = design_matrix(grid, part.terms, records.levels)
        rows = np.flatnonzero(part.basis.determines(design) & ~self.known)
        self._sources.append((part, rows, design[rows][:, part.basis.kept]))
        self.known[rows] = True

    def predict(self, weights: Floats) -> Floats:
        values = np.full(len(self.known), np.nan)
        for part, rows, design in self._sources:
            values[rows] = part.expected(design, part.refit(weights), weights)
        return values


class Standardiser:
    """Turns the chosen parts into a yearly index. Covariates are held at their means."""

    def __init__(self, records: Records, parts: Sequence[Part]) -> None:
        self._records = records
        self._grid = _grid(records, tuple(term for part in parts for term in part.terms))
        self._predictors = [_Predictor(records, part, self._grid) for part in parts]
        known = self._by_year(np.logical_and.reduce([each.known for each in self._predictors]))
        # Every year must be averaged over the same combinations, or the mix would enter the trend.
        self._averaged = known.all(axis=0)
        if not self._averaged.any():
            others = [name for name in self._grid if name != "year"]
            raise InputError(
                f"the years cannot be told apart from {', '.join(others)}: no level links the "
                "catches of all years, as when a whole fleet is replaced. Leave that column out "
                "of the formula, or standardise the periods as separate indices"
            )

    def index(self, weights: Floats | None = None) -> Floats:
        """The index by year, with the records weighted equally or as given."""
        weights = np.ones_like(self._records.cpue) if weights is None else weights
        cpue = np.prod([each.predict(weights) for each in self._predictors], axis=0)
        return self._by_year(cpue)[:, self._averaged].mean(axis=1)

    def bootstrap(self, replicates: int, rng: np.random.Generator) -> Floats:
        """Refits with random weights (Rubin's bootstrap), which unlike resampling empty no cell."""
        size = len(self._records.cpue)
        return np.array([self.index(rng.exponential(size=size)) for _ in range(replicates)])

    @property
    def filled_share(self) -> Floats:
        """By year, the share of the averaged cells that main effects had to predict."""
        filled = np.logical_or.reduce([each.filled for each in self._predictors])
        return self._by_year(filled)[:, self._averaged].mean(axis=1)

    @property
    def left_out(self) -> pd.DataFrame:
        """The combinations of levels that the data cannot predict in every year."""
        cells = self._grid.iloc[np.flatnonzero(~self._averaged)]
        labels = self._records.labels
        factors = [name for name in cells if name in labels and name != "year"]
        return pd.DataFrame({name: labels[name][cells[name]] for name in factors})

    def _by_year(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self._records.levels["year"], -1)


def _grid(records: Records, terms: Terms) -> pd.DataFrame:
    """Every combination of levels, year varying slowest. A covariate stays at 0, its mean."""
    sizes = {name: records.levels.get(name, 1) for name in columns(terms)}
    if prod(sizes.values()) > MAX_GRID:
        raise InputError(
            f"the levels of {', '.join(sizes)} make more than {MAX_GRID:,} combinations to "
            "average over; pool some levels"
        )
    codes = np.indices(tuple(sizes.values())).reshape(len(sizes), -1)
    return pd.DataFrame(dict(zip(sizes, codes, strict=True)))
