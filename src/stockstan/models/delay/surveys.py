"""The index values: when each was taken, which fish it sees, and how it responds to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats, Ints
from stockstan.core.messages import Message, note, phrase
from stockstan.core.quantities import ParameterId
from stockstan.inputs import index_meaning
from stockstan.inputs.config.fields import Span
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.index_meaning import measure_of, months_of, share_of_year, timing_of
from stockstan.inputs.stock import Stock
from stockstan.models.delay.catches import Calendar, spans
from stockstan.models.priors import parameter_name


@dataclass(frozen=True)
class Responses:
    """An entry an observation. A text is the name of a parameter."""

    sigma: tuple[str, ...]
    errors: Floats  # the known part of the log SD
    power: tuple[str | float, ...]
    effects: tuple[str, ...]  # an entry a column of `covariates`
    covariates: Floats  # (observation, effect), standardised; 0 in the rows of other indices


@dataclass(frozen=True)
class WindowStep:
    """One step of an observation's window."""

    observation: int
    step: int  # from the first step of the first year
    classes: Span | None  # years since recruitment; None is every fish
    measure: str
    share: float  # of the window


@dataclass(frozen=True)
class Surveys:
    rows: pd.DataFrame  # the observations, with the name of their catchability `block`
    parts: tuple[WindowStep, ...]
    responses: Responses
    time_of_year: Floats  # the share of the year's mortality that comes before each observation
    notes: tuple[Message, ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(self.rows["index"]))

    @property
    def blocks(self) -> list[str]:
        return list(dict.fromkeys(self.rows["block"]))

    @property
    def block_of(self) -> Ints:
        return pd.factorize(self.rows["block"])[0].astype(np.int64)

    @property
    def log_values(self) -> Floats:
        return np.log(self.rows["value"].to_numpy(float))

    @property
    def months(self) -> Floats:
        """When each value was taken, in months from the year 0."""
        return (12 * self.rows["year"] + self.rows["month"].fillna(0)).to_numpy(float)

    @property
    def interval(self) -> Floats:
        """The months between a block's values: 1 if any year has several, and else 12."""
        several = self.rows.duplicated(["block", "year"]).groupby(self.block_of).transform("any")
        return np.where(several, 1.0, 12.0)

    @property
    def gaps(self) -> Floats:
        """The intervals since the value before; 0 where a catchability block starts."""
        months = pd.Series(self.months).groupby(self.block_of).diff().fillna(0)
        return months.to_numpy() / self.interval

    @property
    def time_order(self) -> Ints:
        """The rows by index, year and month."""
        rows = self.rows
        return np.lexsort([rows["month"].fillna(0), rows["year"], pd.factorize(rows["index"])[0]])

    def with_values(self, values: Floats) -> pd.DataFrame:
        """An `indices` table with a new value for each row."""
        rows = self.rows.drop(columns="block").assign(value=values)
        return rows.iloc[self.time_order].reset_index(drop=True)

    @property
    def young_classes(self) -> int:
        """How many classes must be kept out of the plus group."""
        spans = {s.classes for s in self.parts if s.classes is not None}
        needs = [n + 1 for s in spans for n in s.listed] + [s.open_from or 0 for s in spans]
        return max(needs, default=0)


def surveys_of(
    stock: Stock, calendar: Calendar, rows: pd.DataFrame | None = None, fitted: range | None = None
) -> Surveys:
    """Lay some rows of the `indices` table, by default all, over the calendar.

    `fitted` are the years of the fit that is to predict the rows, if not the calendar's.
    """
    rows = stock.observations() if rows is None else rows
    labels = rows[["index", "year", "month"]].to_numpy()
    blocks = [_block_name(name, year, month, stock.index(name)) for name, year, month in labels]
    # Stan needs each catchability block's rows together, and in the order of time.
    block = pd.factorize(np.array(blocks, object))[0]
    order = np.lexsort([rows["month"].fillna(0), rows["year"], block])
    rows = rows.assign(block=blocks).iloc[order].reset_index(drop=True)
    parts: list[WindowStep] = []
    cut_short = []
    for row, (name, year, month) in enumerate(labels[order]):
        index = stock.index(name)
        start = (year - calendar.first_year) * calendar.steps
        whole = [start + step for step in _window(index, calendar, month)]
        window = [step for step in whole if step < calendar.n_steps]
        if len(window) < len(whole):
            cut_short.append(phrase("{series} in {year}", series=name, year=year))
        for step in window:
            later = calendar.recruitments_by(step) - (year - calendar.first_year + 1)
            classes = _classes(index.ages, later - calendar.recruitment_age)
            measure = measure_of(index, by_age=False)
            parts.append(WindowStep(row, step, classes, measure, 1 / len(window)))
    cut = note(
        "short_window", "The months past the data are left out of {values}.", values=cut_short
    )
    responses = _responses_of(stock, rows, fitted or calendar.years)
    indices, model = map(stock.index, rows["index"]), stock.config.spec
    times = np.array([share_of_year(timing_of(model, index), index) for index in indices])
    return Surveys(rows, tuple(parts), responses, times, (cut,) if cut_short else ())


def sigma_name(stock: Stock, index: str) -> str:
    return parameter_name("sigma_index", stock.index(index).sd_group or index)


def power_of(stock: Stock, index: str) -> str | float:
    power = index_meaning.power_of(stock.index(index), index)
    return parameter_name("power", power) if isinstance(power, str) else power


def effect_name(index: str, covariate: str = "") -> str:
    return parameter_name("covariate_effect", index, covariate)


def _responses_of(stock: Stock, rows: pd.DataFrame, fitted_years: range) -> Responses:
    names = list(rows["index"])
    pairs = [(name, z) for name in dict.fromkeys(names) for z in stock.index(name).covariates]
    covariates = np.zeros((len(rows), len(pairs)))
    for column, (name, covariate) in enumerate(pairs):
        own = (rows["index"] == name).to_numpy()
        series = _standardised(stock.covariate(covariate), fitted_years)
        covariates[own, column] = series.reindex(rows.loc[own, "year"])
    return Responses(
        sigma=tuple(sigma_name(stock, name) for name in names),
        errors=stock.index_errors(rows),
        power=tuple(power_of(stock, name) for name in names),
        effects=tuple(effect_name(*pair) for pair in pairs),
        covariates=covariates,
    )


def _standardised(series: pd.Series, fitted_years: range) -> pd.Series:
    """By the fit's own years alone, so that a hindcast learns nothing from later ones."""
    own = series[series.index.isin(fitted_years)]
    return (series - own.mean()) / (own.std() or np.inf)


def _window(index: Index, calendar: Calendar, month: int) -> range:
    """Steps from the start of the observation's year."""
    if not calendar.monthly:
        return range(1)
    first, last = months_of(index, month)
    return range(first - 1, last if last >= first else last + 12)


def _classes(ages: Span | None, shift: int) -> Span | None:
    """Ages as classes. A year class that has not recruited yet is not seen."""
    if ages is None:
        return None
    open_from = None if ages.open_from is None else max(ages.open_from + shift, 0)
    return Span(tuple(age + shift for age in ages.listed if age + shift >= 0), open_from)


def _block_name(name: str, year: int, month: int, index: Index) -> str:
    since = index_meaning.since_break(index.catchability_breaks, year)
    block = ParameterId("catchability", name).within(since)
    if index.catchability_months == "each":
        block = block.within(f"month {month}")
    elif index.catchability_months:
        (group,) = (group for group in index.catchability_months if month in group)
        block = block.within(f"months {spans(np.array([m for m in range(1, 13) if m in group]))}")
    return block.label
