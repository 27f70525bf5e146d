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
    f_multiplier: Floats | None = None  # None unless F has the rule's selectivity
    wanted_catch: float | None = None
    free_catch: Floats | None = None  # the rule's own, in a year whose catch may change only so far


@dataclass(frozen=True)
class Fishery:
    """A state, and the F that a factor multiplies."""

    state: State
    f: Floats
    f_multiplier: Floats | float | None = None  # that F over the rule's, if it is a multiple

    @classmethod
    def of_rule(cls, state: State) -> Self:
        return cls(state, state.selectivity, 1.0)

    @classmethod
    def current(cls, state: State) -> Self:
        """After a closure current F has no selectivity to scale, and takes the rule's."""
        fished = state.mean_f(state.current_f) > 0
        return cls(state, np.where(fished[:, None], state.current_f, state.selectivity))

    @classmethod
    def of_options(cls, state: State) -> Self:
        """The rule's selectivity at each run's current F, so that its uncertainty is kept."""
        f_multiplier = cls.current(state).mean_f / state.mean_f(state.selectivity)
        return cls(state, (state.selectivity.T * f_multiplier).T, f_multiplier)

    @cached_property
    def mean_f(self) -> Floats:
        return self.state.mean_f(self.f)

    def at(self, factor: Floats | float, wanted_catch: float | None = None) -> Year:
        harvest = self.state.fish_at((self.f.T * factor).T)
        f_multiplier = None if self.f_multiplier is None else np.asarray(self.f_multiplier * factor)
        return Year(self.state.year, harvest, f_multiplier, wanted_catch)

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
