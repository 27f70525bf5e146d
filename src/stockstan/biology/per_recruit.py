"""Catch, spawning biomass and survival at age, and their sums over a recruit's life.

Age is the last axis of every array, and the last age is a plus group.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from stockstan.arrays import Floats
from stockstan.biology.solve import find_root

MAX_F = 10.0  # searches stop where the most fished age reaches this

AT_AGE = (
    "natural_mortality",
    "weight",
    "catch_weight",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)


@dataclass(frozen=True)
class Schedule:
    """Biology at age. Numbers times a weight is biomass, with no further factor."""

    natural_mortality: Floats
    weight: Floats
    catch_weight: Floats
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    pope: bool = False  # the catch is taken at mid-year, and not throughout it (Baranov)

    def __getitem__(self, index: Any) -> Self:
        """Index every array, as in `by_year[-1]`."""
        return replace(self, **{name: getattr(self, name)[index] for name in AT_AGE})

    def caught(self, f: Floats) -> Floats:
        """The share of the fish at the start of a year that is caught in it."""
        if self.pope:
            return -np.expm1(-f) * np.exp(-self.natural_mortality / 2)
        z = f + self.natural_mortality
        return -np.expm1(-z) * f / z

    def spawning_weight(self, f: Floats) -> Floats:
        """The SSB that comes of one fish at the start of the year."""
        unfished = self.weight * self.maturity
        unfished = unfished * np.exp(-self.m_before_spawning * self.natural_mortality)
        if not self.f_before_spawning.any():
            return unfished
        return unfished * np.exp(-self.f_before_spawning * f)


class PerRecruit(NamedTuple):
    catch: Floats
    biomass: Floats
    ssb: Floats


def survivors(numbers: Floats, z: Floats) -> Floats:
    """Next year's numbers at age after a total mortality of `z`, with no recruits yet."""
    alive = numbers * np.exp(-z)
    older = np.zeros_like(alive)
    older[..., 1:] = alive[..., :-1]
    older[..., -1] += alive[..., -1]
    return older


def per_recruit(schedule: Schedule, pattern: Floats, effort: ArrayLike = 1.0) -> PerRecruit:
    """Yield, biomass and SSB per recruit at F = effort x pattern. `effort` has no age axis."""
    alive: Any = 1.0
    catch: Any = 0.0
    biomass: Any = 0.0
    ssb: Any = 0.0
    ages = pattern.shape[-1]
    # An age at a time, so that arrays by draw and year stay small enough for the CPU's cache.
    for age in range(ages):
        at_age, f = schedule[..., age], effort * pattern[..., age]
        survival = np.exp(-at_age.natural_mortality - f)
        if age == ages - 1:
            alive = alive / (1 - survival)
        catch = catch + alive * at_age.caught(f) * at_age.catch_weight
        biomass = biomass + alive * at_age.weight
        ssb = ssb + alive * at_age.spawning_weight(f)
        alive = alive * survival
    return PerRecruit(catch, biomass, ssb)


def unfished_spr(schedule: Schedule) -> Floats:
    return per_recruit(schedule, np.zeros(schedule.weight.shape[-1])).ssb


def max_effort(pattern: Floats) -> Floats:
    """The effort at which the most fished age reaches MAX_F; 0 for a pattern of no fishing."""
    peak = pattern.max(axis=-1)
    return MAX_F / np.where(peak > 0, peak, np.inf)


def effort_at_spr(schedule: Schedule, pattern: Floats, spr: ArrayLike) -> Floats:
    """The effort that leaves this SSB per recruit: 0 or `max_effort` where it is out of reach."""

    def excess(root_effort: Floats) -> Floats:
        return np.log(per_recruit(schedule, pattern, root_effort**2).ssb / spr)

    # Against the square root of effort, log SPR is nearly straight and the search is short.
    return find_root(excess, 0.0, np.sqrt(max_effort(pattern))) ** 2
