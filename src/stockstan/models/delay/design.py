"""Everything that is known about a delay-difference fit before sampling."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from stockstan.biology.delay import Life
from stockstan.core.arrays import Floats, Ints
from stockstan.core.quantities import quantity
from stockstan.inputs.stock import Stock
from stockstan.models.delay.catches import Calendar, Catches, MeanWeights, catches_of
from stockstan.models.delay.priors import Preset, Priors, life_of, preset_of, priors_of
from stockstan.models.delay.surveys import Surveys, surveys_of


@dataclass(frozen=True)
class Terms:
    """What each observation measures: a weighted sum of elements of the states at some steps."""

    observation: Ints  # sorted
    step: Ints
    element: Ints
    weight: Floats
    time_of_year: Floats  # how far into its step each term is seen

    @classmethod
    def of(cls, surveys: Surveys, life: Life) -> "Terms":
        found = []
        element_class = np.minimum(np.arange(life.classes + 2), life.classes)
        for seen in surveys.parts:
            weights = life.measures[seen.measure][life.phase(seen.step)]
            found += [
                (seen.observation, seen.step, element, weight * seen.share)
                for element, weight in enumerate(weights)
                if weight > 0 and (seen.classes is None or element_class[element] in seen.classes)
            ]
        observation, step, elements, shares = map(np.array, zip(*found, strict=True))
        return cls(observation, step, elements, shares, surveys.time_of_year[observation])

    @property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.observation, prepend=-1))

    def measured(self, states: Floats, mortality: Floats) -> Floats:
        """From (draw, step, element) to (draw, observation). `mortality` is Z, by element."""
        terms = states[:, self.step, self.element] * self.weight
        if self.time_of_year.any():
            z = np.broadcast_to(mortality, states.shape)[:, self.step, self.element]
            terms *= np.exp(-self.time_of_year * z)
        return np.add.reduceat(terms, self.starts, axis=1)


@dataclass(frozen=True)
class Design:
    stock: Stock
    calendar: Calendar
    catches: Catches
    surveys: Surveys
    priors: Priors
    young_classes: int = 0  # to keep out of the plus group, if more than the indices need
    start: Mapping[Any, float] = field(default_factory=dict)  # an earlier fit's typical values

    @classmethod
    def of(cls, stock: Stock) -> "Design":
        calendar = Calendar.of(stock)
        catches, surveys = catches_of(stock, calendar), surveys_of(stock, calendar)
        return cls(stock, calendar, catches, surveys, priors_of(stock, calendar, catches, surveys))

    @cached_property
    def life(self) -> Life:
        """With the stated M, which an estimated scale multiplies. Fitting growth loads SciPy."""
        classes = max(self.young_classes, self.surveys.young_classes)
        return life_of(self.stock, self.calendar, classes)

    @property
    def preset(self) -> Preset:
        return preset_of(self.stock)

    @cached_property
    def mean_weights(self) -> MeanWeights:
        return MeanWeights.of(self.stock, self.calendar)

    @cached_property
    def terms(self) -> Terms:
        return Terms.of(self.surveys, self.life)

    # Stan works in these units, so that it meets the same numbers whatever the user's units are.
    @property
    def biomass_unit(self) -> float:
        return self.catches.mean_yearly

    @property
    def numbers_unit(self) -> float:
        return self.biomass_unit / self.life.growth.w0

    def unit_of(self, parameter: str) -> float:
        return self.biomass_unit ** quantity(parameter).dimension.mass
