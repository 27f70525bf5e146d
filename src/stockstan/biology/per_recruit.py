"""Catch, spawning biomass and survival at age, and their sums over a recruit's life.

Age is the last axis of every array, and the last age is a plus group unless a schedule says not.
"""

from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from stockstan.biology.recruitment import Curve
from stockstan.biology.solve import find_root, maximise
from stockstan.core.arrays import Floats

MAX_F = 10.0  # searches stop where the most fished age reaches this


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
    plus_group: bool = True  # without one, fish leave after the last age
    # The mean of a lognormal error on reaching each age. Only sums over a life use it.
    survival_gain: Floats | None = None

    def __getitem__(self, index: Any) -> Self:
        """Index every array, as in `by_year[-1]`."""
        return replace(self, **{name: getattr(self, name)[index] for name in AT_AGE})

    def with_m_scale(self, scale: Floats | None, axes: int = 1) -> Self:
        """With M times each draw's scale. M then has the draws, and so many axes after them."""
        if scale is None:
            return self
        by_draw = scale.reshape(-1, *[1] * axes)
        return replace(self, natural_mortality=by_draw * self.natural_mortality)

    def caught(self, f: Floats) -> Floats:
        """The share of the fish at the start of a year that is caught in it."""
        if self.pope:
            return np.expm1(-f) * -np.exp(-self.natural_mortality / 2)
        z = f + self.natural_mortality
        return -np.expm1(-z) * f / z

    def survivors(self, numbers: Floats, f: Floats) -> Floats:
        """Next year's numbers at age, with no recruits yet."""
        return survivors(numbers, f + self.natural_mortality, self.plus_group)

    def spawning_weight(self, f: Floats) -> Floats:
        """The SSB that comes of one fish at the start of the year."""
        unfished = self.weight * self.maturity
        unfished = unfished * np.exp(-self.m_before_spawning * self.natural_mortality)
        if not self.f_before_spawning.any():
            return unfished
        return unfished * np.exp(-self.f_before_spawning * f)


AT_AGE = tuple(field.name for field in fields(Schedule) if field.default is MISSING)


class PerRecruit(NamedTuple):
    catch: Floats
    biomass: Floats
    ssb: Floats


def survivors(numbers: Floats, z: Floats, plus_group: bool = True) -> Floats:
    """Next year's numbers at age after a total mortality of `z`, with no recruits yet."""
    alive = numbers * np.exp(-z)
    older = np.empty_like(alive)
    older[..., 0] = 0
    older[..., 1:] = alive[..., :-1]
    if plus_group:
        older[..., -1] += alive[..., -1]
    return older


class Lifetime:
    """A recruit's life under F = multiplier x selectivity, made ready for trying many multipliers.

    A multiplier has no age axis, and no more other axes than the selectivity or the schedule.
    """

    def __init__(self, schedule: Schedule, selectivity: Floats) -> None:
        axes = max(selectivity.ndim, schedule.weight.ndim, schedule.natural_mortality.ndim)

        def age_first(values: Floats) -> Floats:  # so that NumPy's inner loops are the long ones
            values = values.reshape((1,) * (axes - values.ndim) + values.shape)
            return np.ascontiguousarray(values.transpose(-1, *range(axes - 1)))

        self.pope, self.selectivity = schedule.pope, age_first(selectivity)
        self.m, self.weight = age_first(schedule.natural_mortality), age_first(schedule.weight)
        self.catch_weight, self.plus_group = age_first(schedule.catch_weight), schedule.plus_group
        self.spawning_weight = age_first(schedule.spawning_weight(np.zeros(1)))
        early = schedule.f_before_spawning
        self.f_before_spawning = age_first(early) if early.any() else None
        self.gain = None if schedule.survival_gain is None else age_first(schedule.survival_gain)

    def catch_by_age(self, f_multiplier: Floats | float) -> Floats:
        """The yield, with age as its first axis."""
        f, survival, alive = self._live(f_multiplier)
        return self._caught(f, survival) * alive * self.catch_weight

    def ssb(self, f_multiplier: Floats | float) -> Floats:
        f, _, alive = self._live(f_multiplier)
        return self._spawn(f, alive)

    def totals(self, f_multiplier: Floats | float) -> PerRecruit:
        f, survival, alive = self._live(f_multiplier)
        caught = self._caught(f, survival)
        catch = _over_ages(np.multiply(caught, alive, out=caught), self.catch_weight)
        return PerRecruit(catch, _over_ages(alive, self.weight), self._spawn(f, alive))

    def _caught(self, f: Floats, survival: Floats) -> Floats:
        if self.pope:  # 1 - exp(-F), without another exponential of a large array
            return (np.exp(-self.m) - survival) * np.exp(self.m / 2)
        return (1 - survival) * f / (f + self.m)

    def _live(self, f_multiplier: Floats | float) -> tuple[Floats, Floats, Floats]:
        f = self.selectivity * f_multiplier
        survival = -self.m - f
        np.exp(survival, out=survival)
        # The oldest fish reach their own age again.
        onward = survival if self.gain is None else survival * self.gain[[*range(1, len(f)), -1]]
        alive = np.empty_like(onward)
        alive[0] = 1
        for age in range(1, len(alive)):
            np.multiply(alive[age - 1], onward[age - 1], out=alive[age, ...])
        if self.plus_group:
            alive[-1] /= 1 - onward[-1]
        return f, survival, alive

    def _spawn(self, f: Floats, alive: Floats) -> Floats:
        if self.f_before_spawning is not None:
            alive = alive * np.exp(-self.f_before_spawning * f)
        return _over_ages(alive, self.spawning_weight)


