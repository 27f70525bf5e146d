"""The future of an age-structured stock: the `Population` of the VPA and SAM."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.equilibrium import msy_effort
from stockstan.biology.per_recruit import Schedule, per_recruit, unfished_spr
from stockstan.models.age_structured.history import History
from stockstan.models.interface import Equilibrium

Known = Floats | float | None  # a year's recruits, hatchery fish included


class AgePopulation:
    """`runs` futures, spread evenly over the draws of a history.

    Arrays are (run, age) in Fortran order, which makes sums over a few ages several times faster.
    """

    def __init__(
        self, history: History, runs: int, years: int, rng: np.random.Generator | None
    ) -> None:
        draw = np.arange(runs) * len(history.f) // runs
        self.history, self.draw = history, draw
        self.recruiting = history.recruiting[draw]
        self.schedule = history.biology.recent
        self.pattern = np.asfortranarray(history.pattern[draw])
        self.current_f = np.asfortranarray(history.current_f[draw])
        self.noise: Floats | None = None
        self.survival_noise: Floats | None = None
        if rng is not None:
            # Each kind has its own stream, so a longer projection starts like a shorter one.
            for_recruits, for_survival = rng.spawn(2)
            self.noise = self.recruiting.sd * for_recruits.standard_normal((years + 1, runs))
            if np.any(history.survival_sd):
                sd = np.broadcast_to(history.survival_sd, history.f[:, 0].shape)[draw].T
                errors = for_survival.standard_normal((years + 1, len(history.ages), runs))
                self.survival_noise = np.exp(sd * errors).transpose(0, 2, 1)

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> "AgeState":
        fitted = self.last_state()
        if fitted.year == self.history.last_catch_year:
            return self.step_on(hatchery, recruits)
        # A year of indices only: the fit already has its numbers.
        if recruits is None:
            return fitted
        return self.arrive(fitted, fitted.numbers.copy(order="F"), hatchery, recruits)

    def step_on(self, hatchery: float, recruits: Known = None) -> "AgeState":
        """The start of the year after the last fitted one."""
        if recruits is None and self.history.next_recruits is not None:
            recruits = self.history.next_recruits[self.draw]
        last = AgeHarvest(self.last_state(), self.history.f[self.draw, -1])
        return last.next_year(hatchery, recruits)

    def last_state(self) -> "AgeState":
        """The start of the last fitted year."""
        history, lag = self.history, int(self.history.ages[0])
        before = np.maximum(np.arange(-lag - 1, -1) + len(history.years), 0)
        return AgeState(
            self,
            int(history.years[-1]),
            history.biology.by_year[-1],
            np.asfortranarray(history.numbers[self.draw, -1]),
            tuple(history.ssb[self.draw, year] for year in before),
            np.asarray(self.recruiting.deviation),
        )

    def arrive(
        self, state: "AgeState", numbers: Floats, hatchery: float, recruits: Known
    ) -> "AgeState":
        """Add the year's recruits to `numbers`. Until then `state` has last year's deviation."""
        state = replace(state, numbers=numbers)
        median = self.recruiting.median(state.parents(self.current_f))
        if recruits is not None:
            numbers[:, 0] = recruits
            wild = np.maximum(recruits - hatchery, 1e-9 * recruits)
            deviation = np.log(wild) - np.log(median + 1e-300)
            known = self.history.config.projection.known_recruits.get(state.year)
            if known is not None and known.deviation is not None:
                deviation[:] = known.deviation
            return replace(state, deviation=deviation)
        deviation = self.recruiting.autocorrelation * state.deviation
        if self.noise is None:
            luck = np.exp(deviation)
        else:
            deviation = deviation + self.noise[state.year - self.history.years[-1] - 1]
            luck = np.exp(deviation - self.recruiting.bias)
        numbers[:, 0] = median * luck + hatchery
        return replace(state, deviation=deviation, luck=luck, hatchery=hatchery)

    def equilibrium(self, effort: Floats) -> Equilibrium:
        """Without a stock-recruit curve, recruits stay at their present level."""
        each, curve = per_recruit(self.schedule, self.pattern, effort), self.recruiting.curve
        recruits = self.recruiting.level if curve is None else curve.equilibrium_recruits(each.ssb)
        return Equilibrium(
            catch=recruits * each.catch,
            biomass=recruits * each.biomass,
            ssb=recruits * each.ssb,
            fishing_mortality=effort * self.history.mean_f(self.pattern),
            spr_ratio=each.ssb / unfished_spr(self.schedule),
        )

    def msy_effort(self) -> Floats | None:
        curve = self.history.recruiting.curve
        if curve is None:
            return None
        return msy_effort(self.schedule, curve, self.history.pattern)[self.draw]


@dataclass(frozen=True)
class AgeState:
    population: AgePopulation
    year: int
    schedule: Schedule
    numbers: Floats
    past_ssb: tuple[Floats, ...]  # of as many years as the recruits are old, earliest first
    deviation: Floats
    luck: Floats | None = None  # wild recruits over their median; None where recruits are known
    hatchery: float = 0.0

    @property
    def ssb(self) -> Floats:
        return self.ssb_at(self.population.current_f)

    def ssb_at(self, f: Floats) -> Floats:
        return _total(self.numbers, self.schedule.spawning_weight(f))

    def parents(self, f: Floats) -> Floats:
        """The SSB that this year's recruits come from."""
        return self.past_ssb[0] if self.past_ssb else self.ssb_at(f)

    def fish(self, effort: Floats | None) -> "AgeHarvest":
        population = self.population
        if effort is None:
            return self.fish_at(population.current_f)
        return self.fish_at((population.pattern.T * effort).T)

    def fish_at(self, f: Floats) -> "AgeHarvest":
        """Fish the year at this F at age."""
        if self.past_ssb or self.luck is None or not self.schedule.f_before_spawning.any():
            return AgeHarvest(self, f)
        # Recruits of age 0 come from the spawners that this year's fishing leaves.
        numbers = self.numbers.copy(order="F")
        median = self.population.recruiting.median(self.parents(f))
        numbers[:, 0] = median * self.luck + self.hatchery
        return AgeHarvest(replace(self, numbers=numbers), f)


