"""One year's F, scaled to meet a target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import MAX_F
from stockstan.biology.solve import find_root
from stockstan.models.interface import Harvest, State


class Year(NamedTuple):
    year: int
    harvest: Harvest
    effort: Floats | None = None  # None unless F has the rule's pattern
    wanted_catch: float | None = None
    free_catch: Floats | None = None  # the rule's own, in a year whose catch may change only so far


@dataclass(frozen=True)
class Fishery:
    """A state, and the F that a factor multiplies."""

    state: State
    f: Floats
    effort: Floats | float | None = None  # that F as a multiple of the rule's pattern, if it is one

    @classmethod
    def of_rule(cls, state: State) -> Self:
        return cls(state, state.pattern, 1.0)

    @classmethod
    def current(cls, state: State) -> Self:
        """After a closure current F has no pattern to scale, and takes the rule's."""
        fished = state.mean_f(state.current_f) > 0
        return cls(state, np.where(fished[:, None], state.current_f, state.pattern))

    @classmethod
    def of_options(cls, state: State) -> Self:
        """The rule's pattern at each run's current F, so that its uncertainty is kept."""
        effort = cls.current(state).mean_f / state.mean_f(state.pattern)
        return cls(state, (state.pattern.T * effort).T, effort)

    @cached_property
    def mean_f(self) -> Floats:
        return self.state.mean_f(self.f)

    def at(self, factor: Floats | float, wanted_catch: float | None = None) -> Year:
        harvest = self.state.fish_at((self.f.T * factor).T)
        effort = None if self.effort is None else np.asarray(self.effort * factor)
        return Year(self.state.year, harvest, effort, wanted_catch)

    def factor_for(self, catch: Floats | float) -> Floats:
        """Each run's own; that of the highest F where the stock cannot give so much."""
        highest = np.sqrt(MAX_F / self.mean_f)
        root = find_root(lambda x: self.at(x**2).harvest.catch - catch, 0.0, highest, 1e-8)
        # Of a stock that is all but gone, any F takes the same nothing: it is still fished hard.
        return np.where((root == 0) & (catch > 0), highest, root) ** 2

    def taking(self, catch: float) -> Year:
        return self.at(self.factor_for(catch), catch)

    def at_median_f(self, f: float) -> Year:
        return self.at(f / float(np.median(self.mean_f)))

    def leaving(self, ssb: float, next_ssb: Callable[[Year], Floats]) -> Year:
        """One factor for all runs, so that next year's median SSB is this, or as near as can be."""
        highest = np.sqrt(MAX_F / np.median(self.mean_f))

        def excess(root: Floats) -> Floats:
            return np.array(np.median(next_ssb(self.at(root**2))) - ssb)

        return self.at(find_root(excess, 0.0, highest, 1e-6) ** 2)
