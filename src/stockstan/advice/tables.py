"""The projection's table and those derived from it, and what advice keeps for its figures."""

from collections.abc import Collection, Sequence
from math import ceil, floor
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.pool import Pool
from stockstan.advice.projection import KOBE, Projector, Runs, Scenario
from stockstan.core.arrays import Floats

RULE_SHARES = np.linspace(0, 1, 21)  # of the F that the rule sets above its limit

_RUNS = 5
_QUANTITIES = ("ssb", "catch", "recruits", "fishing_mortality")

_QUANTILES = (0.05, 0.95, 0.5)
_SCENARIO = ["beta", "fixed_catch", "hatchery", "option"]
_STATISTICS = ["estimate", "lower", "upper", "median"]


class SampleRuns:
    """The same few runs under the rule and under current F, spread evenly over the pool."""

    def __init__(self, pool: Pool) -> None:
        self._scenarios = (pool.lead.ruled, Scenario())
        weights, places = pool.run_weights, (np.arange(_RUNS) + 0.5) / _RUNS
        if weights is None:
            self._chosen = np.unique((places * pool.lead.simulations.runs).astype(int))
        else:
            self._chosen = np.unique(np.searchsorted(weights.cumsum(), places))
        # By scenario and quantity: a row a year, and a column a run.
        self.kept: dict[str, dict[str, list[Any]]] = {}

    def add_year(self, scenario: Scenario, runs: Runs) -> None:
        if scenario in self._scenarios:
            own = self.kept.setdefault(scenario.name, {})
            for name in filter(runs.__contains__, _QUANTITIES):
                own.setdefault(name, []).append(runs[name][self._chosen].tolist())


def catch_per_ssb(projector: Projector) -> list[float | None]:
    """At each of RULE_SHARES, for a stock with the age composition of that F's equilibrium.

    It is the median of the draws that have such an equilibrium, and None where most have none.
    """
    f_multiplier = projector.settings.rule.beta * projector.levels.target_f_multiplier
    ratios: list[float | None] = []
    for share in RULE_SHARES:
        steady = projector.simulations.stocks.equilibrium(share * f_multiplier)
        alive = steady.ssb > 0
        known = alive.mean() >= 0.5
        ratios.append(float(np.median(steady.catch[alive] / steady.ssb[alive])) if known else None)
    return ratios


def spread(
    runs: Floats, weights: Floats | None = None, quantiles: Sequence[float] = _QUANTILES
) -> tuple[float, ...]:
    """The mean, the ends of the 90% interval, and the median. Any weights add up to 1."""
    if weights is not None:
        order = np.argsort(runs)
        # Where a quantile falls just between two values, it is their middle.
        sides = np.searchsorted(weights[order].cumsum(), np.add.outer([-1e-9, 1e-9], quantiles))
        return float(runs @ weights), *runs[order][sides].mean(axis=0).tolist()
    ordered = np.sort(runs)  # several times faster than np.quantile, with the same answer
    found = [float(runs.sum()) / len(runs)]
    for quantile in quantiles:
        place = quantile * (len(runs) - 1)
        below, above = ordered.item(floor(place)), ordered.item(ceil(place))
        found.append(below + (above - below) * (place % 1))
    return tuple(found)


def chance(happens: np.ndarray, weights: Floats | None) -> float:
    if weights is None:
        return int(np.count_nonzero(happens)) / len(happens)
    return float(weights[happens].sum() / weights.sum())


def projection_table(
    pool: Pool, scenarios: Sequence[Scenario], samples: SampleRuns
) -> pd.DataFrame:
    """A row a scenario, year and quantity. A probability has only an `estimate`.

    `samples` keeps its runs on the way, so that none is projected twice.
    """
    stocked, weights = pool.has_hatchery, pool.run_weights
    rows: list[tuple[object, ...]] = []
    for scenario in scenarios:
        is_option = scenario.option is not None
        what = (scenario.beta, scenario.catch, scenario.hatchery and stocked, is_option)
        for year, outcomes in pool.run(scenario):
            samples.add_year(scenario, outcomes)
            rows += [
                (scenario.name, year, name, *_summary(runs, weights), *what)
                for name, runs in outcomes.items()
            ]
    columns = ["scenario", "year", "quantity", *_STATISTICS, *_SCENARIO]
    return pd.DataFrame(rows, columns=columns).astype({"beta": float, "fixed_catch": float})


def scenarios_of(projection: pd.DataFrame) -> dict[str, Scenario]:
    """The scenarios of a `projection_table`, by name."""
    rows = projection.drop_duplicates("scenario")
    rows, stocked = rows.astype(object).where(rows.notna(), None), rows["hatchery"].any()
    return {
        row.scenario: Scenario(option=row.scenario)
        if row.option
        else Scenario(row.beta, row.fixed_catch, row.hatchery or not stocked)
        for row in rows.itertuples()
    }


def by_year(projection: pd.DataFrame, quantity: str, column: str = "estimate") -> pd.DataFrame:
    """One quantity, with a row a scenario and a column a year."""
    rows = projection[projection["quantity"] == quantity]
    table = rows.pivot(index="scenario", columns="year", values=column)
    return table.reindex(rows["scenario"].unique())


def catch_options(
    projection: pd.DataFrame, year: int, not_pooled: Collection[str] = ()
) -> pd.DataFrame:
    """The medians of each catch option. What a pool leaves out is blank."""
    rows = projection[projection["option"]]
    names = pd.Index(rows["scenario"].unique(), name="option")

    def median(quantity: str, when: int = year) -> pd.Series:
        found = rows[(rows["quantity"] == quantity) & (rows["year"] == when)]
        return found.set_index("scenario")["median"].reindex(names)

    split = "landings" in not_pooled or (rows["quantity"] == "landings").any()
    columns = {
        "year": year,
        "catch": median("catch"),
        "landings": median("landings" if split else "catch"),
        "discards": median("discards") if split else 0.0,
        "fishing_mortality": median("fishing_mortality"),
        "ssb": median("ssb"),
        "next_ssb": median("ssb", year + 1),
        "ssb_change_percent": 100 * (median("ssb", year + 1) / median("ssb") - 1),
    }
    if not (safe := by_year(rows, "p_above_blim")).empty:
        columns["p_below_blim"] = 1 - safe[year + 1]
    return pd.DataFrame(columns, names).reset_index()


def kobe_matrix(projection: pd.DataFrame) -> pd.DataFrame:
    """A row for each fixed catch and year: the chances of B > Bmsy, of F < Fmsy, and of both."""
    rows = projection[projection["quantity"].isin(KOBE)]
    keys = ["scenario", "fixed_catch", "year"]
    table = rows.pivot(index=keys, columns="quantity", values="estimate")
    order = pd.MultiIndex.from_frame(rows[keys].drop_duplicates())
    return table.reindex(index=order, columns=list(KOBE)).rename_axis(columns=None).reset_index()


def _summary(runs: np.ndarray, weights: Floats | None) -> tuple[float, ...]:
    return (chance(runs, weights), *[np.nan] * 3) if runs.dtype == bool else spread(runs, weights)
