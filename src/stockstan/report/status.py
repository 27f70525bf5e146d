"""Where the stock stands in its last year: the numbers that a meeting asks for first."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stockstan.arrays import Floats
from stockstan.evaluation.findings import is_sampled
from stockstan.models.assessment import Assessment, Value, point_value, value_of

TREND_YEARS = 5  # as in FRA's reports
STABLE = 0.05  # a smaller change over those years is no trend

_UNFISHED = {"ssb": "ssb0", "biomass": "k"}


@dataclass(frozen=True)
class Depletion:
    """The last year's stock as a share of the unfished one."""

    quantity: str
    year: int
    share: Value


@dataclass(frozen=True)
class Trend:
    quantity: str
    first: int
    last: int
    change: float  # of the estimate, as a share of the first year's
    chance_of_rise: float | None


def latest(fit: Assessment, quantity: str) -> tuple[int, Value] | None:
    """The last year that has an estimate, and its value."""
    rows = fit.series(quantity).dropna(subset="estimate")
    if rows.empty:
        return None
    estimate, lower, upper = rows.iloc[-1]
    return int(rows.index[-1]), Value(estimate=estimate, lower=lower, upper=upper)


def main_parameters(fit: Assessment) -> Mapping[str, Value]:
    """A method with a handful of parameters exists to estimate them."""
    return fit.parameters if fit.engine is None and len(fit.parameters) <= 6 else {}


def depletion(fit: Assessment) -> Depletion | None:
    """A sampled fit gives the median of its draws' ratios; any other, the ratio of estimates."""
    levels = {**fit.parameters, **fit.reference_points}
    for quantity, level in _UNFISHED.items():
        now, unfished = latest(fit, quantity), level in levels and levels[level]["estimate"]
        if not now or not unfished:
            continue
        year, ratio = now[0], (now[1]["estimate"] or 0.0) / unfished
        if not _has_draws(fit, quantity, level):
            return Depletion(quantity, year, point_value(ratio))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = _draws(fit, quantity, year) / fit.pooled(level)
        if not len(ratios := ratios[~np.isnan(ratios)]):
            return Depletion(quantity, year, point_value(ratio))
        return Depletion(quantity, year, value_of(ratios, None if is_sampled(fit) else ratio))
    return None


def trend(fit: Assessment) -> Trend | None:
    """Of the spawning biomass, or else the biomass."""
    for quantity in _UNFISHED:
        values = fit.series(quantity)["estimate"].dropna()
        last = int(values.index[-1]) if len(values) else 0
        first = last - TREND_YEARS + 1
        if not values.get(first, 0) > 0:
            continue
        chance = None
        if _has_draws(fit, quantity):
            chance = float(np.mean(_draws(fit, quantity, last) > _draws(fit, quantity, first)))
        return Trend(quantity, first, last, values[last] / values[first] - 1, chance)
    return None


def _has_draws(fit: Assessment, *names: str) -> bool:
    return fit.draws is not None and set(names) <= set(fit.draws["posterior"].data_vars)


def _draws(fit: Assessment, quantity: str, year: int) -> Floats:
    assert fit.draws is not None
    return fit.draws["posterior"][quantity].sel(year=year).to_numpy().astype(float).ravel()
