"""The model's calendar, and the catches and mean weights laid over it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Floats, Ints, spans_of
from stockstan.core.messages import Message, note, phrase, sentences, warning
from stockstan.inputs.stock import MEAN_WEIGHT, Stock


@dataclass(frozen=True)
class Calendar:
    first_year: int
    n_years: int
    steps: int  # a year
    recruitment_step: int  # within the calendar year, from 0
    recruitment_delay: int  # steps from spawning to recruitment

    @classmethod
    def of(cls, stock: Stock) -> "Calendar":
        years = stock.tables["catch"]["year"]
        return cls.spanning(stock, int(years.min()), int(years.max()))

    @classmethod
    def spanning(cls, stock: Stock, first_year: int, last_year: int) -> "Calendar":
        biology = stock.config.biology
        n_years = last_year - first_year + 1
        if not stock.config.spec.monthly:
            return cls(first_year, n_years, 1, 0, biology.recruitment_age or 0)
        delay = biology.recruitment_age_months
        delay = 12 * (biology.recruitment_age or 0) if delay is None else delay
        return cls(first_year, n_years, 12, (biology.recruitment_month or 1) - 1, delay)

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.n_years)

    @property
    def monthly(self) -> bool:
        return self.steps > 1

    @property
    def n_steps(self) -> int:
        return self.n_years * self.steps

    @property
    def recruitment_age(self) -> int:
        """In whole years."""
        return self.recruitment_delay // self.steps

    def recruitments_by(self, step: int) -> int:
        """How many year classes have recruited by a step, counted from the first year's."""
        return (step - self.recruitment_step) // self.steps + 1


@dataclass(frozen=True)
class Catches:
    by_step: Floats  # (year, step); NaN is missing, and 0 is a step without fishing
    split: Bools  # the years whose months were split from a yearly catch, and are fitted so
    totals: Bools  # the years fitted as one total; their months here are only a guess
    first_monthly_year: int | None
    notes: tuple[Message, ...]

    @property
    def fished(self) -> Bools:
        return self.by_step != 0

    @property
    def observed(self) -> Bools:
        """The steps whose own catch is fitted."""
        return self.known & ~self.totals[:, None]

    @property
    def known(self) -> Bools:
        """The steps with a catch above zero, or a share of one."""
        return self.by_step > 0

    @property
    def yearly(self) -> Floats:
        """Each year's known catch."""
        return np.nansum(self.by_step, axis=1)

    @property
    def weights(self) -> Floats:
        """Each year's share of all the known catch."""
        return self.yearly / self.yearly.sum()

    @property
    def mean_yearly(self) -> float:
        """The scale of the default priors. A missing month counts as an average one."""
        return float(np.nanmean(self.by_step)) * self.by_step.shape[1]

    def early_level(self, years: int) -> float:
        """The mean catch of the first years in which some is known, over that of all years."""
        first = self.by_step[np.isfinite(self.by_step).any(axis=1)][:years]
        return float(np.nanmean(first) / np.nanmean(self.by_step))


@dataclass(frozen=True)
class MeanWeights:
    years: Ints  # in order
    values: Floats  # in `units.weight`

    @classmethod
    def of(cls, stock: Stock, calendar: Calendar) -> "MeanWeights":
        """Those of the calendar's years."""
        if MEAN_WEIGHT not in stock.tables:
            return cls(np.empty(0, int), np.empty(0))
        given = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT].sort_index()
        given = given[given.index.isin(calendar.years)]
        return cls(given.index.to_numpy(int), given.to_numpy(float))

    def __len__(self) -> int:
        return len(self.years)

    @property
    def gaps(self) -> Floats:
        """The years since the value before; 0 for the first."""
        return np.diff(self.years, prepend=self.years[:1]).astype(float)

    @property
    def table(self) -> pd.DataFrame:
        """As a Stock holds it."""
        return pd.DataFrame({MEAN_WEIGHT: self.values}, index=pd.Index(self.years, name="year"))


def catches_of(stock: Stock, calendar: Calendar, shares: Floats | None = None) -> Catches:
    """`shares` splits yearly catches in place of the stock's own shares."""
    yearly, monthly, is_monthly = _by_year_and_month(stock, calendar)
    years = np.array(calendar.years)
    first_monthly = int(years[is_monthly][0]) if is_monthly.any() else None
    whole = ~is_monthly & (yearly > 0) & calendar.monthly
    split = whole & (stock.config.fishing.yearly_catch == "split")
    notes = []
    if calendar.monthly:
        by_step = np.where(is_monthly[:, None], monthly, yearly[:, None])
        if whole.any():
            shares = monthly_shares(stock, calendar) if shares is None else shares
            by_step[whole] *= shares
            notes.append(_yearly_catch_note(stock, calendar, years[whole], shares))
    else:
        by_step = np.where(is_monthly, monthly.sum(axis=1), yearly)[:, None]
        if is_monthly.any():
            summed = note(
                "summed_catch", "Monthly catches were summed; a year that lacks a month is missing."
            )
            notes.append(summed)
    notes += _gap_notes(by_step, calendar)
    return Catches(by_step, split, whole & ~split, first_monthly, tuple(notes))


