"""Lognormal observations of one kind, and each draw's prediction of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints


@dataclass(frozen=True)
class Autocorrelation:
    """AR(1) errors of unit variance. Each series has its rows together, in the order of time."""

    with_previous: Floats  # (draw, row): the correlation with the row before; 0 as a series starts

    @property
    def fresh(self) -> Floats:
        """The SD of each error, given the one before."""
        return np.sqrt(1 - self.with_previous**2)

    def whitened(self, errors: Floats) -> Floats:
        """What each error adds to the one before. These are independent."""
        return (errors - self.with_previous * np.roll(errors, 1, axis=-1)) / self.fresh

    def coloured(self, independent: Floats) -> Floats:
        """The opposite of `whitened`."""
        errors = independent * self.fresh
        for row in range(1, errors.shape[-1]):
            errors[..., row] += self.with_previous[..., row] * errors[..., row - 1]
        return errors

    def given_the_others(self, errors: Floats) -> tuple[Floats, Floats]:
        """Each error as a standard normal, and its SD, given those before and after it."""
        white, pull = self.whitened(errors), self.with_previous / self.fresh
        sd = (self.fresh**-2 + np.roll(pull, -1, axis=-1) ** 2) ** -0.5
        return (white / self.fresh - np.roll(pull * white, -1, axis=-1)) * sd, sd


@dataclass(frozen=True)
class Fitted:
    rows: pd.DataFrame  # `series`, `year`, `observed`; where they apply `month`, `age`, `split`
    log_median: Floats  # (draw, row), in the units of `observed`
    sigma: Floats  # anything that broadcasts to (draw, row)
    # Sets of rows as (set, member), and the members' correlation as (draw, member, member).
    correlated: Sequence[tuple[Ints, Floats]] = ()
    autocorrelation: Autocorrelation | None = None

    def simulate(self, rng: np.random.Generator) -> Floats:
        errors = rng.standard_normal(self.log_median.shape)
        for sets, correlation in self.correlated:
            errors[:, sets] = errors[:, sets] @ np.linalg.cholesky(correlation).transpose(0, 2, 1)
        if self.autocorrelation:
            errors = self.autocorrelation.coloured(errors)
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
        if self.autocorrelation:
            errors, spread = self.autocorrelation.given_the_others(errors)
            sigma *= spread
        return -0.5 * errors**2 - np.log(sigma) - 0.5 * np.log(2 * np.pi)
