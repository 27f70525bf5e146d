"""Lognormal observations of one kind, and each draw's prediction of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints


@dataclass(frozen=True)
class Fitted:
    rows: pd.DataFrame  # `series`, `year`, `observed`; where they apply `month`, `age`, `split`
    log_median: Floats  # (draw, row), in the units of `observed`
    sigma: Floats  # anything that broadcasts to (draw, row)
    # Sets of rows as (set, member), and the members' correlation as (draw, member, member).
    correlated: Sequence[tuple[Ints, Floats]] = ()

    def simulate(self, rng: np.random.Generator) -> Floats:
        errors = rng.standard_normal(self.log_median.shape)
        for sets, correlation in self.correlated:
            errors[:, sets] = errors[:, sets] @ np.linalg.cholesky(correlation).transpose(0, 2, 1)
        return np.exp(self.log_median + self.sigma * errors)

    def log_density(self) -> Floats:
        """Of each logarithm given all the others, which is what leaving one out needs."""
        sigma = np.broadcast_to(self.sigma, self.log_median.shape).copy()
        errors = (np.log(self.rows["observed"].to_numpy(float)) - self.log_median) / sigma
        for sets, correlation in self.correlated:
            precision = np.linalg.inv(correlation)
            spread = np.diagonal(precision, axis1=1, axis2=2)[:, None] ** -0.5
            errors[:, sets] = errors[:, sets] @ precision * spread
            sigma[:, sets] *= spread
        return -0.5 * errors**2 - np.log(sigma) - 0.5 * np.log(2 * np.pi)