def shares_set_season(stock: Stock, calendar: Calendar) -> bool:
    """Whether no whole year of months shows the season, which then follows the config's shares."""
    return not (_by_year_and_month(stock, calendar)[1].sum(axis=1) > 0).any()


def monthly_shares(stock: Stock, calendar: Calendar) -> Floats:
    """Each month's share of a year's catch: the config's, else the mean over complete years."""
    given = stock.config.fishing.monthly_shares
    if given is not None:
        return np.array(given) / sum(given)
    monthly = _by_year_and_month(stock, calendar)[1]
    complete = monthly[monthly.sum(axis=1) > 0]
    if not len(complete):
        raise stock.config_error(
            "fishing.monthly_shares",
            "no year has the catch of all 12 months, so the season of a yearly catch is unknown; "
            "give the 12 months' shares here",
        )
    return (complete / complete.sum(axis=1, keepdims=True)).mean(axis=0)


def catch_warnings(catches: Catches, calendar: Calendar) -> Iterator[Message]:
    # Such a month is most likely closed, but a missing catch has an F, which nothing then informs.
    if (unseen := np.isnan(catches.by_step) & ~catches.known.any(axis=0)).any():
        yield warning(
            "unseen_month",
            "No year has a catch above zero in month {months}, and in {years} that catch is "
            "missing. The model takes it as fished, at an F that only the prior sets, which can "
            "raise the year's F and F/Fmsy a great deal. If the fishery is closed then, give "
            "those months a catch of 0.",
            months=spans(np.flatnonzero(unseen.any(axis=0)) + 1),
            years=spans(np.array(calendar.years)[unseen.any(axis=1)]),
        )
    if catches.split.any():
        yield warning(
            "split_months",
            "The catch of {count} of {total} years was split into months, which the model fits as "
            "if they were observed. Such months are too smooth: biomass can be far out and its "
            "intervals too narrow, most of all in those years. Compare a fit of `model: yddm`.",
            count=catches.split.sum(),
            total=len(catches.split),
        )


def spans(numbers: np.ndarray) -> str:
    """Sorted whole numbers as text, such as "1990-1993, 1997"."""
    return ", ".join(spans_of(numbers))


def _gap_notes(by_step: Floats, calendar: Calendar) -> Iterator[Message]:
    def when(steps: Bools) -> Message | str:
        years = spans(np.array(calendar.years)[steps.any(axis=1)])
        in_months = phrase("{count} months of {years}", count=steps.sum(), years=years)
        return in_months if calendar.monthly else years

    if (missing := np.isnan(by_step)).any():
        yield note(
            "missing_catch",
            "Catch is missing in {when}: F is estimated there without a catch.",
            when=when(missing),
        )
    if (zero := by_step == 0).any():
        yield note("zero_catch", "Catch is zero in {when}: F is 0 there.", when=when(zero))


def _yearly_catch_note(stock: Stock, calendar: Calendar, years: Ints, shares: Floats) -> Message:
    given, key = stock.config.fishing.monthly_shares is not None, "`fishing.monthly_shares`"
    if stock.config.fishing.yearly_catch == "split":
        source = key if given else phrase("the observed months' mean shares")
        return note(
            "split_catch",
            "The catch of {years} was split into months by {source}.",
            years=spans(years),
            source=source,
        )
    source = phrase("the years with monthly catches")
    if given:
        source = phrase("the years with monthly catches, not `fishing.monthly_shares`")
    totals = note(
        "yearly_totals",
        "The catch of {years} is fitted as yearly totals, whose season comes from {source}.",
        years=spans(years),
        source=key if shares_set_season(stock, calendar) else source,
    )
    closed = spans(np.flatnonzero(shares == 0) + 1)
    closure = phrase("Month {months} is closed in those years.", months=closed)
    return sentences(totals, closure if closed else None)


def _by_year_and_month(stock: Stock, calendar: Calendar) -> tuple[Floats, Floats, Bools]:
    table = stock.tables["catch"]
    table = table[table["year"].isin(calendar.years)]
    row = table["year"].to_numpy(int) - calendar.first_year
    month = table["month"].fillna(0).to_numpy(int)
    cells = np.full((calendar.n_years, 13), np.nan)
    cells[row, month] = table["catch"].to_numpy(float)
    return cells[:, 0], cells[:, 1:], ~np.isnan(cells[:, 1:]).all(axis=1)
