"""An age-structured fit as arrays by draw, and the future recruits and weights that follow."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.biology.per_recruit import Schedule, msy_f_multiplier
from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.inputs.config.advice_keys import ResampledRecruits
from stockstan.inputs.config.schema import Config
from stockstan.inputs.stock import LANDINGS_TABLES, Stock
from stockstan.models import future_recruits
from stockstan.models.age_structured.biology import AgeBiology, by_age

# Survival errors raise the mean of the plus group year after year. If they made up for all of
# its M, an unfished stock would have no mean, so they may make up for this share at most.
MOST_GAIN = 0.5
_SHARE, _WEIGHT = LANDINGS_TABLES
_MOST_LANDED = 1.1  # of the catch's weight: rounding and means over years explain less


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

    @cached_property
    def msy_f_multiplier(self) -> Floats:
        """Kept, as both a fit's reference points and its advice ask for it."""
        assert self.recruiting.mean_curve is not None
        return msy_f_multiplier(self.on_average(), self.recruiting.mean_curve, self.selectivity)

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


def assumed_recruiting(
    stock: Stock, history: History, draw: Ints, years: int, rng: np.random.Generator
) -> tuple[Recruiting, Floats] | None:
    """By run, with its log errors as (year, run). None where the model's own holds."""
    settings, own = stock.config.projection, history.recruiting[draw]
    wild = history.numbers[..., 0] if history.fitted_recruits is None else history.fitted_recruits
    wild = np.broadcast_to(wild * own.wild_share, history.f.shape[:2])
    if settings.recruitment_errors != "lognormal":
        errors = _residuals(stock, history, wild)[draw]
        bias = np.log(np.exp(errors).mean(axis=1))
        recruiting = replace(own, autocorrelation=0.0, bias=bias)
        if settings.recruitment_errors == "resample":
            return recruiting, future_recruits.resampled(errors, years, rng)
        return recruiting, future_recruits.resampled_backward(
            errors, years, settings.block_years, rng
        )
    if isinstance(settings.recruits, ResampledRecruits):
        span = settings.recruits.resample
        chosen = future_recruits.chosen_years(
            stock, "projection.recruits.resample", span, history.years, wild.min(0) > 0
        )
    elif settings.recruits is None and own.curve is None and np.all(own.autocorrelation == 1):
        since = history.last_catch_year - history.years
        chosen = (since >= 0) & (since < future_recruits.RECENT_YEARS)
    else:
        return None
    logs = np.log(wild[:, chosen])[draw]
    return Recruiting(None, np.zeros(len(draw)), level=1.0), future_recruits.resampled(
        logs, years, rng
    )


def _residuals(stock: Stock, history: History, wild: Floats) -> Floats:
    """Of log wild recruits, as (draw, year), oldest first."""
    settings, recruiting, lag = stock.config.projection, history.recruiting, int(history.ages[0])
    assert recruiting.fitted_years is not None
    chosen = recruiting.fitted_years
    if settings.residual_years is not None:
        known = (wild > 0).all(axis=0) & (history.years >= history.years[0] + lag)
        span = settings.residual_years
        chosen = future_recruits.chosen_years(
            stock, "projection.residual_years", span, history.years, known
        )
    rows = np.flatnonzero(chosen)
    least = settings.block_years if settings.recruitment_errors == "backward" else 1
    if len(rows) < least:
        message = f"needs at least {least} years of residuals, and there are {len(rows)}"
        raise stock.config_error("projection.recruitment_errors", message)
    if recruiting.curve is None:
        return np.log(wild[:, rows] / np.reshape(recruiting.level, (-1, 1)))
    return np.log(wild[:, rows] / recruiting.curve[:, None].recruits(history.ssb[:, rows - lag]))


def given_weights(stock: Stock, history: History) -> dict[int, Floats]:
    """`projection.weights` at every age, earliest year first."""
    ages, found = history.ages, {}
    for year, weights in sorted(stock.config.projection.weights.items()):
        key = f"projection.weights.{year}"
        if len(weights) > len(ages):
            message = f"has {len(weights)} values for the {len(ages)} ages {ages[0]} to {ages[-1]}"
            raise stock.config_error(key, message)
        found[year] = by_age(weights, len(ages)) * stock.config.units.biomass_factor
        recent = history.biology.recent
        if not 0.1 < found[year] @ recent.maturity / (recent.weight @ recent.maturity) < 10:
            message = (
                "the mature fish are over ten times lighter or heavier than in recent years; "
                f"give weights in {stock.config.units.weight}"
            )
            raise stock.config_error(key, message)
    return found


def reweighed(schedule: Schedule, weights: dict[int, Floats], year: float) -> Schedule:
    """With the last given weights that have started by `year`. Catch weights keep their ratio."""
    if not (started := [weight for first, weight in weights.items() if first <= year]):
        return schedule
    weight, known = started[-1], schedule.weight > 0
    ratio = schedule.catch_weight / np.where(known, schedule.weight, 1.0)
    caught = np.where(known, weight * ratio, np.maximum(weight, schedule.catch_weight))
    return replace(schedule, weight=weight, catch_weight=caught)


def landed_shares(stock: Stock, history: History, years: int) -> dict[int, Floats]:
    """The weight landed of a unit weight of catch, by future year and age, if tables give it."""
    if _SHARE not in stock.tables and _WEIGHT not in stock.tables:
        return {}
    biology, first, found = history.biology, history.last_catch_year + 1, {}
    for year in range(first, first + years):
        share = _landings_at_age(stock, history, _SHARE, year, np.ones(len(history.ages)))
        # Not `projection.weights`: under those, landings keep their ratio to the catch weights.
        life = biology.by_year[-1] if year == history.years[-1] else biology.in_future(year)
        caught = life.catch_weight / stock.config.units.biomass_factor
        weight = _landings_at_age(stock, history, _WEIGHT, year, caught)
        landed = share * weight / np.where(caught > 0, caught, np.inf)
        if len(over := history.ages[landed > _MOST_LANDED]):
            cause = (
                f"in {year} the landed share times the landed weight is up to {landed.max():.0%} "
                "of the catch weight, so more would be landed than caught. "
                f"`data.{_SHARE}` must be a share by number, and not by weight"
            )
            raise stock.table_error(_WEIGHT, f"age {', '.join(map(str, over))}", cause)
        found[year] = np.minimum(landed, 1)
    return found


def _landings_at_age(stock: Stock, history: History, kind: str, year: int, usual: Floats) -> Floats:
    """The year's own values, or else the mean of the last fitted years that have them."""
    if kind not in stock.tables:
        return usual
    table, ages = stock.tables[kind], history.ages.tolist()
    past = table.reindex(index=history.years, columns=ages)
    if lacking := [age for age in ages if past[age].isna().all()]:
        raise stock.table_error(kind, f"age {lacking[0]}", "no fitted year has a value")
    if kind == _WEIGHT:  # 0 marks an age of which nothing was landed
        table, past = table.where(table > 0), past.where(past > 0)
    count = stock.config.reference_points.years
    recent = past.apply(lambda column: column.dropna().tail(count).mean())
    own = table.reindex(index=[year], columns=ages).iloc[0].fillna(recent).to_numpy(float)
    return np.where(np.isnan(own), usual, own)
