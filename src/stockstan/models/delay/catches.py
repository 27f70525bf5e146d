"""Catch by model step: months summed to years, or years shared out over months."""

from dataclasses import dataclass

import numpy as np

from stockstan.arrays import Bools, Floats, Ints, runs_of
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.stock import Stock
from stockstan.models.delay.calendar import Calendar


@dataclass(frozen=True)
class Catches:
    by_step: Floats  # (year, step); NaN is missing, and 0 is a step without fishing
    split: Bools  # the years whose months were split from a yearly catch, and are fitted so
    totals: Bools  # the years fitted as one total; their months here are only a guess
    first_monthly_year: int | None
    notes: tuple[str, ...]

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
            notes.append("Monthly catches were summed; a year that lacks a month is missing.")
    for flags, meaning in (
        (np.isnan(by_step), "is missing in {}: F is estimated there without a catch."),
        (by_step == 0, "is zero in {}: F is 0 there."),
    ):
        if flags.any():
            where = f"{flags.sum()} months of " if calendar.monthly else ""
            notes.append("Catch " + meaning.format(where + spans(years[flags.any(axis=1)])))
    return Catches(by_step, split, whole & ~split, first_monthly, tuple(notes))


def shares_set_season(stock: Stock, calendar: Calendar) -> bool:
    """Whether no whole year of months shows the season, which then follows the config's shares."""
    return not (_by_year_and_month(stock, calendar)[1].sum(axis=1) > 0).any()


def _yearly_catch_note(stock: Stock, calendar: Calendar, years: Ints, shares: Floats) -> str:
    given = stock.config.fishing.monthly_shares is not None
    if stock.config.fishing.yearly_catch == "split":
        source = "fishing.monthly_shares" if given else "the observed months' mean shares"
        return f"The catch of {spans(years)} was split into months by {source}."
    source = "the years with monthly catches" + ", not `fishing.monthly_shares`" * given
    source = "`fishing.monthly_shares`" if shares_set_season(stock, calendar) else source
    closed = np.flatnonzero(shares == 0) + 1
    return (
        f"The catch of {spans(years)} is fitted as yearly totals, whose season comes from {source}."
        + (f" Month {spans(closed)} is closed in those years." if len(closed) else "")
    )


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


def unseen_months(catches: Catches, calendar: Calendar) -> list[str]:
    """A warning where a month's catch is missing, and no other year shows it being fished.

    Such a month is most likely closed, but a missing catch has an F, which nothing then informs.
    """
    unseen = np.isnan(catches.by_step) & ~catches.known.any(axis=0)
    if not unseen.any():
        return []
    months, years = np.flatnonzero(unseen.any(axis=0)) + 1, np.array(calendar.years)
    doubt = (
        f"No year has a catch above zero in month {spans(months)}, and in "
        f"{spans(years[unseen.any(axis=1)])} that catch is missing. The model takes it as fished, "
        "at an F that only the prior sets, which can raise the year's F and F/Fmsy a great deal. "
        "If the fishery is closed then, give those months a catch of 0."
    )
    return [Doubt(doubt)]


def split_years(catches: Catches) -> list[str]:
    split = catches.split
    doubt = (
        f"The catch of {split.sum()} of {len(split)} years was split into months, which the model "
        "fits as if they were observed. Such months are too smooth: biomass can be far out and "
        "its intervals too narrow, most of all in those years. Compare a fit of `model: yddm`."
    )
    return [Doubt(doubt)] if split.any() else []


def _by_year_and_month(stock: Stock, calendar: Calendar) -> tuple[Floats, Floats, Bools]:
    table = stock.tables["catch"]
    table = table[table["year"].isin(calendar.years)]
    row = table["year"].to_numpy(int) - calendar.first_year
    month = table["month"].fillna(0).to_numpy(int)
    cells = np.full((calendar.n_years, 13), np.nan)
    cells[row, month] = table["catch"].to_numpy(float)
    return cells[:, 0], cells[:, 1:], ~np.isnan(cells[:, 1:]).all(axis=1)


def spans(numbers: np.ndarray) -> str:
    """Sorted whole numbers as text, such as "1990-1993, 1997"."""
    runs = runs_of(numbers)
    return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
