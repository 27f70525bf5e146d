"""An age-structured fit, as the arrays that reference points and projections start from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.arrays import Bools, Floats, Ints
from stockstan.biology.per_recruit import Schedule
from stockstan.biology.recruitment import Curve
from stockstan.inputs.schema import Config
from stockstan.models.age_structured.biology import AgeBiology, by_age

# Survival errors raise the mean of the plus group year after year. If they made up for all of
# its M, an unfished stock would have no mean, so they may make up for this share at most.
MOST_GAIN = 0.5


@dataclass(frozen=True)
class Recruiting:
    """Future wild recruits are median x exp(e - bias), with e = autocorrelation x last e + noise.

    The median is the `curve`'s, or without one the constant `level`. Arrays have a value a draw.
    """

    curve: Curve | None
    sd: Floats  # of the noise
    level: Floats | float = np.nan
    autocorrelation: Floats | float = 0.0
    deviation: Floats | float = 0.0  # e in the last fitted year
    bias: Floats | float = 0.0
    wild_share: Floats | float = 1.0  # of each past year's recruits; NaN where they are unknown
    fitted_years: Bools | None = None  # those that a curve was fitted to after the model

    @classmethod
    def random_walk(cls, last_recruits: Floats, sd: Floats) -> Self:
        return cls(None, sd, level=last_recruits, autocorrelation=1.0)

    def __getitem__(self, draws: Any) -> Self:
        names = ("sd", "level", "autocorrelation", "deviation", "bias")
        arrays = {n: np.broadcast_to(getattr(self, n), self.sd.shape)[draws] for n in names}
        return replace(self, curve=None if self.curve is None else self.curve[draws], **arrays)

    def median(self, ssb: Floats) -> Floats:
        return np.full(ssb.shape, self.level) if self.curve is None else self.curve.recruits(ssb)

    @property
    def mean_curve(self) -> Curve | None:
        """The curve of the mean recruits in the long run."""
        if self.curve is None:
            return None
        over_median = np.exp(self.sd**2 / (2 * (1 - self.autocorrelation**2)) - self.bias)
        return replace(self.curve, slope=self.curve.slope * over_median)


@dataclass(frozen=True)
class History:
    """Numbers and F at age, as (draw, year, age). A point estimate is a single draw.

    `years` may end with one after `last_catch_year`, which has indices only.
    """

    config: Config
    years: Ints
    ages: Ints
    numbers: Floats
    f: Floats
    biology: AgeBiology  # with M as given; `by_year` and `recent` have each draw's own
    recruiting: Recruiting
    last_catch_year: int
    mean_f_ages: Bools  # the ages that "fishing mortality" is the mean of
    survival_sd: Floats | float = 0.0  # of log numbers on reaching each age, as (draw, age)
    next_recruits: Floats | None = None  # of the year after `years`, where an index gave them
    # (draw, age, K): a random-walk step of log F at age is this times K standard normals.
    f_step_root: Floats | None = None
    # (year,): a maximum-likelihood fit's estimates, to resample. None: each draw's own.
    fitted_recruits: Floats | None = None
    m_scale: Floats | None = None  # each draw's factor on M, where that is estimated

    def __getitem__(self, draws: Any) -> Self:
        return replace(
            self,
            numbers=self.numbers[draws],
            f=self.f[draws],
            recruiting=self.recruiting[draws],
            survival_sd=np.broadcast_to(self.survival_sd, self.f[:, 0].shape)[draws],
            next_recruits=None if self.next_recruits is None else self.next_recruits[draws],
            f_step_root=None if self.f_step_root is None else self.f_step_root[draws],
            m_scale=None if self.m_scale is None else self.m_scale[draws],
        )

    @property
    def age_labels(self) -> list[str]:
        plus = "+" if self.biology.recent.plus_group else ""
        return [*map(str, self.ages[:-1]), f"{self.ages[-1]}{plus}"]

    @property
    def by_year(self) -> Schedule:
        """The biology of the fitted years, to go with arrays of (draw, year, age)."""
        return self.biology.by_year.with_m_scale(self.m_scale, axes=2)

    def recent(self, axes: int = 1) -> Schedule:
        """The biology of the long run, for multipliers that have so many axes."""
        return self.biology.recent.with_m_scale(self.m_scale, axes)

    @property
    def most_gain(self) -> Floats:
        """The most that survival errors may add to the log mean of the plus group in a year."""
        return MOST_GAIN * self.recent().natural_mortality[..., -1]

    @cached_property
    def ssb(self) -> Floats:
        return (self.numbers * self.by_year.spawning_weight(self.f)).sum(axis=-1)

    @cached_property
    def biomass(self) -> Floats:
        return (self.numbers * self.by_year.weight).sum(axis=-1)

    @property
    def catch_at_age(self) -> Floats:
        """In weight."""
        schedule = self.by_year
        return self.numbers * schedule.caught(self.f) * schedule.catch_weight

    @property
    def selectivity(self) -> Floats:
        """The F at age that reference points and the control rule multiply, as (draw, age)."""
        settings = self.config.reference_points
        if settings.selectivity is None:
            return self.recent_f(settings.years)
        return np.tile(by_age(settings.selectivity, len(self.ages)), (len(self.f), 1))

    @property
    def current_f(self) -> Floats:
        return self.recent_f(self.config.projection.current_f_years)

    def on_average(self, axes: int = 1) -> Schedule:
        """The recent biology with the mean survival error, for multipliers of so many axes."""
        recent = self.recent(axes)
        if not np.any(self.survival_sd):
            return recent
        gain = np.broadcast_to(self.survival_sd, self.f[:, 0].shape) ** 2 / 2
        gain[:, -1] = np.minimum(gain[:, -1], self.most_gain)
        return replace(recent, survival_gain=np.expand_dims(np.exp(gain), tuple(range(1, axes))))

    def recent_f(self, years: int) -> Floats:
        """Mean F at age over the last years that have a catch."""
        recent = (self.years <= self.last_catch_year) & (self.years > self.last_catch_year - years)
        return self.f[:, recent].mean(axis=1)

    def mean_f(self, f: Floats) -> Floats:
        return f @ (self.mean_f_ages / self.mean_f_ages.sum())

    def series(self) -> dict[str, Floats]:
        """The yearly quantities that need no reference point, as (draw, year)."""
        catch = self.catch_at_age.sum(axis=-1)
        return {
            "biomass": self.biomass,
            "ssb": self.ssb,
            "recruits": self.numbers[..., 0],
            "fishing_mortality": self.mean_f(self.f),
            "catch": catch,
            "exploitation_rate": catch / self.biomass,
        }