@dataclass(frozen=True)
class AgeHarvest:
    state: AgeState
    f: Floats

    @cached_property
    def catch(self) -> Floats:
        schedule = self.state.schedule
        return _total(self.state.numbers * schedule.caught(self.f), schedule.catch_weight)

    @cached_property
    def ssb(self) -> Floats:
        return self.state.ssb_at(self.f)

    @property
    def biomass(self) -> Floats:
        return _total(self.state.numbers, self.state.schedule.weight)

    @property
    def recruits(self) -> Floats:
        return self.state.numbers[:, 0]

    @property
    def fishing_mortality(self) -> Floats:
        return self.state.population.history.mean_f(self.f)

    def next_year(self, hatchery: float = 0.0, recruits: Known = None) -> AgeState:
        state, population = self.state, self.state.population
        numbers = state.schedule.survivors(state.numbers, self.f)
        if population.survival_noise is not None:
            numbers *= population.survival_noise[state.year - population.history.years[-1]]
        past_ssb = (*state.past_ssb, self.ssb)[1:]
        year = state.year + 1
        schedule = population.history.biology.in_future(year)
        following = AgeState(population, year, schedule, numbers, past_ssb, state.deviation)
        return population.arrive(following, numbers, hatchery, recruits)


def forecast(history: History, hatchery: float = 0.0) -> dict[str, Floats]:
    """The year after the last fitted one, by draw: F as it was, and median recruits."""
    year = next_state(history, hatchery).fish_at(history.f[:, -1])
    names = ("biomass", "ssb", "recruits", "fishing_mortality", "catch")
    return {name: getattr(year, name) for name in names}


def next_state(
    history: History, hatchery: float = 0.0, rng: np.random.Generator | None = None
) -> AgeState:
    """The start of the year after the last fitted one, a run a draw."""
    return AgePopulation(history, len(history.f), 1, rng).step_on(hatchery)


def _total(numbers: Floats, weight: Floats) -> Floats:
    return np.einsum("...a,...a->...", numbers, weight)
