"""The back-calculation of numbers and F at age, for many terminal Fs at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stockstan.biology.per_recruit import survivors
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.inputs.config.model_keys import Vpa
from stockstan.models.age_structured.biology import pooled


def widths_of(catch: Floats) -> Ints:
    """How many ages each year has: up to its last cell that is not empty."""
    return (~np.isnan(catch) * np.arange(1, catch.shape[1] + 1)).max(axis=1)


@dataclass(frozen=True)
class Cohorts:
    """Catch and natural mortality as (year, age). Results are (trial, year, age).

    Ages past a year's plus group have no catch and no fish, and repeat its F.
    """

    catch: Floats
    m: Floats
    options: Vpa
    widths: Ints
    usual: Floats  # the catch at age of all the years with this year's ages; see `_split`

    @classmethod
    def of(cls, catch: Floats, m: Floats, options: Vpa) -> Self:
        widths, catch = widths_of(catch), np.nan_to_num(catch)
        return cls(catch, m, options, widths, (widths[:, None] == widths) @ catch)

    def last(self, years: int) -> Self:
        kept = {name: getattr(self, name)[-years:] for name in ("catch", "m", "widths", "usual")}
        return replace(self, **kept)

    @property
    def last_width(self) -> int:
        return int(self.widths[-1])

    @cached_property
    def absent(self) -> Bools:
        return np.arange(self.catch.shape[1]) >= self.widths[:, None]

    @cached_property
    def accumulates(self) -> bool:
        """Whether the oldest age's survivors are counted in it a year later."""
        return self.options.plus_group in ("survivors", "changing")

    @cached_property
    def _loose_ends(self) -> Bools:
        """Cells whose survivors are never caught, so that nothing later says how many they are."""
        loose, next_age = ~self.absent, np.arange(1, self.catch.shape[1] + 1)
        for year in range(len(loose) - 2, -1, -1):
            unseen = loose[year + 1] & (self.catch[year + 1] == 0)
            loose[year] &= unseen[np.minimum(next_age, self.widths[year + 1] - 1)]
            loose[year, -1] |= not self.accumulates
        return loose

    @cached_property
    def unseen(self) -> Bools:
        """Cells with no catch then or later. They hold the survivors of the years before."""
        return self._loose_ends & (self.catch == 0)

    @cached_property
    def restarts(self) -> Bools:
        """Cells before the last year that hold a cohort's last catch, and need an assumed F."""
        restarts = self._loose_ends & (self.catch > 0)
        restarts[-1] = False
        if not self.accumulates:  # the oldest age normally takes its F from the age below
            restarts[:, -1] &= self.catch[:, -2] == 0
        return restarts

    def back_calculate(self, terminal_f: Floats) -> tuple[Floats, Floats]:
        """Numbers and F, from F in the last year as (trial, age of that year)."""
        if self.absent[-1, -1]:
            terminal_f = np.pad(terminal_f, ((0, 0), (0, self.absent[-1].sum())), mode="edge")
        shape = (len(self.catch), *terminal_f.shape)
        numbers, f = np.empty(shape), np.empty(shape)
        f[-1] = terminal_f * (self.catch[-1] > 0)
        numbers[-1] = self._from_catch(-1, terminal_f)
        loose = self._loose_ends.sum(axis=1)
        latest_f = terminal_f  # at each age, in the nearest later year that has a catch
        for year in range(len(f) - 2, -1, -1):
            alive = self._survivors(year, numbers[year + 1], f[year + 1])
            f[year] = self._f(year, alive)
            numbers[year] = alive * np.exp(f[year] + self.m[year])
            if loose[year]:
                self._restart(year, numbers[year], f[year], latest_f)
            latest_f = np.where(self.catch[year] > 0, f[year], latest_f)
        if self.unseen.any():
            self._carry_forward(numbers, f)
        numbers, f = numbers.transpose(1, 0, 2), f.transpose(1, 0, 2)
        if self.absent.any():
            return numbers * ~self.absent, pooled(f, self.widths)
        return numbers, f

    def _from_catch(self, year: int, f: Floats) -> Floats:
        catch, m, f = self.catch[year], self.m[year], np.maximum(f, 1e-12)
        if self.options.catch_equation == "baranov":
            return catch * (f + m) / (f * -np.expm1(-f - m))
        numbers = catch * np.exp(m / 2) / -np.expm1(-f)
        if self.options.plus_group == "steady_state":
            z = f[:, -1] + m[-1]
            numbers[:, -1] = catch[-1] * z / (f[:, -1] * -np.expm1(-z))
        return numbers

    def _survivors(self, year: int, later: Floats, later_f: Floats) -> Floats:
        """How many fish of each age are alive at the end of the year; 1 where that is unknown."""
        alive = np.ones_like(later)
        alive[:, :-1] = later[:, 1:]
        if self.options.plus_group == "steady_state":
            # Only those who enter the plus group, as if it were in equilibrium.
            alive[:, -2] *= -np.expm1(-later_f[:, -1] - self.m[year + 1, -1])
        if self.accumulates:
            first = min(self.widths[year], self.widths[year + 1]) - 2
            joining = slice(first, self.widths[year])
            total = later[:, first + 1 : self.widths[year + 1]].sum(axis=1, keepdims=True)
            if not self._loose_ends[year, first]:
                alive[:, joining] = total * self._split(year, joining, total)
            alive[:, self.widths[year] :] = 1.0
        alive[:, self._loose_ends[year]] = 1.0
        return alive

    def _split(self, year: int, ages: slice, total: Floats) -> Floats:
        """The shares of the oldest ages in their `total` survivors.

        Under Pope's equation the ratio of their Fs is then only near `plus_group_f_ratio`.
        """
        catch, m = self.catch[year, ages], self.m[year, ages]
        ratio = np.ones(len(catch))
        ratio[-1] = self.options.plus_group_f_ratio
        if not catch.all():  # their Fs cannot be tied, as one of them is 0
            usual = self.usual[year, ages] / ratio
            return usual / usual.sum()
        if self.options.catch_equation == "pope":
            return catch / ratio / (catch / ratio).sum()
        f = np.log1p((catch / ratio * np.exp(-m / 2)).sum() / total) * ratio
        for _ in range(50):
            per_survivor, slope = _baranov(f, m)
            alive = catch / per_survivor
            both = alive.sum(axis=1, keepdims=True)
            step = np.log(both / total) * both / (alive * slope).sum(axis=1, keepdims=True)
            if np.abs(step).max() < 1e-12:
                break
            f = f * np.exp(step)
        return alive / both

    def _f(self, year: int, alive: Floats) -> Floats:
        catch, m = self.catch[year], self.m[year]
        f = np.log1p(catch * np.exp(-m / 2) / alive)
        if self.options.catch_equation == "pope":
            return f
        fished = catch > 0
        guess, wanted = f[:, fished], catch[fished] / alive[:, fished]
        for _ in range(50):  # Newton's method on log F, from Pope's answer
            per_survivor, slope = _baranov(guess, m[fished])
            step = np.log(wanted / per_survivor) / slope
            guess = guess * np.exp(step)
            if np.abs(step).max(initial=0) < 1e-7:  # the error left is the square of this
                break
        f[:, fished] = guess
        return f

    def _restart(self, year: int, numbers: Floats, f: Floats, latest_f: Floats) -> None:
        """Give the year's loose ends an F, and take their numbers from their catch."""
        loose = self._loose_ends[year]
        f[:, loose] = (latest_f * (self.catch[year] > 0))[:, loose]
        if not self.accumulates and self.catch[year, -2:].all():
            f[:, -1] = self.options.plus_group_f_ratio * f[:, -2]
        numbers[:, loose] = self._from_catch(year, f)[:, loose]

    def _carry_forward(self, numbers: Floats, f: Floats) -> None:
        for year in np.flatnonzero(self.unseen[1:].any(axis=1)) + 1:
            ages, expected = np.s_[:, : self.widths[year - 1]], np.zeros_like(numbers[year])
            z = f[year - 1] + self.m[year - 1]
            expected[ages] = survivors(numbers[year - 1][ages], z[ages])
            expected[:, 0] = self.recent_recruits(numbers[:year].transpose(1, 0, 2))
            numbers[year][:, self.unseen[year]] = expected[:, self.unseen[year]]

    def recent_recruits(self, numbers: Floats) -> Floats:
        """The geometric mean that stands in for a year class of which nothing is known."""
        recruits = numbers[:, -self.options.selectivity_years :, 0]
        return np.exp(np.log(np.maximum(recruits, 1e-300)).mean(axis=1))


def _baranov(f: Floats, m: Floats) -> tuple[Floats, Floats]:
    """The catch for each survivor, and its elasticity with respect to F."""
    z = f + m
    grown = np.expm1(z)
    return f / z * grown, m / z + f + f / grown
