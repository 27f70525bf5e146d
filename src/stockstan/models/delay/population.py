"""A fitted delay-difference stock's future: its runs, their equilibria, and each year's fishing."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.biology import delay
from stockstan.biology.delay import Opening, Processes, Year, per_recruit, run_year
from stockstan.biology.per_recruit import Steady
from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, phrase
from stockstan.engines.problem import Draws
from stockstan.inputs.config.advice_keys import ResampledRecruits
from stockstan.inputs.config.fields import Span
from stockstan.inputs.stock import Stock
from stockstan.models.delay.posterior import Posterior, age_labels, median
from stockstan.models.future_recruits import chosen_years, resampled
from stockstan.models.interface import Equilibrium, Harvest, Past, Population, State

# The attributes of the interface are worked out when first asked for, and never set.
# mypy: disable-error-code="override"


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
        life = self.population.life
        return delay.f_for_catches(life, self.opening, catches, self.last_f, self._processes)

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
        deviation = stocks.survival_deviations[year]
        return Processes(stocks.future_curve, factor, self.hatchery, deviation)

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


class DelayPopulation(Population):
    """`runs` simulations, spread evenly over the draws."""

    curve: Curve

    def __init__(
        self, posterior: Posterior, runs: int, years: int, rng: np.random.Generator | None
    ) -> None:
        config = posterior.design.stock.config
        self.first_year = posterior.design.calendar.years.stop
        used, draw = np.unique(np.arange(runs) * len(posterior) // runs, return_inverse=True)
        posterior = posterior[used] if len(used) < len(posterior) else posterior
        self.posterior, self.draw, self.rng = posterior, draw, rng
        self.life, self.curve = posterior.life[draw], posterior.curve[draw]
        self.selectivity, self.last_f = posterior.season[draw], posterior.f[draw, -1]
        self.current_f = posterior.f[:, -config.projection.current_f_years :].mean(axis=1)[draw]
        self.future_curve: Curve | None = self.curve  # without one, the factors are the recruits
        self.first_catches = config.fishing.next_year_catch if config.spec.monthly else None
        self.correlation = posterior.optional("recruitment_correlation")[draw]
        self._normals = self.survival_deviations = np.zeros((years + 1, runs))
        if rng is not None:
            self._normals = rng.standard_normal((years + 1, runs))
        if rng is not None and "sigma_survival" in posterior.parameters:
            # Mean survival is that of M and F, so the equilibrium needs no correction.
            sigma = posterior.parameters["sigma_survival"][draw]
            self.survival_deviations = sigma * rng.standard_normal((years + 1, runs)) - sigma**2 / 2

    @classmethod
    def of_draws(cls, posterior: Posterior, rng: np.random.Generator | None = None) -> Self:
        """A run a draw, for one year."""
        return cls(posterior, len(posterior), 0, rng)

    @classmethod
    def of_medians(cls, posterior: Posterior) -> Self:
        """One run from the medians, with median recruits and survival, as published."""
        own, closing = cls.of_draws(posterior.medians), posterior.history.closing
        own.opening = Opening(median(closing.state), median(closing.past_ssb))
        own.recruitment_factors = own._factors(median(posterior.last_deviation), centred=True)
        own.survival_deviations = -(own.posterior.optional("sigma_survival")[None] ** 2) / 2
        return own

    @cached_property
    def opening(self) -> Opening:
        closing = self.posterior.history.closing
        return Opening(closing.state[self.draw], closing.past_ssb[self.draw])

    @cached_property
    def recruitment_factors(self) -> Floats:
        """The coming years' recruits over the curve's, as (year, run)."""
        # Without process error the last deviation still fades, and no bias needs correcting.
        return self._factors(self.posterior.last_deviation[self.draw], self.rng is not None)

    def _factors(self, last_deviation: Floats, centred: bool) -> Floats:
        sigma, deviations = self.posterior.parameters["sigma_r"][self.draw], [last_deviation]
        for fresh in sigma * np.sqrt(1 - self.correlation**2) * self._normals:
            deviations.append(self.correlation * deviations[-1] + fresh)
        return np.exp(np.array(deviations[1:]) - centred * sigma**2 / 2)

    def past(self) -> Past:
        posterior, history = self.posterior, self.posterior.history
        return Past(
            years=np.array(posterior.design.calendar.years),
            ages=age_labels(self.life),
            at_age={"biomass": history.biomass_at_age},
            catch_at_age=history.catch_at_age,
            ssb=history.ssb,
            wild_recruits=posterior.recruits,
            spawning_lag=self.life.spawning_lag,
            curve=posterior.curve,
            bias=posterior.parameters["sigma_r"][:, None] ** 2 / 2,
        )

    def for_advice(self, stock: Stock, steady: bool = False) -> "DelayPopulation":
        recruits = stock.config.projection.recruits
        if steady or self.rng is None or not isinstance(recruits, ResampledRecruits):
            return self
        own, years = copy(self), np.array(self.posterior.design.calendar.years)
        chosen = chosen_years(
            stock, "projection.recruits.resample", recruits.resample, years, years > 0
        )
        past = self.posterior.recruits[:, chosen][self.draw]
        own.future_curve = None
        own.recruitment_factors = resampled(past, len(self._normals), self.rng.spawn(1)[0])
        return own

    @property
    def definitions(self) -> dict[str, Message]:
        life, age = self.life, self.life.recruitment_delay / self.life.steps
        at_start = phrase("from age {age:.3g}, at the start of the year", age=age)
        averaged = phrase("from age {age:.3g}, the mean of the months", age=age)
        later = phrase("in month {month}", month=life.spawning_step + 1)
        selected = phrase("that of fully selected fish")
        every = phrase("that of all recruited fish")
        return {
            "biomass": at_start if life.steps == 1 else averaged,
            "ssb": later if life.spawning_step else phrase("at the start of the year"),
            "recruits": phrase("at age {age:.3g}", age=age),
            "fishing_mortality": selected if life.selectivity[1:] else every,
        }

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> DelayState:
        return DelayState(self, self.first_year, self.opening, self.last_f, hatchery, recruits)

    def after(self, harvests: Sequence[Any], hatchery: float, recruits: float | None) -> DelayState:
        own, last, each = copy(self), harvests[-1], 0 * self.draw
        recent = np.vstack([self.posterior.f[0], *(harvest.f for harvest in harvests)])
        years = self.posterior.design.stock.config.projection.current_f_years
        own.current_f = recent[-years:].mean(axis=0, keepdims=True)[each]
        opening = Opening(last.run.closing.state[each], last.run.closing.past_ssb[each])
        # Each run's own deviation of that year gives way to the one that came true.
        year, real, carried = last.state.year - self.first_year, last.state, 0.0
        if self.future_curve is not None:
            ratio = real.population.recruitment_factors[year] / self.recruitment_factors[year]
            carried = self.correlation * np.log(ratio) + real.carried_on(last.f)
        return DelayState(own, real.year + 1, opening, last.f[each], hatchery, recruits, carried)

    def changed(self, natural_mortality: float, recruitment: float) -> "DelayPopulation":
        own = copy(self)
        mortality = self.life.natural_mortality * natural_mortality
        own.life = replace(self.life, natural_mortality=mortality)
        if (curve := self.future_curve) is None:
            own.recruitment_factors = self.recruitment_factors * recruitment
        else:
            own.future_curve = replace(curve, slope=curve.slope * recruitment)
        return own

    def equilibrium(self, f_multiplier: Floats) -> Equilibrium:
        runs = np.s_[:, None] if np.ndim(f_multiplier) > 1 else np.s_[:]
        life, f = self.life[runs], np.asarray(f_multiplier)[..., None] * self.selectivity[runs]
        each, yearly_f = per_recruit(life, f), np.broadcast_to(f_multiplier, f.shape[:-1])
        spr_ratio = each.ssb / delay.unfished_ssb_per_recruit(life)
        return Equilibrium(*Steady.of(each, self.curve[runs]), yearly_f, spr_ratio)

    def yield_by_age(self, f_multiplier: Floats) -> Draws:
        """The plus group has what the younger ages leave."""
        life, f = self.life[:, None], f_multiplier[..., None] * self.selectivity[:, None]
        young = [delay.catch_in_years(life, f, np.array([year])) for year in range(life.classes)]
        old = np.maximum(per_recruit(life, f).catch - sum(young), 0)
        return dict(zip(age_labels(life), [*young, old], strict=True))

    def msy_f_multiplier(self) -> Floats:
        return delay.f_msy(self.life, self.curve, self.selectivity)

    def share_of_catch(self, f_multiplier: Floats, ages: Span) -> Floats:
        youngest = self.life.recruitment_delay // self.life.steps
        if not ages.named or ages.named[0] < youngest:
            raise ValueError(f"choose from the ages {youngest} and older")
        f = np.asarray(f_multiplier)[..., None] * self.selectivity
        is_open = ages.open_from is not None
        total = np.maximum(per_recruit(self.life, f).catch, 1e-300)
        # An open range is all but the younger ages that it leaves out.
        counted = [age for age in range(youngest, ages.named[-1] + 1) if (age in ages) != is_open]
        share = delay.catch_in_years(self.life, f, np.array(counted, int) - youngest) / total
        return 1 - share if is_open else share

    def current_f_multiplier(self) -> Floats:
        return delay.f_at_spr(
            self.life, self.selectivity, per_recruit(self.life, self.current_f).ssb
        )
