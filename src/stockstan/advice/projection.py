"""Project one fit under a scenario, such as the control rule, and give each run's outcomes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from stockstan.advice import ices_rule
from stockstan.advice.ices_points import IcesLevels
from stockstan.advice.levels import Levels
from stockstan.advice.simulations import (
    Simulations,
    check_settings,
    check_years,
    first_ruled_year,
    is_ices,
    known_catches,
)
from stockstan.biology.per_recruit import MAX_F
from stockstan.biology.solve import find_root
from stockstan.core.arrays import Bools, Floats
from stockstan.core.messages import Message, phrase, verbatim
from stockstan.inputs.config.advice_keys import CatchOption
from stockstan.models.future_recruits import future_hatchery
from stockstan.models.interface import Harvest, State

KOBE = ("p_b_above_msy", "p_f_below_msy", "p_both")
_QUANTITIES = ("catch", "ssb", "biomass", "recruits", "fishing_mortality")

Runs = dict[str, Floats | Bools]  # a quantity, or whether something happened


def share_of_target(ssb: ArrayLike, limit: ArrayLike, ban: ArrayLike) -> Floats:
    """The share of the target F allowed: 0 up to the ban, 1 from the limit, a line between.

    Where the ban is not below the limit, the rule is a step at the ban.
    """
    above, width = np.subtract(ssb, ban), np.subtract(limit, ban)
    if np.min(width) > 0:  # as it nearly always is, and this way is twice as fast
        return np.clip(above / width, 0, 1)
    return np.where(width > 0, np.clip(above / np.where(width > 0, width, 1), 0, 1), above >= 0)


class Year(NamedTuple):
    year: int
    harvest: Harvest
    f_multiplier: Floats | None = None  # None unless F has the rule's selectivity
    wanted_catch: float | None = None
    free_catch: Floats | None = None  # the rule's own, in a year whose catch may change only so far


@dataclass(frozen=True)
class _Fishery:
    """A state, and the F that a factor multiplies."""

    state: State
    f: Floats
    f_multiplier: Floats | float | None = None  # that F over the rule's, if it is a multiple

    @classmethod
    def of_rule(cls, state: State) -> Self:
        return cls(state, state.selectivity, 1.0)

    @classmethod
    def current(cls, state: State) -> Self:
        """After a closure current F has no selectivity to scale, and takes the rule's."""
        fished = state.mean_f(state.current_f) > 0
        return cls(state, np.where(fished[:, None], state.current_f, state.selectivity))

    @classmethod
    def of_options(cls, state: State) -> Self:
        """The rule's selectivity at each run's current F, so that its uncertainty is kept."""
        f_multiplier = cls.current(state).mean_f / state.mean_f(state.selectivity)
        return cls(state, (state.selectivity.T * f_multiplier).T, f_multiplier)

    @cached_property
    def mean_f(self) -> Floats:
        return self.state.mean_f(self.f)

    def at(self, factor: Floats | float, wanted_catch: float | None = None) -> Year:
        harvest = self.state.fish_at((self.f.T * factor).T)
        f_multiplier = None if self.f_multiplier is None else np.asarray(self.f_multiplier * factor)
        return Year(self.state.year, harvest, f_multiplier, wanted_catch)

    def factor_for(self, catch: Floats | float) -> Floats:
        """Each run's own; that of the highest F where the stock cannot give so much."""
        highest = np.sqrt(MAX_F / self.mean_f)
        root = find_root(lambda x: self.at(x**2).harvest.catch - catch, 0.0, highest, 1e-8)
        # Of a stock that is all but gone, any F takes the same nothing: it is still fished hard.
        return np.where((root == 0) & (catch > 0), highest, root) ** 2

    def taking(self, catch: float) -> Year:
        return self.at(self.factor_for(catch), catch)

    def at_median_f(self, f: float) -> Year:
        return self.at(f / float(np.median(self.mean_f)))

    def leaving(self, ssb: float, next_ssb: Callable[[Year], Floats]) -> Year:
        """One factor for all runs, so that next year's median SSB is this, or as near as can be."""
        highest = np.sqrt(MAX_F / np.median(self.mean_f))

        def excess(root: Floats) -> Floats:
            return np.array(np.median(next_ssb(self.at(root**2))) - ssb)

        return self.at(find_root(excess, 0.0, highest, 1e-6) ** 2)


