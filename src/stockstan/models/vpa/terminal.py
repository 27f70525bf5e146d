"""The rules for F in the last year. They see only the ages of that year."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.biology.per_recruit import MAX_F
from stockstan.models.age_structured.biology import by_age
from stockstan.models.vpa.cohorts import Cohorts
from stockstan.models.vpa.selectivity import mean_selectivity

MIN_F = 1e-4

_TOLERANCE = 1e-11
_MAX_ITERATIONS = 3000


def free_count(rule: str, ages: int) -> int:
    """How many Fs the indices must determine."""
    return {"recent_mean": 0, "by_age": ages - 1}.get(rule, 1)


@dataclass(frozen=True)
class Terminal:
    cohorts: Cohorts
    rule: str

    def f(self, free: Floats) -> tuple[Floats, Bools]:
        """F at age from the free Fs, as (trial, free); and which trials reached the fixed point."""
        if self.rule == "by_age":
            oldest = self.cohorts.options.plus_group_f_ratio * free[:, -1]
            return np.column_stack([free, oldest]), np.ones(len(free), bool)
        if self.rule == "fixed_selectivity":
            selectivity, settled = self._selectivity
            return free * selectivity / selectivity.max(), np.full(len(free), settled)
        if self.rule == "recent_selectivity":
            return self._fixed_point(self._recent_selectivity, free)
        return self._fixed_point(self._recent_mean, np.full((len(free), 1), 0.5))

    @cached_property
    def _recent(self) -> Cohorts:
        return self.cohorts.last(self.cohorts.options.selectivity_years + 1)

    @cached_property
    def _selectivity(self) -> tuple[Floats, bool]:
        """The given selectivity, or else an untuned VPA's F; and whether that is to be trusted."""
        if (given := self.cohorts.options.selectivity) is not None:
            return by_age(given, self.cohorts.last_width), True
        (f,), (settled,) = Terminal(self.cohorts, "recent_mean").f(np.empty((1, 0)))
        return f, bool(settled and MIN_F < f.max() < MAX_F)

    def _recent_selectivity(self, before: Floats, level: Floats) -> Floats:
        mean = mean_selectivity(before, self.cohorts.options)
        return level * mean / mean[:, -1:]

    def _recent_mean(self, before: Floats, level: Floats) -> Floats:
        f, options = before.mean(axis=1), self.cohorts.options
        if options.oldest_f is not None:
            f[:, -2] = options.oldest_f / options.plus_group_f_ratio
        f[:, -1] = options.plus_group_f_ratio * f[:, -2]
        return f

    def _fixed_point(
        self, following: Callable[[Floats, Floats], Floats], level: Floats
    ) -> tuple[Floats, Bools]:
        """`following` gives the last year's F from that of the years before, which depend on it."""
        ages = self.cohorts.last_width
        f, moving = level * np.ones(ages), np.ones(len(level), bool)
        for _ in range(_MAX_ITERATIONS):
            before = self._recent.back_calculate(f[moving])[1][:, :-1, :ages]
            new = np.clip(following(before, level[moving]), 1e-9, MAX_F)
            change = np.abs(new / f[moving] - 1).max(axis=1)
            f[moving] = new
            moving[moving] = change > _TOLERANCE
            if not moving.any():
                break
        return f, ~moving
