"""Delay-difference dynamics, for a step of a year or a month.

A stock's *state* is a vector: the numbers in each young class (0, 1, ... years since
recruitment), then the plus group's numbers, then its biomass as if it had not grown since the
last recruitment. Biomass, numbers and SSB are all linear in it. Keeping the plus group apart,
instead of subtracting the young from the total, keeps it positive under heavy fishing.

A step's *phase* is the number of steps since recruitment. Leading axes are draws or runs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.growth import Growth
from stockstan.biology.recruitment import Curve
from stockstan.biology.solve import find_root

MAX_DELAY_F = 20.0  # where the searches for an F stop; unlike `MAX_F`, that of all ages alike


@dataclass(frozen=True)
class Life:
    """A stock's life history. Weights are such that numbers x weight is in the catch's unit."""

    steps: int  # a year: 1 or 12
    natural_mortality: float  # a year
    growth: Growth
    maturity: Floats  # (phase, young class or plus group)
    recruitment_step: int = 0  # within the calendar year, from 0
    recruitment_delay: int = 0  # steps from spawning to recruitment

    @property
    def classes(self) -> int:
        """The number of young classes."""
        return self.maturity.shape[1] - 1

    @property
    def step_mortality(self) -> float:
        return self.natural_mortality / self.steps

    @property
    def spawning_phase(self) -> int:
        return -self.recruitment_delay % self.steps

    @property
    def spawning_step(self) -> int:
        return (self.recruitment_step + self.spawning_phase) % self.steps

    @property
    def spawning_lag(self) -> int:
        """Calendar years from spawning to recruitment."""
        return -((self.recruitment_step - self.recruitment_delay) // self.steps)

    def phase(self, step: int) -> int:
        return (step - self.recruitment_step) % self.steps

    @cached_property
    def measures(self) -> dict[str, Floats]:
        """For each measure, the (phase, state) weights that turn a state into it."""
        phases = np.arange(self.steps)
        young = self.growth.weight(phases[:, None] + self.steps * np.arange(self.classes))
        biomass = np.column_stack([young, *self.growth.over(phases)])
        numbers = np.ones_like(biomass)
        numbers[:, -1] = 0
        mature = np.column_stack([self.maturity, self.maturity[:, -1]])
        return {"biomass": biomass, "numbers": numbers, "ssb": biomass * mature}

    @cached_property
    def plus_growth(self) -> tuple[float, float, float]:
        """A whole year's omega and rho, and the weight on joining the plus group."""
        omega, rho = self.growth.over(self.steps)
        return float(omega), float(rho), float(self.growth.weight(self.steps * self.classes))

    def aged(self, state: Floats) -> Floats:
        """The state a year older, with room for the recruits."""
        omega, rho, entry_weight = self.plus_growth
        oldest, number, biomass = state[..., -3], state[..., -2], state[..., -1]
        older = np.zeros_like(state)
        older[..., 1:-2] = state[..., :-3]
        older[..., -2] = number + oldest
        older[..., -1] = omega * number + rho * biomass + entry_weight * oldest
        return older

    def per_recruit(self, total_mortality: Floats) -> Floats:
        """The equilibrium state of one recruit, just after recruitment, at a yearly Z."""
        omega, rho, entry_weight = self.plus_growth
        survival = np.exp(-np.asarray(total_mortality))
        state = np.empty((*survival.shape, self.classes + 2))
        entering = np.ones_like(survival)
        for young in range(self.classes):
            state[..., young] = entering
            entering = entering * survival
        state[..., -2] = number = entering / (1 - survival)
        state[..., -1] = (entry_weight * entering + omega * survival * number) / (
            1 - rho * survival
        )
        return state

    def caught_share(self, f: Floats) -> Floats:
        """The Baranov share of a step's opening biomass that is caught."""
        total = self.step_mortality + f
        return -f / total * np.expm1(-total)


@dataclass(frozen=True)
class Opening:
    """A stock as a calendar year opens, before any recruitment in its first step."""

    state: Floats  # (run, state)
    past_ssb: Floats  # (run, year): the `spawning_lag` years before, oldest first


@dataclass(frozen=True)
class Year:
    """A calendar year of the dynamics."""

    states: Floats  # (run, step, state), at the start of each step
    step_biomass: Floats
    step_catch: Floats
    ssb: Floats
    recruits: Floats
    closing: Opening


def equilibrium_opening(life: Life, recruits: Floats, yearly_f: Floats, ssb: Floats) -> Opening:
    """A stock that has long had these recruits, and `yearly_f` spread evenly over the year."""
    total = life.natural_mortality + yearly_f
    elapsed = 1 - life.recruitment_step / life.steps
    state = (recruits * np.exp(-total * elapsed))[:, None] * life.per_recruit(total)
    return Opening(state, np.repeat(ssb[:, None], life.spawning_lag, axis=1))


def run_year(
    life: Life, opening: Opening, f: Floats, curve: Curve | None, factor: Floats, added: float = 0
) -> Year:
    """Step through a year. Recruits are `factor` times the curve (or times 1), plus `added`."""
    state = opening.state
    states = np.empty((len(state), life.steps, state.shape[1]))
    survival = np.exp(-life.step_mortality - f)
    for step in range(life.steps):
        if step == life.recruitment_step:
            state = life.aged(state)
            if life.spawning_lag > 0:
                parents = opening.past_ssb[:, 0]
            else:  # spawned earlier this year, or this very step by fish older than the recruits
                spawners = state if life.spawning_step == step else states[:, life.spawning_step]
                parents = spawners @ life.measures["ssb"][life.spawning_phase]
            recruits = factor * (1 if curve is None else curve.recruits(parents)) + added
            state[:, 0] = recruits
        states[:, step] = state
        state = state * survival[:, step, None]
    weights = np.roll(life.measures["biomass"], life.recruitment_step, axis=0)
    biomass = np.einsum("rse,se->rs", states, weights)
    ssb = states[:, life.spawning_step] @ life.measures["ssb"][life.spawning_phase]
    past_ssb = np.column_stack([opening.past_ssb, ssb])[:, 1:]
    catch = life.caught_share(f) * biomass
    return Year(states, biomass, catch, ssb, recruits, Opening(state, past_ssb))


def f_for_catches(
    life: Life,
    opening: Opening,
    catches: Floats,
    usual_f: Floats,
    curve: Curve | None,
    factor: Floats,
    added: float = 0,
) -> Floats:
    """Each step's F that takes its catch: `usual_f` where that is NaN, and at most MAX_DELAY_F."""
    f = usual_f.copy()
    for step in np.flatnonzero(~np.isnan(catches)):
        biomass = run_year(life, opening, f, curve, factor, added).step_biomass[:, step]
        f[:, step] = _f_for_share(life, catches[step] / biomass)
    return f


def _f_for_share(life: Life, share: Floats) -> Floats:
    return find_root(lambda f: life.caught_share(f) - share, 0.0, MAX_DELAY_F)
