"""Stochastic MSY: the mean state after many years at a constant F."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockstan.advice.simulations import highest_f_multiplier
from stockstan.arrays import Floats
from stockstan.biology.solve import find_root, maximise
from stockstan.inputs.schema.base import Span
from stockstan.models.interface import Population

_STRIDE = 1.25  # of the walk that brackets an answer


class Ratios(NamedTuple):
    """Means over the runs, each run relative to its own deterministic MSY."""

    f_multiplier: float
    catch: float
    biomass: float
    ssb: float


class LongRun:
    """Every multiplier meets the same random numbers, so the mean catch is smooth in it."""

    def __init__(self, population: Population, years: int) -> None:
        f_multiplier = population.msy_f_multiplier()
        assert f_multiplier is not None
        self._population, self._years, self._f_multiplier = population, years, f_multiplier
        self._deterministic = population.equilibrium(f_multiplier)
        self._viable = self._deterministic.catch > 0
        highest = highest_f_multiplier(population, len(f_multiplier))
        room = highest[self._viable] / f_multiplier[self._viable]
        self._highest = max(float(np.median(room)), 1.0)
        self._seen: dict[float, Ratios] = {}

    def at(self, multiple: float) -> Ratios:
        """The last year, at a multiple of each run's deterministic Fmsy."""
        multiple = round(multiple, 12)
        if multiple not in self._seen:
            f_multiplier = multiple * self._f_multiplier
            year = self._population.start().fish(f_multiplier)
            for _ in range(self._years - 1):
                year = year.next_year().fish(f_multiplier)
            viable, steady = self._viable, self._deterministic
            means = [
                np.mean(getattr(year, name)[viable] / getattr(steady, name)[viable])
                for name in ("catch", "biomass", "ssb")
            ]
            self._seen[multiple] = Ratios(multiple, *map(float, means))
        return self._seen[multiple]

    @cached_property
    def msy(self) -> Ratios:
        return self._peak(lambda multiple: self.at(multiple).catch)

    def best_for(self, ages: Span) -> Ratios:
        """Where the mean catch of some ages is greatest."""

        def catch(multiple: float) -> float:
            # At a constant F, each age's share of the mean catch is what it is per recruit.
            shares = self._population.share_of_catch(multiple * self._f_multiplier, ages)
            return self.at(multiple).catch * float(shares[self._viable].mean())

        return self._peak(catch)

    def _peak(self, height: Callable[[float], float]) -> Ratios:
        best = 1.0
        for stride in (1 / _STRIDE, _STRIDE):
            while 0.01 < best * stride <= self._highest:
                if height(best * stride) < height(best):
                    break
                best *= stride
        upper = min(best * _STRIDE, self._highest)
        peak = maximise(lambda x: np.array(height(float(x))), best / _STRIDE, upper, 3, steps=6)
        return self.at(float(peak))

    def ssb_at_share(self, share: float) -> float:
        """The SSB ratio, below that of MSY, at which the catch is this share of MSY; or NaN."""
        wanted, low = share * self.msy.catch, self.msy.f_multiplier
        while self.at(high := min(low * _STRIDE, self._highest)).catch > wanted:
            if high == self._highest:
                return np.nan
            low = high
        near = self.at(float(find_root(lambda x: self._catch(x) - wanted, low, high, 1e-4)))
        # Towards collapse the catch falls steeply with F, but stays in proportion to the SSB.
        return near.ssb * wanted / near.catch if near.catch > 0 else np.nan

    def _catch(self, multiple: Floats) -> Floats:
        return np.array(self.at(float(multiple)).catch)
