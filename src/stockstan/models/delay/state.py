"""One year of a delay-difference stock's future: its start, and its fishing."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Nature, Opening, Year, f_for_catches, run_year

if TYPE_CHECKING:
    from stockstan.models.delay.population import DelayPopulation

_MOST_CARRIED = 1000  # a factor on recruits; a known year class of 0 must not end all later ones


@dataclass(frozen=True)
class DelayState:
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

    @property
    def pattern(self) -> Floats:
        return self.population.pattern

    @property
    def current_f(self) -> Floats:
        return self.population.current_f

    @property
    def given_f(self) -> Floats | None:
        stocks = self.population
        if stocks.first_catches is None or self.year > stocks.first_year:
            return None
        catches = stocks.first_catches
        return f_for_catches(stocks.life, self.opening, catches, self.current_f, self._nature)

    def mean_f(self, f: Floats) -> Floats:
        return f.sum(axis=1)

    def fish(self, effort: Floats | None) -> "DelayHarvest":
        if effort is None:
            return self.fish_at(self.current_f)
        return self.fish_at(np.asarray(effort)[..., None] * self.pattern)

    def fish_at(self, f: Floats) -> "DelayHarvest":
        year = run_year(self.population.life, self.opening, f, self._nature)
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
    def _drawn(self) -> Nature:
        stocks, year = self.population, self.year - self.population.first_year
        factor = stocks.recruitment_factors[year] * np.exp(self.carried)
        return Nature(stocks.future_curve, factor, self.hatchery, stocks.survival_deviations[year])

    @property
    def _nature(self) -> Nature:
        drawn = self._drawn
        if self.known_recruits is None:
            return drawn
        return Nature(None, 0 * drawn.factor, self.known_recruits, drawn.survival_deviation)


@dataclass(frozen=True)
class DelayHarvest:
    state: DelayState
    f: Floats
    run: Year

    @property
    def catch(self) -> Floats:
        return self.run.step_catch.sum(axis=1)

    @property
    def landings(self) -> None:
        return None

    @property
    def biomass(self) -> Floats:
        return self.run.step_biomass.mean(axis=1)

    @property
    def ssb(self) -> Floats:
        return self.run.ssb

    @property
    def recruits(self) -> Floats:
        return self.run.recruits

    @property
    def fishing_mortality(self) -> Floats:
        return self.f.sum(axis=1)

    def next_year(self, hatchery: float = 0.0, recruits: float | None = None) -> DelayState:
        stocks, year = self.state.population, self.state.year + 1
        carried = self.state.carried_on(self.f)
        return DelayState(stocks, year, self.run.closing, self.f, hatchery, recruits, carried)
