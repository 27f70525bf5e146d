"""The residuals of each series: their size, their runs, and the posterior predictive checks.

The residuals are (year, age), with NaN where there is none. Too few give NaN for both.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockstan.core.arrays import Bools, Floats
from stockstan.core.messages import Message, phrase, verbatim
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.assessment import Assessment

LEVEL = 0.05
_KINDS = {  # an index has the user's name
    "catch": phrase("Catch"),
    MEAN_WEIGHT: phrase("Mean weight"),
    "recruitment": phrase("Recruitment"),
    "survival": phrase("Survival"),
    "fishing": phrase("Steps in F"),
}
_FEWEST = 4
_ROUNDING = 1e-6  # keeps an exact fit from failing on its last digits


@dataclass(frozen=True)
class Series:
    """The catch, the mean weight or an index, at one age if it is observed by age."""

    kind: str
    name: str
    age: str | None
    rows: pd.DataFrame  # of `observations`, in time order; `position` counts within the kind

    @property
    def split(self) -> Bools:
        """Which rows are a share of a year's catch, and not a month's own."""
        return (
            self.rows["split"].to_numpy(bool)
            if "split" in self.rows
            else np.zeros(len(self.rows), bool)
        )

    @property
    def whitened(self) -> Floats | None:
        """For autocorrelated errors, what each residual adds to the one before, in SDs."""
        column = self.rows.get("whitened_residual")
        if column is None or column.isna().all():
            return None
        return column.to_numpy(dtype=float, na_value=np.nan)


def observed_series(fit: Assessment) -> Iterator[Series]:
    """Series in the order of the data, each one's ages from the youngest."""
    if "observations" not in fit.tables:
        return
    table = fit.tables["observations"]
    table = table.assign(position=table.groupby("kind", observed=True).cumcount())
    for (kind, name), rows in table.groupby(["kind", "series"], sort=False, dropna=False):
        for age, part in rows.sort_values(["year", "month"]).groupby("age", dropna=False):
            yield Series(str(kind), str(name), age_labels(fit, [age])[0] or None, part)


def age_labels(fit: Assessment, ages: Iterable[Any]) -> list[str]:
    """Such as "3", or "7+" for the plus group. A missing age has an empty label."""
    labels = fit.tables["at_age"]["age"].unique() if "at_age" in fit.tables else []
    own = {label.rstrip("+"): label for label in map(str, labels)}
    return ["" if pd.isna(age) else own.get(str(int(age)), str(int(age))) for age in ages]


def observed_name(stock: Stock, series: Series) -> Message:
    name = source_name(stock, series.kind, series.name)
    return name if series.age is None else phrase("{name}, age {age}", name=name, age=series.age)


def source_name(stock: Stock, kind: str, series: str = "") -> Message:
    """That of the fleet, index or process which some residuals come from."""
    return _KINDS[kind] if kind in _KINDS else verbatim(series_name(stock, series))


def series_name(stock: Stock, series: str) -> str:
    """An index's name, with its `label` if the config gives one."""
    label = stock.index(series).label
    return f"{label} ({series})" if label and label != series else series


def yearly_among_months(rows: pd.DataFrame) -> Bools:
    """Which rows are a whole year's, in a series that also has months."""
    yearly = rows["month"].isna().to_numpy(bool)
    return yearly & (not yearly.all())


def decimal_years(rows: pd.DataFrame) -> Floats:
    """The year of a yearly row, and the middle of a month or of a year among months."""
    month = rows["month"].to_numpy(dtype=float, na_value=np.nan)
    within = np.where(yearly_among_months(rows), 0.5, np.nan_to_num((month - 0.5) / 12))
    return rows["year"].to_numpy(dtype=float) + within


def runs_test(residuals: ArrayLike) -> float:
    """The one-sided p-value for too few runs of one sign; NaN for fewer than four signs."""
    values = np.asarray(residuals, dtype=float)
    positive = values[np.isfinite(values) & (values != 0)] > 0
    n, n1 = len(positive), int(positive.sum())
    if n < _FEWEST:
        return math.nan
    product = 2 * n1 * (n - n1)
    if product == 0:
        # The usual statistic is 0/0, for the worst pattern there is: use its chance by coin toss.
        return 0.5 ** (n - 1)
    runs = 1 + int(np.count_nonzero(positive[1:] != positive[:-1]))
    variance = product * (product - n) / (n**2 * (n - 1))
    return NormalDist(1 + product / n, math.sqrt(variance)).cdf(runs)


def mean_test(residuals: Floats, sigma: Floats) -> tuple[float, float]:
    """The mean residual and its two-sided t test; NaN for fewer than four residuals.

    Each residual counts by its precision, as it does in the fit of a catchability.
    """
    from scipy.special import stdtr  # slow to import

    known = np.isfinite(residuals)
    values, sigma, n = residuals[known], sigma[known], int(known.sum())
    if n < _FEWEST:
        return math.nan, math.nan
    weights = sigma**-2 if (sigma > 0).all() else np.ones(n)
    mean = float(np.average(values, weights=weights))
    error = math.sqrt(np.average((values - mean) ** 2, weights=weights) / (n - 1))
    return mean, float(2 * stdtr(n - 1, -abs(mean) / max(error, _ROUNDING)))


