"""Each index's years and range, and what it is taken to measure."""

import pandas as pd

from stockstan.inputs.index_meaning import SET_TIMINGS, Timing, measure_of, months_of, timing_of
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.assumptions.words import counted, extent, first_to_last, spelt_out

_MEASURES = {"ssb": "spawning biomass", "exploitable_biomass": "exploitable biomass"}
_FITTING = ("yddm", "mddm", "sam", "vpa", "mixed_stock")


def described(stock: Stock) -> dict[str, str]:
    if "indices" not in stock.tables:
        return {}
    kept = stock.observations()
    return {
        name: _described(stock, name, kept[kept["index"] == name]) for name in stock.index_names
    }


def _described(stock: Stock, name: str, rows: pd.DataFrame) -> str:
    index, model = stock.index(name), stock.config.model
    if rows.empty:
        return "not used: `exclude_years` covers all its years"
    years = f"{counted(len(rows), 'value')}, {first_to_last(rows['year'])}"
    if index.exclude_years.named:
        years += f" without {spelt_out(index.exclude_years)}"
    parts = [years, extent(rows["value"])]
    if model not in _FITTING:
        return "; ".join([*parts, "not used"])
    measures = measure_of(index, by_age=bool(rows["age"].notna().any()))
    ages, time = _ages(index, rows), _time(model, index, rows)
    parts.append(f"measures {_MEASURES.get(measures, measures)} {ages}, {time}")
    return "; ".join([*parts, *_options(index)])


def _ages(index: Index, rows: pd.DataFrame) -> str:
    if own := [age for age in rows["age"].dropna() if index.ages is None or age in index.ages]:
        each = "each of the ages" if len(set(own)) > 1 else "age"
        return f"at {each} {first_to_last(own)}{'+' * bool(index.plus_group)}"
    return "of all ages" if index.ages is None else f"of age {spelt_out(index.ages)}"


def _time(model: str, index: Index, rows: pd.DataFrame) -> str:
    first, last = months_of(index)
    months = f"month {first}" if first == last else f"months {first} to {last}"
    words = SET_TIMINGS | {
        Timing.START: "at the start of the year",
        Timing.GIVEN: f"{index.time_of_year or 0:.3g} of the way through the year",
        Timing.SPAWNING: "at spawning",
        Timing.OWN_MONTH: "in each value's month",
        Timing.MEAN_OF_MONTHS: f"averaged over {months}",
        Timing.MIDDLE_OF_MONTHS: f"in the middle of {months}",
    }
    return words[timing_of(model, index, monthly=bool(rows["month"].notna().any()))]


def _options(index: Index) -> list[str]:
    estimated = isinstance(index.power, str) or index.power_groups is not None
    options = {
        "with an estimated power": estimated,
        f"to the power {index.power}": not estimated and index.power != 1,
        f"a new catchability from {listing(index.catchability_breaks)}": index.catchability_breaks,
        f"catchability changes with {listing(index.covariates)}": index.covariates,
        f"weight {index.weight:g} in the fit": index.weight != 1,
    }
    return [text for text, applies in options.items() if applies]
