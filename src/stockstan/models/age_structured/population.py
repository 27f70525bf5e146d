"""An age-structured stock's future: each year's start and fishing, and the equilibria."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.biology.per_recruit import (
    Lifetime,
    Schedule,
    f_multiplier_at_spr,
    max_f_multiplier,
    msy_f_multiplier,
    per_recruit,
    unfished_spr,
)
from stockstan.biology.solve import find_root
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, phrase
from stockstan.engines.problem import Draws
from stockstan.inputs.config.fields import Span
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.history import (
    History,
    assumed_recruiting,
    given_weights,
    landed_shares,
    reweighed,
)
from stockstan.models.interface import Equilibrium, Harvest, Past, Population, State

# The attributes of the interface are worked out when first asked for, and never set.
# mypy: disable-error-code="override"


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
        fished_first = self.schedule.f_before_spawning.any()
        if self.past_ssb or self.recruit_factor is None or not fished_first:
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
        return _total(self.caught, self.state.schedule.catch_weight)

    @cached_property
    def landings(self) -> Floats | None:
        landed = self.state.population.landed.get(self.state.year)
        weight = self.state.schedule.catch_weight
        return None if landed is None else _total(self.caught, weight * landed)

    @property
    def caught(self) -> Floats:
        """In numbers at age."""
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


class AgePopulation(Population):
    """`runs` simulations, spread evenly over the draws of a history.

    Arrays are (run, age) in Fortran order, which makes sums over a few ages several times faster.
    """

    def __init__(
        self, history: History, runs: int, years: int, rng: np.random.Generator | None
    ) -> None:
        draw = np.arange(runs) * len(history.f) // runs
        self.history, self.draw, self.years, self.rng = history, draw, years, rng
        self.recruiting = history.recruiting[draw]
        self.curve = self.recruiting.curve
        self.m_scale = None if history.m_scale is None else history.m_scale[draw]
        self.future_m_scale = self.m_scale  # in the years after the last catch
        self.weights: dict[int, Floats] = {}  # given for the future, from each year on
        self.landed: dict[int, Floats] = {}  # the share of the catch's weight, by year and age
        self.f_steps: Floats | None = None  # the factors of a random walk, as (year, run, age)
        self.walk: Floats | None = None  # the F they lead to, from the last fitted year on
        self.selectivity = np.asfortranarray(history.selectivity[draw])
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

    @classmethod
    def of_draws(cls, history: History, rng: np.random.Generator | None = None) -> Self:
        """A run a draw, for one year."""
        return cls(history, len(history.f), 1, rng)

    def past(self) -> Past:
        history, peak = self.history, self.history.f.max(axis=-1, keepdims=True)
        return Past(
            years=history.years,
            ages=history.age_labels,
            at_age={
                "biomass": history.numbers * history.biology.by_year.weight,
                "numbers": history.numbers,
                "fishing_mortality": history.f,
                "selectivity": history.f / np.where(peak > 0, peak, 1.0),
            },
            catch_at_age=history.catch_at_age,
            ssb=history.ssb,
            wild_recruits=history.numbers[..., 0] * history.recruiting.wild_share,
            spawning_lag=int(history.ages[0]),
            curve=history.recruiting.curve,
            curve_years=history.recruiting.fitted_years,
        )

    def for_advice(self, stock: Stock, steady: bool = False) -> "AgePopulation":
        own, history = copy(self), self.history
        own.weights = given_weights(stock, history)
        if steady or self.rng is None:
            return own
        for_recruits, for_f = self.rng.spawn(2)
        if assumed := assumed_recruiting(stock, history, self.draw, self.years + 1, for_recruits):
            own.recruiting, own.noise = assumed
        own.landed = landed_shares(stock, history, self.years)
        if stock.config.projection.fishing == "random_walk":
            assert history.f_step_root is not None
            root = history.f_step_root[self.draw]
            normal = for_f.standard_normal((self.years + 1, len(root), root.shape[-1]))
            own.f_steps = np.exp(np.einsum("rak,yrk->yra", root, normal))
            own.walk = np.cumprod([history.f[self.draw, -1], *own.f_steps], axis=0)
        return own

    @property
    def definitions(self) -> dict[str, Message]:
        recent, ages = self.history.biology.recent, self.history.ages
        f, m = recent.f_before_spawning.mean(), recent.m_before_spawning.mean()
        averaged = ages[self.history.mean_f_ages]
        later = phrase("after {f:.0%} of F and {m:.0%} of M", f=round(f, 2), m=round(m, 2))
        return {
            "biomass": phrase("from age {age:.3g}, at the start of the year", age=ages[0]),
            "ssb": later if f or m else phrase("at the start of the year"),
            "recruits": phrase("at age {age:.3g}", age=ages[0]),
            "fishing_mortality": phrase("the mean over ages {ages}", ages=averaged),
        }

    def by_run(self, given: Schedule, year: int) -> Schedule:
        """A year's biology with the projection's weights, and with each run's own M."""
        scale = self.future_m_scale if year > self.history.last_catch_year else self.m_scale
        return reweighed(given, self.weights, year).with_m_scale(scale)

    def changed(self, natural_mortality: float, recruitment: float) -> "AgePopulation":
        own, curve = copy(self), self.recruiting.curve
        scale = np.ones(len(self.draw)) if self.m_scale is None else self.m_scale
        own.future_m_scale = scale * natural_mortality
        curve = curve and replace(curve, slope=curve.slope * recruitment)
        level = self.recruiting.level * recruitment
        own.recruiting = replace(self.recruiting, curve=curve, level=level)
        return own

    def after(self, harvests: Sequence[Any], hatchery: float, recruits: float | None) -> AgeState:
        own, history, last = copy(self), self.history, harvests[-1].state
        fitted = history.f[0, history.years <= history.last_catch_year]
        recent = np.vstack([fitted, *(harvest.f for harvest in harvests)])
        current = recent[-history.config.projection.current_f_years :].mean(axis=0)
        own.current_f = np.broadcast_to(current, self.current_f.shape)
        numbers, f = (np.asfortranarray(x[0 * self.draw]) for x in (last.numbers, harvests[-1].f))
        past_ssb = tuple(ssb[0 * self.draw] for ssb in last.past_ssb)
        state = replace(last, population=own, numbers=numbers, past_ssb=past_ssb)
        return AgeHarvest(state, f).next_year(hatchery, recruits)

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> AgeState:
        fitted = self.last_state()
        if fitted.year == self.history.last_catch_year:
            return self.after_fit(hatchery, recruits)
        # A year of indices only: the fit already has its numbers.
        if recruits is None:
            return fitted
        return self.arrive(fitted, fitted.numbers.copy(order="F"), hatchery, recruits)

    def after_fit(self, hatchery: float = 0.0, recruits: Known = None) -> AgeState:
        if recruits is None and self.history.next_recruits is not None:
            recruits = self.history.next_recruits[self.draw]
        last = AgeHarvest(self.last_state(), np.asfortranarray(self.history.f[self.draw, -1]))
        return last.next_year(hatchery, recruits)

    def last_state(self) -> AgeState:
        """The start of the last fitted year."""
        history, lag = self.history, int(self.history.ages[0])
        before = np.maximum(np.arange(-lag - 1, -1) + len(history.years), 0)
        year = int(history.years[-1])
        # In a year of indices only, a walk has already taken its step.
        last_f = history.f[self.draw, -1 if self.walk is not None else max(-2, -len(history.years))]
        return AgeState(
            self,
            year,
            self.by_run(history.biology.by_year[-1], year),
            np.asfortranarray(history.numbers[self.draw, -1]),
            tuple(history.ssb[self.draw, row] for row in before),
            np.asarray(self.recruiting.deviation),
            last_f,
        )

    def arrive(
        self, state: AgeState, numbers: Floats, hatchery: float, recruits: Known
    ) -> AgeState:
        """Add the year's recruits to `numbers`. Until then `state` has last year's deviation."""
        state = replace(state, numbers=numbers)
        median = self.recruiting.median(state.parents(state.current_f))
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
            factor = np.exp(deviation)
        else:
            deviation = deviation + self.noise[state.year - self.history.years[-1] - 1]
            factor = np.exp(deviation - self.recruiting.bias)
        numbers[:, 0] = median * factor + hatchery
        return replace(state, deviation=deviation, recruit_factor=factor, hatchery=hatchery)

    def equilibrium(self, f_multiplier: Floats) -> Equilibrium:
        """Without a stock-recruit curve, recruits stay at their present level."""
        runs = np.s_[:, None] if np.ndim(f_multiplier) > 1 else np.s_[:]
        recruiting, selectivity = self.history.recruiting[self.draw][runs], self.selectivity[runs]
        plain, average = self._long_run(runs)
        each, curve = per_recruit(average, selectivity, f_multiplier), recruiting.mean_curve
        recruits = recruiting.level if curve is None else curve.equilibrium_recruits(each.ssb)
        exact = average.survival_gain is None
        spawners = each.ssb if exact else Lifetime(plain, selectivity).ssb(f_multiplier)
        return Equilibrium(
            catch=recruits * each.catch,
            biomass=recruits * each.biomass,
            ssb=recruits * each.ssb,
            recruits=np.asarray(recruits),
            fishing_mortality=f_multiplier * self.history.mean_f(selectivity),
            spr_ratio=spawners / unfished_spr(plain),
        )

    def yield_by_age(self, f_multiplier: Floats) -> Draws:
        life = Lifetime(self._long_run(np.s_[:, None])[1], self.selectivity[:, None])
        return dict(zip(self.history.age_labels, life.catch_by_age(f_multiplier), strict=True))

    def share_of_catch(self, f_multiplier: Floats, ages: Span) -> Floats:
        own = self.history.ages.tolist()
        if not ages.named or not set(ages.named) <= set(own):
            raise ValueError(f"choose from the ages {own[0]} to {own[-1]}")
        catch = Lifetime(self._long_run()[1], self.selectivity).catch_by_age(f_multiplier)
        chosen = catch[[age in ages for age in own]]
        return chosen.sum(axis=0) / np.maximum(catch.sum(axis=0), 1e-300)

    def current_f_multiplier(self) -> Floats:
        plain, _ = self._long_run()
        return f_multiplier_at_spr(plain, self.selectivity, per_recruit(plain, self.current_f).ssb)

    def msy_f_multiplier(self) -> Floats | None:
        history, curve = self.history, self.history.recruiting.mean_curve
        if curve is None:
            return None
        if not self.weights:
            return history.msy_f_multiplier[self.draw]
        by_draw = reweighed(history.on_average(), self.weights, np.inf)
        return msy_f_multiplier(by_draw, curve, history.selectivity)[self.draw]

    def _long_run(self, runs: Any = np.s_[:]) -> tuple[Schedule, Schedule]:
        """The biology of the long run, without and with each run's mean survival error."""
        scale = None if self.m_scale is None else self.m_scale[runs]
        plain = reweighed(self.history.biology.recent, self.weights, np.inf)
        plain = plain if scale is None else plain.with_m_scale(scale, scale.ndim)
        gain = self.history.on_average().survival_gain
        return plain, replace(plain, survival_gain=None if gain is None else gain[self.draw][runs])
