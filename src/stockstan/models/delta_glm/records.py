"""Logbook records, coded for the GLMs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.models.delta_glm.formula import Terms, columns

RECORDS_A_COEFFICIENT = 2  # the least that a model may have


@dataclass(frozen=True)
class Records:
    """`predictors` has a code from 0 for each factor, and each covariate in standard units."""

    cpue: Floats
    predictors: pd.DataFrame
    labels: Mapping[str, pd.Index]  # each factor's levels, by code

    @classmethod
    def code(cls, logbook: pd.DataFrame, terms: Terms, covariates: Collection[str]) -> Self:
        """From a table with `cpue` and the terms' columns, none of them empty."""
        predictors, labels = {}, {}
        for name in columns(terms):
            column = logbook[name]
            if name in covariates:
                values = column.to_numpy(dtype=float)
                predictors[name] = (values - values.mean()) / values.std()
            else:
                predictors[name], labels[name] = pd.factorize(column, sort=True)
        return cls(logbook["cpue"].to_numpy(dtype=float), pd.DataFrame(predictors), labels)

    @property
    def levels(self) -> dict[str, int]:
        return {name: len(labels) for name, labels in self.labels.items()}

    def yearly_mean(self, values: Floats) -> Floats:
        year = self.predictors["year"].to_numpy()
        return np.bincount(year, values) / np.bincount(year)