def residual_summary(series: Series) -> dict[str, float]:
    """The count, RMSE, runs test and mean of the log residuals."""
    residuals, sigma = (
        series.rows[name].to_numpy(dtype=float, na_value=np.nan) for name in ("residual", "sigma")
    )
    # The months split from one total share its error, so they would always come in runs.
    own = ~series.split
    runs_p, (mean, mean_p) = runs_test(residuals[own]), mean_test(residuals[own], sigma[own])
    if (whitened := series.whitened) is not None:
        # Both tests take their values as independent, which only these are meant to be.
        runs_p, (_, mean_p) = runs_test(whitened), mean_test(whitened, np.ones(len(whitened)))
    residuals = residuals[np.isfinite(residuals)]
    rmse = math.sqrt(np.mean(residuals**2)) if len(residuals) else math.nan
    return {"n": len(residuals), "rmse": rmse, "runs_p": runs_p, "mean": mean, "mean_p": mean_p}


PREDICTIVE_LEVEL = 0.025
_FEWEST_REPLICATED = 4
_MOST_DRAWS = 2000


def replicates_of(fit: Assessment, series: Series) -> Floats | None:
    """Simulated copies of a series, (draw, observation); None if the fit has none."""
    if fit.draws is None or "posterior_predictive" not in fit.draws.children:
        return None
    group = fit.draws["posterior_predictive"]
    if series.kind not in group.data_vars:
        return None
    values = group[series.kind].to_numpy()
    step = -(-values.shape[0] * values.shape[1] // _MOST_DRAWS)
    chosen = values[:, ::step, series.rows["position"].to_numpy()]
    return chosen.reshape(-1, len(series.rows)).astype(float)


def predictive_checks(time: Floats, observed: Floats, replicates: Floats) -> dict[str, float]:
    """The share of observations in their 95% interval, and three posterior predictive p-values.

    Each p-value is the share of replicates whose statistic, on the log scale, is at least the
    observed one: the trend in time, the SD, and the largest distance from the median replicate.
    """
    data, copies = np.log(observed), np.log(replicates)
    lower, median, upper = np.quantile(copies, (0.025, 0.5, 0.975), axis=0)
    checks = {"coverage": float(np.mean((lower <= data) & (data <= upper)))}
    if len(data) < _FEWEST_REPLICATED:
        return checks
    both = np.vstack([data, copies])
    statistics = {
        "trend_p": both @ (time - time.mean()),
        "spread_p": both.std(axis=1),
        "outlier_p": np.abs(both - median).max(axis=1),
    }
    return checks | {name: float(np.mean(t[1:] >= t[0])) for name, t in statistics.items()}


def misfits(checks: dict[str, float], among: int = 1) -> list[str]:
    """What the model fails to reproduce, in one of `among` series. No outlier is no misfit."""
    low, high = PREDICTIVE_LEVEL / among, 1 - PREDICTIVE_LEVEL / among
    limits = {"trend": high, "spread": high, "outlier": 1.0}
    return [name for name, top in limits.items() if not low <= checks.get(f"{name}_p", 0.5) <= top]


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


TESTS = {
    "mean": mean,
    "variance": variance,
    "years": between_years,
    "ages": between_ages,
    "normality": normality,
}
FLEETS = ("catch", "index")


@dataclass(frozen=True)
class Innovations:
    kind: str  # one of FLEETS, or a process
    name: Message
    grid: pd.DataFrame  # every year by every age, from the youngest; "" labels a fleet with none
    scores: dict[str, tuple[float, float]]  # each test's statistic and p-value
    limit: float  # the p-value that fails, allowing for the number of the fit's tests

    @property
    def faults(self) -> list[str]:
        return [test for test, (_, p) in self.scores.items() if p < self.limit]


def tested_innovations(fit: Assessment) -> list[Innovations]:
    """Empty for a fit that has no such residuals."""
    groups = [one for one in (*_fleets(fit), *_processes(fit)) if one[2].notna().any(axis=None)]
    scores = [
        {name: test(grid.to_numpy(float)) for name, test in TESTS.items()} for *_, grid in groups
    ]
    count = sum(p >= 0 for own in scores for _, p in own.values())
    limit = LEVEL / max(count, 1)
    return [Innovations(*group, own, limit) for group, own in zip(groups, scores, strict=True)]


def has_innovations(fit: Assessment) -> bool:
    return "one_step_residual" in fit.tables.get("observations", ())


def _fleets(fit: Assessment) -> Iterator[tuple[str, Message, pd.DataFrame]]:
    if not has_innovations(fit):
        return
    table = fit.tables["observations"].assign(residual=lambda rows: rows["one_step_residual"])
    for (kind, series), rows in table.groupby(["kind", "series"], sort=False, dropna=False):
        name = source_name(fit.stock, str(kind), str(series))
        for month, own in rows.sort_values("age").groupby("month", dropna=False):
            monthly = phrase("{name}, month {month}", name=name, month=month)
            grid = _grid(own.assign(age=age_labels(fit, own["age"])))
            yield str(kind), name if pd.isna(month) else monthly, grid


def _processes(fit: Assessment) -> Iterator[tuple[str, Message, pd.DataFrame]]:
    table = fit.tables.get("process_residuals")
    if table is None or table.empty:
        return
    youngest = table["age"] == str(fit.tables["at_age"]["age"].iloc[0])
    kinds = np.select(
        [table["process"] == "log_f", youngest], ["fishing", "recruitment"], "survival"
    )
    for kind, rows in table.groupby(kinds, sort=False):
        yield str(kind), source_name(fit.stock, str(kind)), _grid(rows)


def _grid(rows: pd.DataFrame) -> pd.DataFrame:
    years = range(rows["year"].min(), rows["year"].max() + 1)
    wide = rows.pivot(index="year", columns="age", values="residual")
    return wide.reindex(index=years, columns=rows["age"].unique()).astype(float)
