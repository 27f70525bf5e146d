"""SAM in a closed loop: the data that one of its draws would give, and a quick refit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.engines.laplace import Guide
from stockstan.engines.problem import Run
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.closed_loop import life_in, outline, recorded
from stockstan.models.age_structured.population import AgeHarvest, AgePopulation
from stockstan.models.assessment import Assessment, point_value
from stockstan.models.extend import Observations, with_index_rows
from stockstan.models.interface import Estimate
from stockstan.models.operating import Refit, for_refit
from stockstan.models.sam.model import MODEL
from stockstan.models.sam.observations import surveys
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.priors import Guess
from stockstan.models.sam.results import Solution
from stockstan.models.sam.stan_data import layout_of
from stockstan.models.stated_biology import M_SCALE


@dataclass(frozen=True)
class SamDraw:
    posterior: Posterior

    def population(self, runs: int, years: int, rng: np.random.Generator | None) -> AgePopulation:
        return AgePopulation(self.posterior.history, runs, years, rng)

    def observer(
        self, rows: pd.DataFrame, catch_cv: float, rng: np.random.Generator
    ) -> "SamObserver":
        return SamObserver(self.posterior, rows, rng)


class SamObserver:
    """Each year is laid out as a fit of that year alone, so it has the fit's own errors."""

    def __init__(self, draw: Posterior, rows: pd.DataFrame, rng: np.random.Generator) -> None:
        self._rows, self._rng, self._stock = rows, rng, with_index_rows(draw.stock, rows)
        # The biology of a simulated year already has the draw's own M.
        values = {name: x for name, x in draw.values.items() if name != M_SCALE}
        unscaled = replace(draw.parameters, catch_scale=[""])
        self._draw = replace(draw, values=values, parameters=unscaled)
        last = draw.design.catch_rows.drop_duplicates("age", keep="last")
        self._catch_rows = last.sort_values("age").reset_index(drop=True)

    def observe(self, harvest: AgeHarvest) -> Observations:
        year = self._of_year(harvest)
        design, place = year.design, year.design.surveys.rows["place"].to_numpy(int)
        caught, (indices, expected) = design.catch[0].copy(), np.empty((2, len(place)))
        with np.errstate(divide="ignore", invalid="ignore"):  # in a year without fishing
            caught[~np.isnan(caught)] = np.nan_to_num(year.catch().simulate(self._rng)[0])
            if len(place):
                fitted = year.index()
                indices[place] = fitted.simulate(self._rng)[0]
                expected[place] = np.exp(fitted.log_median[0])
        return recorded(harvest, caught, indices, expected)

    def _of_year(self, harvest: AgeHarvest) -> Posterior:
        design, year, life = self._draw.design, harvest.state.year, life_in(harvest)
        rows, whole = self._rows[self._rows["year"] == year], design.surveys
        rows = rows.assign(place=np.arange(len(rows)))
        if len(rows):
            measured = surveys(self._stock, rows, [year], design.ages, life, whole.rows)
        else:
            measured = replace(whole.only(np.empty(0, int)), rows=whole.rows[:0].assign(place=0))
        design = replace(
            design,
            years=[year],
            catch=np.where(np.isin(design.ages, self._catch_rows["age"]), 1.0, np.nan)[None],
            catch_rows=self._catch_rows.assign(year=year),
            biology=replace(design.biology, by_year=life),
            surveys=measured,
        )
        numbers, f = harvest.state.numbers[:, None], harvest.f[:, None]
        return replace(self._draw, design=design, numbers=numbers, f=f)


def draws_of(fit: Assessment) -> Callable[[int], SamDraw]:
    every = Posterior.of(fit).for_forecast()
    return lambda number: SamDraw(every[number : number + 1])


@dataclass(frozen=True)
class Start:
    states: Guess
    typical: Mapping[Any, float]
    guide: Guide | None


def refit(stock: Stock, run: Run, start: Start | None = None) -> Refit:
    layout = layout_of(for_refit(stock))
    if start is not None:
        years = layout.design.years
        states = start.states.in_years(years[0], years)
        layout = replace(layout, earlier=states, start=start.typical, guide=start.guide)
    found = MODEL.estimate_of(layout, run)
    own, centre = found.own, found.own.posterior.centre
    fit = _outline(found) if centre.at_maximum else models.summarise(found)
    states = Guess(centre.numbers[0], centre.f[0] / centre.design.is_open)
    return Refit(fit, found.population, len(own.posterior.f), Start(states, own.typical, own.guide))


def _outline(found: Estimate[Solution]) -> Assessment:
    sampled, centre = found.own.sampled, found.own.posterior.centre
    fit = replace(
        outline(found, centre.history),
        parameters={name: point_value(x[0]) for name, x in centre.values.items()},
        engine=sampled.engine,
        diagnostics=sampled.diagnostics,
    )
    # The standard errors show which bounds hold, and only a user's own bound can be a fault.
    complete = found.own.completed
    return complete(fit) if complete and found.stock.config.priors else fit
