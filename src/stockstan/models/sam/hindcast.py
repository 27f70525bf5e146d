"""Predict the indices of a year that a fit has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import AT_AGE, max_effort
from stockstan.biology.solve import find_root
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgeHarvest, AgePopulation, AgeState
from stockstan.models.interface import IndexPrediction
from stockstan.models.sam.design import usable_indices
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.surveys import surveys

_STREAM = 2  # keeps the process errors apart from the seed's other uses
_COLUMNS = ["index", "year", "month", "age", "value"]


def predict_indices(posterior: Posterior, full: Stock, year: int) -> IndexPrediction:
    rows = _held_out(posterior, full, year)
    if rows.empty:
        return _nothing(posterior, rows)
    rng = np.random.default_rng([posterior.stock.config.sampler.seed, _STREAM])
    harvest = _carried_to(posterior, full, year, rng)
    schedule = harvest.state.schedule
    one_year = replace(schedule, **{name: getattr(schedule, name)[None] for name in AT_AGE})
    design = posterior.design
    measured = surveys(full, rows[_COLUMNS], [year], design.ages, one_year, design.surveys.rows)
    # A peel may lack a block of catchability, or the SD of a kind of error, that `full` has.
    names = measured.rows[["q", "sigma", "alpha", "beta"]]
    known = names.isin(["", *posterior.values]).all(axis=1).to_numpy()
    measured, rows = measured.only(np.flatnonzero(known)), rows[known].reset_index(drop=True)
    if rows.empty:
        return _nothing(posterior, rows)

    def predicted(draws: Posterior, fished: AgeHarvest) -> IndexPrediction:
        fitted = draws.index_at(measured, fished.state.numbers[:, None], fished.f[:, None])
        return IndexPrediction(rows[_COLUMNS], fitted.log_median, fitted.sigma)

    if not posterior.at_maximum:
        return predicted(posterior, harvest)
    best = posterior.centre
    at_estimate = predicted(best, _carried_to(best, full, year, None))
    return replace(predicted(posterior, harvest), at_estimate=at_estimate)


def _nothing(posterior: Posterior, rows: pd.DataFrame) -> IndexPrediction:
    return IndexPrediction(rows[_COLUMNS], *np.empty((2, len(posterior.f), 0)))


def _held_out(posterior: Posterior, full: Stock, year: int) -> pd.DataFrame:
    """The year's observations, index by index, at the ages that the fit has seen."""
    rows = usable_indices(full, posterior.design.ages, [])
    seen = posterior.design.surveys.rows[["index", "age"]].drop_duplicates()
    rows = rows[rows["year"] == year].merge(seen, on=["index", "age"])
    return rows.sort_values("index", kind="stable").reset_index(drop=True)


def _carried_to(
    posterior: Posterior, full: Stock, year: int, rng: np.random.Generator | None
) -> AgeHarvest:
    """Carry each draw on to `year`, taking every catch that the fit has not seen."""
    history = posterior.history
    state = AgePopulation(history, len(history.f), year - int(history.years[-1]), rng).last_state()
    f = history.f[:, -1]
    while True:
        if state.year > history.last_catch_year:
            f = _f_that_takes(state, f, full.tables["catch_at_age"].reindex([state.year]))
        if state.year >= year:
            return state.fish_at(f)
        state = state.fish_at(f).next_year()


def _f_that_takes(state: AgeState, f: Floats, catch: pd.DataFrame) -> Floats:
    """`f` scaled to take the catch's weight, over the ages that have one."""
    numbers = catch.to_numpy(float)[0]
    if not (numbers > 0).any():
        return f
    weight = state.schedule.catch_weight * (numbers > 0)

    def excess(effort: Floats) -> Floats:
        caught = state.numbers * state.schedule.caught(f * effort[:, None])
        return caught @ weight - np.nan_to_num(numbers) @ weight

    return f * find_root(excess, np.zeros(len(f)), max_effort(f))[:, None]
