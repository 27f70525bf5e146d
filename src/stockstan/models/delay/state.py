"""One year of a delay-difference stock's future: its start, and its fishing."""

# The attributes of the interface are worked out when first asked for, and never set.
# mypy: disable-error-code="override"

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Opening, Processes, Year, f_for_catches, run_year
from stockstan.models.interface import Harvest, State

if TYPE_CHECKING:
    from stockstan.models.delay.population import DelayPopulation

_MOST_CARRIED = 1000  # a factor on recruits; a known year class of 0 must not end all later ones


@dataclass(frozen=True)
class DelayState(State):
    population: "DelayPopulation"
    year: int
    opening: Opening
    last_f: Floats
    hatchery: float
    known_recruits: float | None
    carried: Floats | float = 0.0  # what earlier known recruits add to this year's log deviation

    @cached_property
    def ssb(self) -> Floats:
        return self.fish(None).ssb

    @cached_property
    def selectivity(self) -> Floats:
        return self.population.selectivity

    @cached_property
    def current_f(self) -> Floats:
        return self.population.current_f

    @cached_property
    def given_f(self) -> Floats | None:
        stocks = self.population
        if stocks.first_catches is None or self.year > stocks.first_year:
            return None
        return self.f_for(np.array(stocks.first_catches))

    def mean_f(self, f: Floats) -> Floats:
        return f.sum(axis=1)

    def f_for(self, catches: Floats) -> Floats:
        """The F that takes each step's catch, and repeats the last year's where that is NaN."""
        return f_for_catches(
            self.population.life, self.opening, catches, self.last_f, self._processes
        )

    def fish_at(self, f: Floats) -> "DelayHarvest":
        year = run_year(self.population.life, self.opening, f, self._processes)
        return DelayHarvest(self, f, year)

    def carried_on(self, f: Floats) -> Floats | float:
        """Next year's `carried`. Known recruits replace the deviation that was drawn for them."""
        stocks, carried = self.population, self.carried
        if stocks.future_curve is None or not stocks.correlation.any():
            return 0.0
        if self.known_recruits is not None:
            drawn = run_year(stocks.life, self.opening, f, self._drawn).recruits - self.hatchery
            ratio = (self.known_recruits - self.hatchery) / np.maximum(drawn, 1e-300)
            carried = carried + np.log(np.clip(ratio, 1 / _MOST_CARRIED, _MOST_CARRIED))
        return stocks.correlation * carried

    @property
    def _drawn(self) -> Processes:
        stocks, year = self.population, self.year - self.population.first_year
        factor = stocks.recruitment_factors[year] * np.exp(self.carried)
        return Processes(
            stocks.future_curve, factor, self.hatchery, stocks.survival_deviations[year]
        )

    @property
    def _processes(self) -> Processes:
        drawn = self._drawn
        if self.known_recruits is None:
            return drawn
        return Processes(None, 0 * drawn.factor, self.known_recruits, drawn.survival_deviation)


class DelayHarvest(Harvest):
    def __init__(self, state: DelayState, f: Floats, run: Year) -> None:
        self.state, self.f, self.run = state, f, run
        self.catch, self.biomass = run.step_catch.sum(axis=1), run.step_biomass.mean(axis=1)
        self.ssb, self.recruits, self.fishing_mortality = run.ssb, run.recruits, f.sum(axis=1)

    def next_year(self, hatchery: float = 0.0, recruits: float | None = None) -> DelayState:
        stocks, year = self.state.population, self.state.year + 1
        carried = self.state.carried_on(self.f)
        return DelayState(stocks, year, self.run.closing, self.f, hatchery, recruits, carried)
