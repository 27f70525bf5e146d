"""Run a fit's futures under a way of fishing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockstan.advice.futures import Futures
from stockstan.advice.levels import Levels
from stockstan.advice.rule import share_of_target
from stockstan.arrays import Floats
from stockstan.biology.solve import find_root
from stockstan.models.hatchery import future_hatchery
from stockstan.models.interface import Harvest, State


@dataclass(frozen=True)
class Scenario:
    """From the rule's first year: the rule at `beta`, a fixed `catch`, or with neither current F.

    With both, the catch is taken in that first year and the rule follows.
    """

    beta: float | None = None
    catch: float | None = None
    hatchery: bool = True

    @property
    def name(self) -> str:
        if self.beta is None:
            name = "current F" if self.catch is None else f"catch {self.catch:.12g}"
        else:
            name = f"{'' if self.catch is None else 'ABC, then '}beta {self.beta:.12g}"
        return name if self.hatchery else f"{name}, no hatchery"


class Year(NamedTuple):
    year: int
    harvest: Harvest
    effort: Floats | None  # None at current F
    wanted_catch: float | None


class Projector:
    def __init__(self, futures: Futures, levels: Levels) -> None:
        fit = futures.fit
        self.futures, self.levels = futures, levels
        self.settings = fit.stock.config.projection
        self.hatchery = future_hatchery(fit.stock.config, fit.tables)
        start = futures.stocks.start().year
        self.years = range(start, start + self.settings.years)
        self.first_year = (
            start + 1 if self.settings.first_year is None else self.settings.first_year
        )
        self._check()

    def run(self, scenario: Scenario) -> Iterator[Year]:
        state = self.futures.population.start(*self._recruits(scenario, self.years[0]))
        for year in self.years:
            wanted = self._wanted_catch(scenario, year)
            if wanted is not None:
                effort: Floats | None = self._effort_for(state, wanted)
            elif scenario.beta is not None and year >= self.first_year:
                target, limit, ban = self._rule
                effort = scenario.beta * share_of_target(state.ssb, limit, ban) * target
            else:
                effort = None
            harvest = state.fish(effort)
            yield Year(year, harvest, effort, wanted)
            if year < self.years[-1]:
                state = harvest.next_year(*self._recruits(scenario, year + 1))

    def first_year_of(self, scenario: Scenario) -> Year:
        return next(year for year in self.run(scenario) if year.year == self.first_year)

    @cached_property
    def _rule(self) -> list[Floats]:
        levels = self.levels
        each = (levels.target_effort, levels.ssb("ssb_limit"), levels.ssb("ssb_ban"))
        return [self.futures.by_run(values) for values in each]

    def _wanted_catch(self, scenario: Scenario, year: int) -> float | None:
        if year == self.first_year or (year > self.first_year and scenario.beta is None):
            return scenario.catch
        return None

    def _effort_for(self, state: State, catch: float) -> Floats:
        """The highest effort where the stock cannot give that much."""
        highest = np.sqrt(self.futures.by_run(self.levels.highest_effort))
        return find_root(lambda root: state.fish(root**2).catch - catch, 0.0, highest, 1e-8) ** 2

    def _recruits(self, scenario: Scenario, year: int) -> tuple[float, float | None]:
        """The year's hatchery recruits, and all its recruits if they are known."""
        known = self.settings.known_recruits.get(year)
        hatchery = self.hatchery if scenario.hatchery or year < self.first_year else 0.0
        return hatchery, None if known is None else known.value - self.hatchery + hatchery

    def _check(self) -> None:
        stock, span = self.futures.fit.stock, f"{self.years[0]} to {self.years[-1]}"
        if self.first_year not in self.years:
            key = "years" if self.first_year > self.years[-1] else "first_year"
            message = (
                f"the rule's first year, {self.first_year}, is not within the projection, {span}"
            )
            raise stock.config_error(f"projection.{key}", message)
        for year, known in self.settings.known_recruits.items():
            key = f"projection.known_recruits.{year}"
            if year not in self.years:
                raise stock.config_error(key, f"is not a year of the projection, {span}")
            if known.deviation is not None and "autocorrelation" not in self.futures.fit.parameters:
                message = "only a VPA with a stock-recruit curve carries a deviation on"
                raise stock.config_error(f"{key}.deviation", message)
            if known.value <= self.hatchery:
                message = f"includes the {self.hatchery:.4g} hatchery recruits, so it must be more"
                raise stock.config_error(key, message)
