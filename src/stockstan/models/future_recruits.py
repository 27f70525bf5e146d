"""Future recruits, or their errors, drawn from those of the past."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.inputs.config.fields import Span
from stockstan.inputs.config.schema import Config
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing

RECENT_YEARS = 10  # resampled in place of a random walk, whose mean grows without end


def chosen_years(stock: Stock, key: str, span: Span, years: Ints, known: Bools) -> Bools:
    """Those of `years` that the key names, all of which must be `known`."""
    usable = years[known].tolist()
    if lacking := [str(year) for year in span.named if year not in usable]:
        message = f"the fit has none for {listing(lacking)}; choose from {usable[0]}-{usable[-1]}"
        raise stock.config_error(key, message)
    if not span.named:
        raise stock.config_error(key, "give at least one year")
    return np.array([year in span for year in years.tolist()]) & known


def resampled(past: Floats, years: int, rng: np.random.Generator) -> Floats:
    """From (run, past year) to (year, run), with replacement."""
    runs, count = past.shape
    return past[np.arange(runs), rng.integers(count, size=(years, runs))]


def resampled_backward(past: Floats, years: int, length: int, rng: np.random.Generator) -> Floats:
    """As `resampled`, but the nth period of `length` years keeps to one of the newest n blocks."""
    runs, count = past.shape
    starts = np.arange(count // length) * length  # counted back from the newest year
    ends = np.append(starts[1:], count)
    periods = []
    for period in range(-(-years // length)):
        # A year drawn from the open blocks picks its own, so their chances follow their sizes.
        picked = rng.integers(ends[min(period, len(ends) - 1)], size=runs)
        block = np.searchsorted(ends, picked, side="right")
        periods.append(rng.integers(starts[block], ends[block], size=(length, runs)))
    return past[np.arange(runs), count - 1 - np.concatenate(periods)[:years]]


def future_hatchery(config: Config, tables: Mapping[str, pd.DataFrame]) -> float:
    """Hatchery recruits a year: as the config gives them, or the recent mean of a fit's split."""
    settings = config.projection
    if settings.hatchery_recruits is not None:
        return settings.hatchery_recruits
    if "hatchery" not in tables:
        return 0.0
    return float(tables["hatchery"]["hatchery"].iloc[-settings.hatchery_years :].mean())
