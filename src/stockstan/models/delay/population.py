"""The future of a delay-difference stock. Effort is the yearly F."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import Opening, Year, run_year
from stockstan.biology.delay_equilibrium import (
    f_msy,
    per_recruit,
    steady_state,
    unfished_ssb_per_recruit,
)
from stockstan.models.delay.posterior import Posterior
from stockstan.models.interface import Equilibrium


class DelayPopulation:
    """`runs` futures, spread evenly over the draws."""

    def __init__(
        self, posterior: Posterior, runs: int, years: int, rng: np.random.Generator | None
    ) -> None:
        design = posterior.design
        used, position = np.unique(np.arange(runs) * len(posterior) // runs, return_inverse=True)
        posterior = posterior[used]
        closing = posterior.history.closing
        self.life, self.first_year = design.life, design.calendar.years.stop
        self.curve, self.pattern = posterior.curve[position], posterior.pattern[position]
        self.opening = Opening(closing.state[position], closing.past_ssb[position])
        recent = posterior.f[:, -design.stock.config.projection.current_f_years :]
        self.current_f = recent.mean(axis=1)[position]
        sigma = 0 if rng is None else posterior.parameters["sigma_r"][position]
        errors = (
            np.zeros((years + 1, runs)) if rng is None else rng.standard_normal((years + 1, runs))
        )
        self.recruitment_factors = np.exp(sigma * errors - sigma**2 / 2)

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> "DelayState":
        return DelayState(self, self.first_year, self.opening, hatchery, recruits)

    def equilibrium(self, effort: Floats) -> Equilibrium:
        effort = np.broadcast_to(effort, len(self.pattern))
        steady = steady_state(self.life, self.curve, self.pattern, effort)
        spawners = per_recruit(self.life, effort[:, None] * self.pattern).ssb
        ratio = spawners / unfished_ssb_per_recruit(self.life)
        return Equilibrium(steady.catch, steady.biomass, steady.ssb, effort, ratio)

    def msy_effort(self) -> Floats:
        return f_msy(self.life, self.curve, self.pattern)


@dataclass(frozen=True)
class DelayState:
    population: DelayPopulation
    year: int
    opening: Opening
    hatchery: float
    known_recruits: float | None

    @cached_property
    def ssb(self) -> Floats:
        return self.fish(None).ssb

    def fish(self, effort: Floats | None) -> "DelayHarvest":
        stocks = self.population
        f = stocks.current_f if effort is None else np.asarray(effort)[..., None] * stocks.pattern
        factor = stocks.recruitment_factors[self.year - stocks.first_year]
        if self.known_recruits is None:
            year = run_year(stocks.life, self.opening, f, stocks.curve, factor, self.hatchery)
        else:
            year = run_year(stocks.life, self.opening, f, None, 0 * factor, self.known_recruits)
        return DelayHarvest(self, f, year)


@dataclass(frozen=True)
class DelayHarvest:
    state: DelayState
    f: Floats
    run: Year

    @property
    def catch(self) -> Floats:
        return self.run.step_catch.sum(axis=1)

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
        state = self.state
        return DelayState(state.population, state.year + 1, self.run.closing, hatchery, recruits)
