"""The size and pattern of each series' residuals."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockstan.arrays import Bools, Floats
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.messages import Message, phrase, verbatim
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
