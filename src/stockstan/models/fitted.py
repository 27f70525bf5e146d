"""Lognormal observations of one kind, and each draw's prediction of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints


@dataclass(frozen=True)
class Autocorrelation:
    """AR(1) errors of unit variance, in series that may lie between each other's rows."""

    previous: Ints  # an earlier row of the same series; the row itself where a series starts
    with_previous: Floats  # (draw, row): the correlation with that row; 0 where a series starts

    @classmethod
    def of(cls, correlation: Floats | float, gaps: Floats) -> "Autocorrelation":
        """Each row lies a gap after the row before, or with a gap of 0 starts a series."""
        with_previous = np.reshape(correlation, (-1, 1)) ** gaps * (gaps > 0)
        return cls(np.arange(len(gaps)) - (gaps > 0), with_previous)

    def in_order(self, rows: Ints) -> "Autocorrelation":
        return Autocorrelation(np.argsort(rows)[self.previous[rows]], self.with_previous[:, rows])

    @property
    def fresh(self) -> Floats:
        """The SD of each error, given the one before."""
        return np.sqrt(1 - self.with_previous**2)

    def whitened(self, errors: Floats) -> Floats:
        """What each error adds to the one before. These are independent."""
        return (errors - self.with_previous * errors[..., self.previous]) / self.fresh

    def coloured(self, independent: Floats) -> Floats:
        """The opposite of `whitened`."""
        errors = independent * self.fresh
        for row, previous in enumerate(self.previous):
            errors[:, row] += self.with_previous[:, row] * errors[:, previous]
        return errors

    def given_the_others(self, errors: Floats) -> tuple[Floats, Floats]:
        """Each error as a standard normal, and its SD, given those before and after it."""
        white, pull = self.whitened(errors), self.with_previous / self.fresh
        sd = (self.fresh**-2 + self._of_the_next(pull**2)) ** -0.5
        return (white / self.fresh - self._of_the_next(pull * white)) * sd, sd

    def _of_the_next(self, values: Floats) -> Floats:
        follows, found = self.previous < np.arange(len(self.previous)), np.zeros_like(values)
        found[:, self.previous[follows]] = values[:, follows]
        return found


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
