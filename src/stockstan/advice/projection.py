"""Run a fit's simulations under a way of fishing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stockstan.advice.fishery import Fishery, Year
from stockstan.advice.levels import Levels
from stockstan.advice.rule import share_of_target
from stockstan.advice.settings import check_settings, check_years, known_catches
from stockstan.advice.simulations import Simulations
from stockstan.arrays import Floats
from stockstan.messages import Message, phrase, verbatim
from stockstan.models.hatchery import future_hatchery
from stockstan.models.interface import State


@dataclass(frozen=True)
class Scenario:
    """From the rule's first year: the rule at `beta`, a fixed `catch`, or with neither current F.

    With both, the catch is taken in that first year and the rule follows. An `option` is one of
    the config's: it sets the F of that first year, which later years keep.
    """

    beta: float | None = None
    catch: float | None = None
    hatchery: bool = True
    option: str | None = None

    @cached_property
    def name(self) -> str:
        """What the files call it."""
        return str(self.label)

    @property
    def label(self) -> Message:
        if self.option is not None:
            return verbatim(self.option)
        if not self.hatchery:
            return phrase("{scenario}, no hatchery", scenario=replace(self, hatchery=True).label)
        if self.beta is not None and self.catch is not None:
            return phrase("ABC, then beta {beta:.12g}", beta=self.beta)
        if self.beta is not None:
            return phrase("beta {beta:.12g}", beta=self.beta)
        if self.catch is not None:
            return phrase("catch {catch:.12g}", catch=self.catch)
        return phrase("current F")


class Projector:
    def __init__(self, simulations: Simulations) -> None:
        stock = simulations.fit.stock
        check_settings(stock)
        self.simulations, self.levels = simulations, Levels(simulations)
        self.fit, self.stock, self.settings = simulations.fit, stock, stock.config.projection
        self.hatchery = future_hatchery(stock.config, simulations.fit.tables)
        start = simulations.stocks.start().year
        self.years = range(start, start + self.settings.years)
        self.first_year = (
            start + 1 if self.settings.first_year is None else self.settings.first_year
        )
        self.known_catches = known_catches(stock, start)
        check_years(stock, self.years, self.first_year)
        for year, known in self.settings.known_recruits.items():
            if known.value <= self.hatchery:
                message = f"includes the {self.hatchery:.4g} hatchery recruits, so it must be more"
                raise stock.config_error(f"projection.known_recruits.{year}", message)

    def run(self, scenario: Scenario) -> Iterator[Year]:
        yield from self._interim
        last = self._interim[-1] if self._interim else None
        for _ in range(self.first_year, self.years.stop):
            yield (last := self._after(last, scenario))

    def year_of(self, scenario: Scenario, year: int) -> Year:
        return next(found for found in self.run(scenario) if found.year == year)

    @cached_property
    def _interim(self) -> list[Year]:
        """The years before the rule, which all scenarios share."""
        years: list[Year] = []
        for _ in range(self.years[0], self.first_year):
            years.append(self._after(years[-1] if years else None, Scenario()))
        return years

    def _after(self, last: Year | None, scenario: Scenario) -> Year:
        if last is None:
            state = self.simulations.population.start(*self._recruits(scenario, self.years[0]))
        else:
            state = last.harvest.next_year(*self._recruits(scenario, last.year + 1))
        year = state.year
        if (known := self._known(state)) is not None:
            return known
        if year >= self.first_year:
            if scenario.option is not None:
                return self._option(state, scenario)
            if scenario.catch is not None and (year == self.first_year or scenario.beta is None):
                return Fishery.of_rule(state).taking(scenario.catch)
            if scenario.beta is not None:
                return self._under_rule(state, scenario.beta, last)
        return Year(year, state.fish(None))

    def _known(self, state: State) -> Year | None:
        year, ruled = state.year, state.year >= self.first_year
        if (f := state.given_f) is not None:
            return Year(year, state.fish_at(f), None, self.known_catches[year])
        if year in self.known_catches:
            fishery = Fishery.of_rule(state) if ruled else Fishery.current(state)
            return fishery.taking(self.known_catches[year])
        if year in self.settings.known_f:
            fishery = Fishery.of_options(state) if ruled else Fishery.current(state)
            return fishery.at_median_f(self.settings.known_f[year])
        return None

    def _option(self, state: State, scenario: Scenario) -> Year:
        option = self.settings.options[scenario.name]
        if state.year > self.first_year:
            return Fishery(state, state.last_f).at(1.0)
        if option.f_multiplier is not None:
            return Fishery(state, state.last_f).at(option.f_multiplier)
        fishery = Fishery.of_options(state)
        if option.f is not None:
            return fishery.at_median_f(option.f)
        if option.catch is not None:
            return fishery.taking(option.catch)
        assert option.next_ssb is not None
        return fishery.leaving(option.next_ssb, lambda y: self._after(y, scenario).harvest.ssb)

    def _under_rule(self, state: State, beta: float, last: Year | None) -> Year:
        rule, fishery = self.settings.rule, Fishery.of_rule(state)
        target, limit, ban = self._rule
        beta = rule.beta_by_year.get(state.year, beta)
        f_multiplier = beta * share_of_target(state.ssb, limit, ban) * target
        year, change = fishery.at(f_multiplier), rule.catch_change
        if change is None or (change.years is not None and state.year not in change.years):
            return year
        before = self._last_fitted_catch if last is None else last.harvest.catch
        least = 0 if change.down is None else (1 - change.down / 100) * before
        most = np.inf if change.up is None else (1 + change.up / 100) * before
        catch = np.clip(year.harvest.catch, least, most)
        f_multiplier = np.where(
            catch == year.harvest.catch, f_multiplier, fishery.factor_for(catch)
        )
        return fishery.at(f_multiplier)._replace(free_catch=year.harvest.catch)

    @property
    def _last_fitted_catch(self) -> float:
        return float(self.fit.series("catch")["estimate"][self.years[0] - 1])

    @cached_property
    def _rule(self) -> list[Floats]:
        levels = self.levels
        each = (levels.target_f_multiplier, levels.ssb("ssb_limit"), levels.ssb("ssb_ban"))
        return [self.simulations.by_run(values) for values in each]

    def _recruits(self, scenario: Scenario, year: int) -> tuple[float, float | None]:
        """The year's hatchery recruits, and all its recruits if they are known."""
        known = self.settings.known_recruits.get(year)
        hatchery = self.hatchery if scenario.hatchery or year < self.first_year else 0.0
        return hatchery, None if known is None else known.value - self.hatchery + hatchery
