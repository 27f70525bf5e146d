"""A state-space model's one-step-ahead and process residuals, a fleet or process at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.checks import noise
from stockstan.checks.residuals import LEVEL, age_labels, source_name
from stockstan.messages import Message, phrase
from stockstan.models.assessment import Assessment

TESTS = {
    "mean": noise.mean,
    "variance": noise.variance,
    "years": noise.between_years,
    "ages": noise.between_ages,
    "normality": noise.normality,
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
