"""A delay-difference model in a closed loop: the data that a draw would give, and a quick refit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.core.arrays import Floats
from stockstan.engines.diagnostics import MANY_DIVERGENCES
from stockstan.engines.problem import Run
from stockstan.engines.warmup.resumed import Learned
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.delay import yearly
from stockstan.models.delay.catches import Calendar
from stockstan.models.delay.design import Design, Terms
from stockstan.models.delay.model import estimate_of
from stockstan.models.delay.observations import fitted_mean_weights, log_mean_weight_in
from stockstan.models.delay.population import DelayHarvest, DelayPopulation
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.surveys import Surveys, surveys_of
from stockstan.models.extend import Observations, with_index_rows
from stockstan.models.interface import Estimate
from stockstan.models.operating import Refit, for_refit
from stockstan.models.sampled import Autocorrelation


@dataclass(frozen=True)
class DelayDraw:
    posterior: Posterior

    def population(self, runs: int, years: int, rng: np.random.Generator | None) -> DelayPopulation:
        return DelayPopulation(self.posterior, runs, years, rng)

    def observer(
        self, rows: pd.DataFrame, catch_cv: float, rng: np.random.Generator
    ) -> "DelayObserver":
        return DelayObserver(self.posterior, rows, rng)


class DelayObserver:
    """The errors of the indices and of the mean weight go on from the draw's last real ones."""

    def __init__(self, draw: Posterior, rows: pd.DataFrame, rng: np.random.Generator) -> None:
        design, (for_indices, self._rng) = draw.design, rng.spawn(2)
        self._draw, self._first_year = draw, design.calendar.first_year
        stock = with_index_rows(design.stock, rows)
        # A year more, as the months of a value may reach into the next.
        last = int(rows["year"].max()) + 1 if len(rows) else design.calendar.years[-1]
        self._calendar = Calendar.spanning(stock, self._first_year, last)
        every = pd.concat(
            [design.surveys.rows.assign(place=-1), rows.assign(place=range(len(rows)))]
        )
        surveys = surveys_of(stock, self._calendar, every, design.calendar.years)
        self._terms, places = Terms.of(surveys, draw.life), surveys.rows["place"].to_numpy()
        self._rows, self._years = (
            np.argsort(places)[len(design.surveys.rows) :],
            rows["year"].to_numpy(),
        )
        self._level = draw.log_index(surveys, np.ones((1, len(places))))[0]
        self._power = draw.by_observation(surveys.responses.power)[0]
        self._errors = self._index_errors(surveys, for_indices)
        self._weight_error, self._weight_year = 0.0, 0
        if weights := fitted_mean_weights(draw):
            self._weight_error = np.log(design.mean_weights.values[-1]) - weights.log_median[0, -1]
            self._weight_year = int(design.mean_weights.years[-1])

    def observe(self, harvest: DelayHarvest) -> Observations:
        year, sigma = harvest.state.year, self._draw.parameters["sigma_c"][0]
        own = self._rows[self._years == year]
        measured = np.maximum(self._measured(harvest)[own], 1e-300) if len(own) else np.empty(0)
        expected = np.exp(self._level[own] + self._power[own] * np.log(measured))
        catch = harvest.run.step_catch[0] * self._rng.lognormal(0, sigma, harvest.f.size)
        indices = expected * np.exp(self._errors[own])
        return Observations(year, catch, indices, expected, self._mean_weight(harvest))

    def _index_errors(self, surveys: Surveys, rng: np.random.Generator) -> Floats:
        draw, real = self._draw, self._draw.design.surveys
        errors = (real.log_values - draw.log_index(real, draw.history.measured)) / draw.index_sigma(
            real
        )
        independent = np.empty((1, len(surveys.rows)))
        independent[:, surveys.rows["place"].to_numpy() < 0] = draw.index_errors.whitened(errors)
        independent[:, self._rows] = rng.standard_normal(len(self._rows))
        chain = Autocorrelation.of(draw.optional("index_correlation"), surveys.gaps)
        return (draw.index_sigma(surveys) * chain.coloured(independent))[0]

    def _measured(self, harvest: DelayHarvest) -> Floats:
        """Right for the values of its year only. Months of the next year have this year's F."""
        life, steps = harvest.state.population.life, self._calendar.steps
        years = [harvest, harvest.next_year(harvest.state.hatchery).fish_at(harvest.f)]
        states = np.ones((1, self._calendar.n_steps + 2 * steps, harvest.run.states.shape[-1]))
        f, first = np.zeros(states.shape[:2]), (harvest.state.year - self._first_year) * steps
        states[:, first : first + 2 * steps] = np.hstack([year.run.states for year in years])
        f[:, first : first + 2 * steps] = np.tile(harvest.f, 2)
        return self._terms.measured(states, life.mortality(f))[0]

    def _mean_weight(self, harvest: DelayHarvest) -> float:
        draw, normal, year = self._draw, self._rng.standard_normal(), harvest.state.year
        if not draw.design.mean_weights:
            return np.nan
        carried = draw.optional("weight_correlation")[0] ** (year - self._weight_year)
        fresh = draw.parameters["sigma_weight"][0] * np.sqrt(1 - carried**2) * normal
        self._weight_error, self._weight_year = carried * self._weight_error + fresh, year
        if not harvest.catch[0] > 0:
            return np.nan
        log_median = log_mean_weight_in(draw, harvest.state.population.life, harvest.run, harvest.f)
        return float(np.exp(log_median[0, 0] + self._weight_error))


def draws_of(fit: Assessment) -> Callable[[int], DelayDraw]:
    every = Posterior.of(fit)
    return lambda number: DelayDraw(every[number : number + 1])


@dataclass(frozen=True)
class Start:
    typical: dict[str, float]
    learned: Learned | None  # the yearly model's sampler goes on from this


def refit(stock: Stock, run: Run, start: Start | None = None) -> Refit:
    """A yearly fit goes on from the earlier one if it can. Any other is a quick run."""
    design = Design.of(for_refit(stock))
    if design.calendar.monthly:
        found = estimate_of(replace(design, start=start.typical if start else {}), run)
    else:
        found = _going_on(design, run, start.learned if start else None) or estimate_of(design, run)
    posterior, sampled = found.own
    learned = None if design.calendar.monthly else yearly.learned(design, sampled)
    following = Start(posterior.typical(), learned)
    return Refit(models.summarise(found), found.population, len(posterior), following)


def _going_on(design: Design, run: Run, learned: Learned | None) -> Estimate | None:
    """A short run that fails has still learned of the new data, so a longer one goes on from it."""
    if learned is None:
        return None
    for length in (1, 2):
        found = estimate_of(design, run, replace(learned, length=length))
        posterior, sampled = found.own
        diverging = sampled.diagnostics["divergences"] / len(posterior)
        if found.converged and diverging <= MANY_DIVERGENCES:
            return found
        learned = yearly.learned(design, sampled)
    return None