@dataclass(frozen=True)
class Scenario:
    """From the rule's first year: the rule at `beta`, a fixed `catch`, or with neither current F.

    With both, the catch is taken in that first year and the rule follows. An `option` is one of
    the config's or of ICES's: it sets the F of that first year, which later years keep.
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
            standard = self.option in ices_rule.OPTIONS
            return phrase(self.option) if standard else verbatim(self.option)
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
        self.simulations = simulations
        self.levels = IcesLevels(simulations) if is_ices(stock) else Levels(simulations)
        self.fit, self.stock, self.settings = simulations.fit, stock, stock.config.projection
        self.hatchery = future_hatchery(stock.config, simulations.fit.tables)
        start = simulations.stocks.start().year
        self.years = range(start, start + self.settings.years)
        self.first_year = first_ruled_year(stock, start)
        self.known_catches = known_catches(stock, start)
        self.pooled_with: list[tuple[Projector, float]] = [(self, 1.0)]  # and each one's share
        check_years(stock, self.years, self.first_year)
        for year, known in self.settings.known_recruits.items():
            if known.value <= self.hatchery:
                message = f"includes the {self.hatchery:.4g} hatchery recruits, so it must be more"
                raise stock.config_error(f"projection.known_recruits.{year}", message)

    @property
    def ruled(self) -> Scenario:
        """The scenario whose catch is advised."""
        rule = self.settings.rule
        return Scenario(option=ices_rule.RULE) if rule.is_ices else Scenario(rule.beta)

    @cached_property
    def options(self) -> dict[str, CatchOption]:
        """With ICES's rule its standard options, and then the config's."""
        if not isinstance(self.levels, IcesLevels):
            return self.settings.options
        points = self.levels.found.points
        standard = ices_rule.options(points, self.decision.f, self._status_quo_f)
        return standard | self.settings.options

    @cached_property
    def decision(self) -> ices_rule.Decision:
        """What ICES's rule makes of the advice year."""
        assert isinstance(self.levels, IcesLevels)
        fishery = _Fishery.of_options(self._start_after(self._last_interim, self.ruled))

        def ssb(f: float) -> float:
            return float(np.median(fishery.at_median_f(f).harvest.ssb))

        def next_ssb(f: float) -> float:
            return float(np.median(self._after(fishery.at_median_f(f), self.ruled).harvest.ssb))

        return ices_rule.decide(self.levels.found.points, ssb, next_ssb)

    @property
    def _status_quo_f(self) -> float:
        """That of the year before the advice."""
        if (last := self._last_interim) is not None:
            return float(np.median(last.harvest.fishing_mortality))
        return float(self.fit.series("fishing_mortality")["estimate"][self.first_year - 1])

    @property
    def _last_interim(self) -> Year | None:
        return self._interim[-1] if self._interim else None

    def run(self, scenario: Scenario) -> Iterator[Year]:
        yield from self._interim
        last = self._last_interim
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

    def _start_after(self, last: Year | None, scenario: Scenario) -> State:
        if last is None:
            return self.simulations.population.start(*self._recruits(scenario, self.years[0]))
        return last.harvest.next_year(*self._recruits(scenario, last.year + 1))

    def _after(self, last: Year | None, scenario: Scenario) -> Year:
        state = self._start_after(last, scenario)
        year = state.year
        if (known := self._known(state)) is not None:
            return known
        if year >= self.first_year:
            if scenario.option is not None:
                return self._option(state, scenario)
            if scenario.catch is not None and (year == self.first_year or scenario.beta is None):
                return _Fishery.of_rule(state).taking(scenario.catch)
            if scenario.beta is not None:
                return self._limited(state, scenario, last)
        return Year(year, state.fish(None))

    def _known(self, state: State) -> Year | None:
        year, ruled = state.year, state.year >= self.first_year
        if (f := state.given_f) is not None:
            return Year(year, state.fish_at(f), None, self.known_catches[year])
        if year in self.known_catches:
            fishery = _Fishery.of_rule(state) if ruled else _Fishery.current(state)
            return fishery.taking(self.known_catches[year])
        if year in self.settings.known_f:
            fishery = _Fishery.of_options(state) if ruled else _Fishery.current(state)
            return fishery.at_median_f(self.settings.known_f[year])
        return None

    def _option(self, state: State, scenario: Scenario) -> Year:
        if state.year > self.first_year:
            return _Fishery(state, state.last_f).at(1.0)
        option = self.options[scenario.name]
        if option.f_multiplier is not None:
            return _Fishery(state, state.last_f).at(option.f_multiplier)
        fishery = _Fishery.of_options(state)
        if option.f is not None:
            return fishery.at_median_f(option.f)
        if option.catch is not None:
            return fishery.taking(option.catch)
        assert option.next_ssb is not None
        return fishery.leaving(option.next_ssb, lambda y: self._after(y, scenario).harvest.ssb)

    def _under_rule(self, state: State, scenario: Scenario) -> Year:
        assert scenario.beta is not None and not self.settings.rule.is_ices
        target, limit, ban = self._rule
        beta = self.settings.rule.beta_by_year.get(state.year, scenario.beta)
        return _Fishery.of_rule(state).at(beta * share_of_target(state.ssb, limit, ban) * target)

    def _limited(self, state: State, scenario: Scenario, last: Year | None) -> Year:
        """The rule's year, within any limit on the change of the catch."""
        year, change = self._under_rule(state, scenario), self.settings.rule.catch_change
        if change is None or (change.years is not None and state.year not in change.years):
            return year
        free: Floats | float = year.harvest.catch
        before = self._catch_in(last)
        if state.year == self.first_year:  # one catch is advised now; later, each run has its own
            means = [share * own._first_means(scenario) for own, share in self.pooled_with]
            free, before = np.sum(means, axis=0)
        least = 0 if change.down is None else (1 - change.down / 100) * before
        rise = np.inf if change.up is None else 1 + change.up / 100
        # No percentage lets a catch rise from 0, so a fishery reopens without this limit.
        most = rise * np.where(before > 0, before, np.inf)
        catch, fishery = np.clip(free, least, most), _Fishery.of_rule(state)
        assert year.f_multiplier is not None
        f_multiplier = np.where(catch == free, year.f_multiplier, fishery.factor_for(catch))
        return fishery.at(f_multiplier)._replace(free_catch=year.harvest.catch)

    def _catch_in(self, year: Year | None) -> Floats | float:
        """None stands for the last fitted year."""
        if year is None:
            return float(self.fit.series("catch")["estimate"][self.years[0] - 1])
        return year.harvest.catch

    def _first_means(self, scenario: Scenario) -> Floats:
        """The mean catch of the rule's first year without a limit, and that of the year before."""
        last = self._last_interim
        free = self._under_rule(self._start_after(last, scenario), scenario).harvest.catch
        return np.array([free.mean(), np.mean(self._catch_in(last))])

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