def _over_ages(numbers: Floats, weight: Floats) -> Floats:
    return np.einsum("a...,a...->...", numbers, weight)


def per_recruit(
    schedule: Schedule, selectivity: Floats, f_multiplier: Floats | float = 1.0
) -> PerRecruit:
    """Yield, biomass and SSB per recruit at F = multiplier x selectivity."""
    return Lifetime(schedule, _with_axes(selectivity, f_multiplier)).totals(f_multiplier)


def _with_axes(selectivity: Floats, *others: Floats | float) -> Floats:
    """The selectivity, with at least as many axes before its ages as each of the others has."""
    missing = max(np.ndim(other) for other in others) + 1 - selectivity.ndim
    return selectivity.reshape((1,) * missing + selectivity.shape)


def unfished_spr(schedule: Schedule) -> Floats:
    return per_recruit(schedule, np.zeros(schedule.weight.shape[-1])).ssb


def max_f_multiplier(selectivity: Floats) -> Floats:
    """The multiplier at which the most fished age reaches MAX_F; 0 if no age is fished."""
    peak = selectivity.max(axis=-1)
    return MAX_F / np.where(peak > 0, peak, np.inf)


def f_multiplier_at_spr(schedule: Schedule, selectivity: Floats, spr: Floats | float) -> Floats:
    """The multiplier that leaves this SSB per recruit: 0 or the greatest if out of reach."""
    life = Lifetime(schedule, _with_axes(selectivity, spr))
    # Against the multiplier's root, log SPR is nearly straight and the search is short.
    highest = np.sqrt(max_f_multiplier(selectivity))
    return find_root(lambda root: np.log(life.ssb(root**2) / spr), 0.0, highest, 1e-8) ** 2


class Steady(NamedTuple):
    catch: Floats
    biomass: Floats
    ssb: Floats
    recruits: Floats

    @classmethod
    def of(cls, each: PerRecruit, curve: Curve) -> "Steady":
        recruits = curve.equilibrium_recruits(each.ssb)
        return cls(recruits * each.catch, recruits * each.biomass, recruits * each.ssb, recruits)


def steady_state(
    schedule: Schedule, curve: Curve, selectivity: Floats, f_multiplier: Floats | float
) -> Steady:
    """The noise-free equilibrium at F = multiplier x selectivity; zero after a collapse."""
    return Steady.of(per_recruit(schedule, selectivity, f_multiplier), curve)


def msy_f_multiplier(
    schedule: Schedule, curve: Curve, selectivity: Floats, grid: int = 40
) -> Floats:
    """The multiplier of greatest equilibrium yield; 0 where even the unfished stock dies out.

    Dome-shaped selectivity can give yield two peaks, which a small `grid` may confuse.
    """
    # A hockey stick's yield can be greatest at the very edge of collapse, so stop just short of it.
    edge = f_multiplier_at_spr(schedule, selectivity, curve.collapse_spr) * (1 - 1e-7)
    life = Lifetime(schedule, _with_axes(selectivity, edge))

    def catch(root: Floats) -> Floats:
        each = life.totals(root**2)
        return each.catch * curve.equilibrium_recruits(each.ssb)

    return maximise(catch, 0.0, np.sqrt(edge), grid, steps=9) ** 2
