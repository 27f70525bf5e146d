"""Predict the indices of a year that a fit has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.core.seeds import Stream
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgeHarvest, AgePopulation, AgeState
from stockstan.models.age_structured.reference import reference_points
from stockstan.models.assessment import Assessment
from stockstan.models.interface import IndexPrediction, Replicate
from stockstan.models.priors import parameter_name
from stockstan.models.sam.design import usable_indices
from stockstan.models.sam.layout import layout_of
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.surveys import surveys
from stockstan.models.sampled import Fitted

_COLUMNS = ["index", "year", "month", "age", "value"]


def predict_indices(posterior: Posterior, full: Stock, year: int) -> IndexPrediction:
    rows = _held_out(posterior, full, year)
    if rows.empty:
        return IndexPrediction.of_nothing(len(posterior.f))
    rng = Stream.HINDCAST.of(posterior.stock.config.sampler.seed)
    harvest = _carried_to(posterior, full, year, rng)
    design = posterior.design
    # With M as given, since `index_at` applies each draw's scale.
    life = design.biology.in_future(year) if year > design.years[-1] else design.biology.by_year[-1]
    stock = _as_fitted(full, posterior.stock)
    measured = surveys(stock, rows[_COLUMNS], [year], design.ages, life[None], design.surveys.rows)
    # A peel may lack a block of catchability, or the SD of a kind of error, that `full` has.
    names = measured.rows[["q", "sigma", "alpha", "beta"]]
    known = names.isin(["", *posterior.values]).all(axis=1).to_numpy()
    measured, rows = measured.only(np.flatnonzero(known)), rows[known].reset_index(drop=True)
    if rows.empty:
        return IndexPrediction.of_nothing(len(posterior.f))

    def predicted(draws: Posterior, fished: AgeHarvest) -> IndexPrediction:
        fitted = draws.index_at(measured, fished.state.numbers[:, None], fished.f[:, None])
        return IndexPrediction(rows[_COLUMNS], fitted.log_median, fitted.sigma)

    if not posterior.at_maximum:
        return predicted(posterior, harvest)
    best = posterior.centre
    at_estimate = predicted(best, _carried_to(best, full, year, None))
    return replace(predicted(posterior, harvest), at_estimate=at_estimate)


def _as_fitted(full: Stock, peel: Stock) -> Stock:
    """All the data, with the peel's groups and plus groups, which differ if it lacks an age."""
    indices = {
        name: peel.index(name).model_copy(
            update={"catchability_breaks": full.index(name).catchability_breaks}
        )
        for name in peel.index_names
    }
    return replace(full, config=full.config.model_copy(update={"indices": indices}))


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
            f = _f_that_takes(state, f, _true_catch(full, state.year))
        if state.year >= year:
            return state.fish_at(f)
        state = state.fish_at(f).next_year()


def _true_catch(full: Stock, year: int) -> Floats:
    """By age. It is unknown in a year whose factor is estimated, as only later data tell that."""
    reported = full.tables["catch_at_age"].reindex([year]).to_numpy(float)[0]
    if year not in full.config.sam.catch_scaling_years:
        return reported
    scale = layout_of(full).parameters.priors.get(parameter_name("catch_scale", str(year)))
    return reported * (scale.a if scale and scale.is_fixed else np.nan)


def _f_that_takes(state: AgeState, f: Floats, catch: Floats) -> Floats:
    """`f` scaled to take the catch's weight, over the fished ages that have one."""
    numbers = np.where(f.any(axis=0), catch, 0)
    if not (numbers > 0).any():
        return f
    return state.f_that_takes(
        f, np.nan_to_num(numbers), state.schedule.catch_weight * (numbers > 0)
    )


def replicate(fit: Assessment, rng: np.random.Generator) -> Replicate:
    """The draw's numbers and F are the truth. What the fit took as missing stays as it was."""
    every = Posterior.of(fit)
    draw = 0 if every.at_maximum else int(rng.integers(len(every.f)))
    posterior = every[draw : draw + 1]
    tables = {
        **fit.stock.tables,
        "catch_at_age": _new_catch(fit.stock.tables["catch_at_age"], posterior.catch(), rng),
        "indices": _new_indices(fit.stock.tables["indices"], posterior.index(), rng),
    }
    tables.pop("catch", None)  # unused by SAM, and no longer the sum of the catch at age
    stock, history = replace(fit.stock, tables=tables, hashes={}), posterior.history
    return Replicate.of_draw(stock, history.years, history.series(), reference_points(history))


def _new_catch(table: pd.DataFrame, fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    values = table.to_numpy(float, copy=True)
    row = table.index.get_indexer(fitted.rows["year"])
    values[row, table.columns.get_indexer(fitted.rows["age"])] = fitted.simulate(rng)[0]
    return pd.DataFrame(values, table.index, table.columns)


def _new_indices(table: pd.DataFrame, fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    new = fitted.rows.rename(columns={"series": "index"}).assign(new=fitted.simulate(rng)[0])
    joined = table.merge(new, on=["index", "year", "month", "age"], how="left")
    return table.assign(value=joined["new"].fillna(joined["value"]).to_numpy())