class Outcomes:
    def __init__(self, projector: Projector) -> None:
        self.projector, self._levels = projector, projector.levels
        self._by_run = projector.simulations.by_run

    def of(self, scenario: Scenario, year: Year) -> Runs:
        harvest, first_year = year.harvest, self.projector.first_year
        runs: Runs = {name: getattr(harvest, name) for name in _QUANTITIES}
        runs["exploitation_rate"] = harvest.catch / (runs["biomass"] + 1e-300)
        if (landings := harvest.landings) is not None:
            runs |= {"landings": landings, "discards": harvest.catch - landings}
        if year.year == first_year and self._current_f_multiplier.all():
            runs["f_over_current_f"] = self._over_current(year)
        runs |= {f"p_above_{name}": harvest.ssb > ssb for name, ssb in self.ssb_levels.items()}
        if year.wanted_catch is not None:
            runs["p_catch_taken"] = harvest.catch >= 0.999 * year.wanted_catch
        fixed = scenario.catch is not None and scenario.beta is None
        if fixed and year.year >= first_year and self._levels.has_msy:
            runs |= self._kobe(runs)
        return runs

    def risks(self, year: Year) -> Runs:
        f = year.harvest.fishing_mortality
        names = {"f_above_target": "f_target", "f_above_msy": "f_msy"}
        points = {risk: self.points[name] for risk, name in names.items() if name in self.points}
        return {risk: f > self._by_run(point) for risk, point in points.items()}

    @cached_property
    def points(self) -> dict[str, Floats]:
        """Every reference point, by draw."""
        return self._levels.ssb_levels | self._levels.others()

    @cached_property
    def ssb_levels(self) -> dict[str, Floats]:
        return {name: self._by_run(ssb) for name, ssb in self._levels.ssb_levels.items()}

    @cached_property
    def _current_f_multiplier(self) -> Floats:
        return self._by_run(self.projector.simulations.stocks.current_f_multiplier())

    def _over_current(self, year: Year) -> Floats:
        """The rule's selectivity may differ from current F's, so the two are compared by %SPR."""
        if year.f_multiplier is not None:
            return year.f_multiplier / self._current_f_multiplier
        state = self.projector.simulations.stocks.start()
        return year.harvest.fishing_mortality / self._by_run(state.mean_f(state.current_f))

    def _kobe(self, runs: Runs) -> Runs:
        by_ssb = self.projector.stock.config.reference_points.kobe == "spr"
        stock, level = ("ssb", "ssb_msy") if by_ssb else ("biomass", "b_msy")
        at_msy = self._by_run(self.points[level])
        # A stock that cannot sustain itself has no Bmsy to be above.
        above = (runs[stock] > at_msy) & (at_msy > 0)
        below = runs["fishing_mortality"] < self._by_run(self.points["f_msy"])
        return dict(zip(KOBE, (above, below, above & below), strict=True))
