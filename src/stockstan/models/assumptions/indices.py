"""Each index's years and range, and what it is taken to measure."""

from collections.abc import Iterator

import pandas as pd

from stockstan.inputs.index_meaning import Timing, measure_of, months_of, timing_of
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, listed, phrase
from stockstan.models.assumptions.words import extent, first_to_last, joined, spelt_out

_MEASURES = {
    "biomass": phrase("biomass"),
    "catch": phrase("catch"),
    "exploitable_biomass": phrase("exploitable biomass"),
    "numbers": phrase("numbers"),
    "ssb": phrase("spawning biomass"),
}


def described(stock: Stock) -> dict[str, Message]:
    if "indices" not in stock.tables:
        return {}
    kept = stock.observations()
    return {
        name: _described(stock, name, kept[kept["index"] == name]) for name in stock.index_names
    }


def _described(stock: Stock, name: str, rows: pd.DataFrame) -> Message:
    index = stock.index(name)
    if rows.empty:
        return phrase("not used: `exclude_years` covers all its years")
    count = phrase("1 value") if len(rows) == 1 else phrase("{count:,} values", count=len(rows))
    years = joined(count, first_to_last(rows["year"]))
    if index.exclude_years.named:
        excluded = spelt_out(index.exclude_years)
        years = phrase("{years} without {excluded}", years=years, excluded=excluded)
    if not stock.config.spec.fits_indices:
        return joined(years, extent(rows["value"]), phrase("not used"), semicolons=True)
    meaning = phrase(
        "measures {quantity} {ages}, {time}",
        quantity=_MEASURES[measure_of(index, by_age=bool(rows["age"].notna().any()))],
        ages=_ages(index, rows),
        time=_time(stock, index, rows),
    )
    return joined(years, extent(rows["value"]), meaning, *_options(index), semicolons=True)


def _ages(index: Index, rows: pd.DataFrame) -> Message:
    if own := [age for age in rows["age"].dropna() if index.ages is None or age in index.ages]:
        several = len(set(own)) > 1
        template = marked("at each of the ages {ages}") if several else marked("at age {ages}")
        return phrase(template, ages=first_to_last(own) + "+" * bool(index.plus_group))
    if index.ages is None:
        return phrase("of all ages")
    return phrase("of age {ages}", ages=spelt_out(index.ages))


def _time(stock: Stock, index: Index, rows: pd.DataFrame) -> Message:
    first, last = months_of(index)
    months = phrase("months {first} to {last}", first=first, last=last)
    if first == last:
        months = phrase("month {label}", label=first)
    words = {
        Timing.THROUGH_YEAR: phrase("through the year"),
        Timing.MID_YEAR: phrase("at mid-year"),
        Timing.START: phrase("at the start of the year"),
        Timing.GIVEN: phrase(
            "{share:.3g} of the way through the year", share=index.time_of_year or 0
        ),
        Timing.SPAWNING: phrase("at spawning"),
        Timing.OWN_MONTH: phrase("in each value's month"),
        Timing.MEAN_OF_MONTHS: phrase("averaged over {months}", months=months),
        Timing.MIDDLE_OF_MONTHS: phrase("in the middle of {months}", months=months),
    }
    return words[timing_of(stock.config.spec, index, monthly=bool(rows["month"].notna().any()))]


def _options(index: Index) -> Iterator[Message]:
    if isinstance(index.power, str) or index.power_groups is not None:
        yield phrase("with an estimated power")
    elif index.power != 1:
        yield phrase("to the power {power}", power=index.power)
    if index.catchability_breaks:
        yield phrase("a new catchability from {years}", years=listed(index.catchability_breaks))
    if index.covariates:
        yield phrase("catchability changes with {covariates}", covariates=listed(index.covariates))
    if index.weight != 1:
        yield phrase("weight {weight:g} in the fit", weight=index.weight)
