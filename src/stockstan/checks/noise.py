"""Are some residuals independent N(0, 1)? Each test gives a statistic and its p-value.

The residuals are (year, age), with NaN where there is none. Too few give NaN for both.
"""

import math

import numpy as np

from stockstan.arrays import Floats

FEWEST = 8
_UNTESTED = math.nan, math.nan


def mean(grid: Floats) -> tuple[float, float]:
    """A two-sided t test."""
    from scipy.special import stdtr  # slow to import

    z = _known(grid)
    if not _testable(z):
        return _UNTESTED
    t = z.mean() / z.std(ddof=1) * math.sqrt(len(z))
    return float(z.mean()), float(2 * stdtr(len(z) - 1, -abs(t)))


def variance(grid: Floats) -> tuple[float, float]:
    """A two-sided chi-squared test against 1."""
    from scipy.special import chdtr, chdtrc

    z = _known(grid)
    if not _testable(z):
        return _UNTESTED
    df, spread = len(z) - 1, float(z.var(ddof=1))
    return spread, float(2 * min(chdtr(df, df * spread), chdtrc(df, df * spread)))


def between_years(grid: Floats) -> tuple[float, float]:
    """The correlation of each residual with the next year's at that age."""
    centred, counts = _centred(grid), np.isfinite(grid).sum(axis=0)
    # Taking off the mean of n values leaves any two of them correlated by -1 / (n - 1).
    return _correlation(centred[:-1], centred[1:], -1 / np.maximum(counts - 1, 1))


def between_ages(grid: Floats) -> tuple[float, float]:
    """The correlation of each residual with the next age's in that year."""
    centred = _centred(grid)
    return _correlation(centred[:, :-1], centred[:, 1:], np.zeros(1))


def normality(grid: Floats) -> tuple[float, float]:
    """Shapiro and Francia's W, with Royston's approximation of its distribution."""
    from scipy.special import ndtr, ndtri

    z = np.sort(_known(grid))
    if not _testable(z):
        return _UNTESTED
    expected = ndtri((np.arange(1, len(z) + 1) - 0.375) / (len(z) + 0.25))
    w, u = float(np.corrcoef(z, expected)[0, 1] ** 2), math.log(len(z))
    centre = -1.2725 + 1.0521 * (math.log(u) - u)
    spread = 1.0308 - 0.26758 * (math.log(u) + 2 / u)
    return w, float(ndtr((centre - math.log(max(1 - w, 1e-300))) / spread))


def _known(grid: Floats) -> Floats:
    return grid[np.isfinite(grid)]


def _testable(z: Floats) -> bool:
    return len(z) >= FEWEST and bool(np.ptp(z) > 0)


def _centred(grid: Floats) -> Floats:
    """An age that is off on average is the business of the test of the mean."""
    return grid - np.nansum(grid, axis=0) / np.maximum(np.isfinite(grid).sum(axis=0), 1)


def _correlation(first: Floats, second: Floats, by_chance: Floats) -> tuple[float, float]:
    """Two-sided, with a variance of 1 / pairs."""
    both = np.isfinite(first) & np.isfinite(second)
    x, y = first[both], second[both]
    if not (_testable(x) and _testable(y)):
        return _UNTESTED
    r = float(x @ y / math.sqrt((x @ x) * (y @ y)))
    excess = r - np.broadcast_to(by_chance, both.shape)[both].mean()
    return r, math.erfc(abs(excess) * math.sqrt(len(x) / 2))
