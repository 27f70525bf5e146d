"""One year of an age-structured stock's future: its start, and its fishing."""

# The attributes of the interface are worked out when first asked for, and never set.
# mypy: disable-error-code="override"

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import Schedule, max_f_multiplier
from stockstan.biology.solve import find_root
from stockstan.models.interface import Harvest, State

if TYPE_CHECKING:
    from stockstan.models.age_structured.population import AgePopulation

Known = Floats | float | None  # a year's recruits, hatchery fish included


@dataclass(frozen=True)
class AgeState(State):
    population: "AgePopulation"
    year: int
    schedule: Schedule
    numbers: Floats
    past_ssb: tuple[Floats, ...]  # of as many years as the recruits are old, earliest first
    deviation: Floats
    last_f: Floats
    recruit_factor: Floats | None = None  # wild over median recruits; None if they are known
    hatchery: float = 0.0

    @cached_property
    def ssb(self) -> Floats:
        return self.ssb_at(self.current_f)

    @cached_property
    def current_f(self) -> Floats:
        return self.population.current_f if self.population.walk is None else self.last_f

    @cached_property
    def selectivity(self) -> Floats:
        population = self.population
        if population.walk is None:
            return population.selectivity
        walked = population.walk[self.year - population.history.years[-1]]
        return (walked.T * self.mean_f(population.selectivity) / self.mean_f(walked)).T

    def mean_f(self, f: Floats) -> Floats:
        return self.population.history.mean_f(f)

    def ssb_at(self, f: Floats) -> Floats:
        return _total(self.numbers, self.schedule.spawning_weight(f))

    def parents(self, f: Floats) -> Floats:
        """The SSB that this year's recruits come from."""
        return self.past_ssb[0] if self.past_ssb else self.ssb_at(f)

    def f_that_takes(self, f: Floats, catch: Floats, weight: Floats) -> Floats:
        """The multiple of `f` whose catch at age has the same total as `catch`, by `weight`."""

        def excess(f_multiplier: Floats) -> Floats:
            return (self.numbers * self.schedule.caught(f * f_multiplier[:, None]) - catch) @ weight

        return f * find_root(excess, np.zeros(len(f)), max_f_multiplier(f))[:, None]

    def fish_at(self, f: Floats) -> "AgeHarvest":
        """Fish the year at this F at age."""
        if (
            self.past_ssb
            or self.recruit_factor is None
            or not self.schedule.f_before_spawning.any()
        ):
            return AgeHarvest(self, f)
        # Recruits of age 0 come from the spawners that this year's fishing leaves.
        numbers = self.numbers.copy(order="F")
        median = self.population.recruiting.median(self.parents(f))
        numbers[:, 0] = median * self.recruit_factor + self.hatchery
        return AgeHarvest(replace(self, numbers=numbers), f)


@dataclass(frozen=True)
class AgeHarvest(Harvest):
    state: AgeState
    f: Floats

    @cached_property
    def catch(self) -> Floats:
        return _total(self._caught, self.state.schedule.catch_weight)

    @cached_property
    def landings(self) -> Floats | None:
        landed = self.state.population.landed.get(self.state.year)
        weight = self.state.schedule.catch_weight
        return None if landed is None else _total(self._caught, weight * landed)

    @property
    def _caught(self) -> Floats:
        caught = self.state.schedule.caught(self.f)
        return np.multiply(caught, self.state.numbers, out=caught)

    @cached_property
    def ssb(self) -> Floats:
        state = self.state
        return state.ssb_at(self.f) if state.schedule.f_before_spawning.any() else state.ssb

    @cached_property
    def biomass(self) -> Floats:
        return _total(self.state.numbers, self.state.schedule.weight)

    @cached_property
    def recruits(self) -> Floats:
        return self.state.numbers[:, 0]

    @cached_property
    def fishing_mortality(self) -> Floats:
        return self.state.mean_f(self.f)

    def next_year(self, hatchery: float = 0.0, recruits: Known = None) -> AgeState:
        state, population = self.state, self.state.population
        numbers = state.schedule.survivors(state.numbers, self.f)
        ahead, f = state.year - population.history.years[-1], self.f
        if population.survival_noise is not None:
            numbers *= population.survival_noise[ahead]
        if population.f_steps is not None:
            f = f * population.f_steps[ahead]
        past_ssb = (*state.past_ssb, self.ssb)[1:]
        year = state.year + 1
        schedule = population.by_run(population.history.biology.in_future(year), year)
        following = AgeState(population, year, schedule, numbers, past_ssb, state.deviation, f)
        return population.arrive(following, numbers, hatchery, recruits)


def _total(numbers: Floats, weight: Floats) -> Floats:
    return np.einsum("...a,...a->...", numbers, weight)
