"""The size and pattern of each series' residuals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockstan.arrays import Bools
from stockstan.models.assessment import Assessment

RUNS_LEVEL = 0.05
_FEWEST = 4


@dataclass(frozen=True)
class Series:
    """The catch or an index, at one age if it is observed by age."""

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


def observed_series(fit: Assessment) -> Iterator[Series]:
    """Series in the order of the data, each one's ages from the youngest."""
    if "observations" not in fit.tables:
        return
    table = fit.tables["observations"]
    labels = fit.tables["at_age"]["age"].unique() if "at_age" in fit.tables else []
    plus_group = {label.rstrip("+"): label for label in map(str, labels)}
    table = table.assign(position=table.groupby("kind", observed=True).cumcount())
    for (kind, name), rows in table.groupby(["kind", "series"], sort=False, dropna=False):
        for age, part in rows.sort_values(["year", "month"]).groupby("age", dropna=False):
            label = None if pd.isna(age) else plus_group.get(str(int(age)), str(int(age)))
            yield Series(str(kind), str(name), label, part)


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


def residual_summary(series: Series) -> dict[str, float]:
    """The count, RMSE and runs test of the log residuals."""
    residuals = series.rows["residual"].to_numpy(dtype=float, na_value=np.nan)
    # The months split from one total share its error, so they would always come in runs.
    runs_p = runs_test(residuals[~series.split])
    residuals = residuals[np.isfinite(residuals)]
    rmse = math.sqrt(np.mean(residuals**2)) if len(residuals) else math.nan
    return {"n": len(residuals), "rmse": rmse, "runs_p": runs_p}
