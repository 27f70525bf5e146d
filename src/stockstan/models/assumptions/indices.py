"""Each index's years and range, and what it is taken to measure."""

import pandas as pd

from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.assumptions.words import counted, extent, first_to_last, spelt_out

_MEASURES = {"ssb": "spawning biomass", "exploitable_biomass": "exploitable biomass"}
_OWN_TIME_IN_SAM = {"catch": "through the year", "exploitable_biomass": "at mid-year"}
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
    measures = index.measures or ("numbers" if rows["age"].notna().any() else "biomass")
    ages, time = _ages(index, rows), _time(model, index, rows)
    parts.append(f"measures {_MEASURES.get(measures, measures)} {ages}, {time}")
    return "; ".join([*parts, *_options(index)])


def _ages(index: Index, rows: pd.DataFrame) -> str:
    if own := [age for age in rows["age"].dropna() if index.ages is None or age in index.ages]:
        each = "each of the ages" if len(set(own)) > 1 else "age"
        return f"at {each} {first_to_last(own)}{'+' * bool(index.plus_group)}"
    return "of all ages" if index.ages is None else f"of age {spelt_out(index.ages)}"


def _time(model: str, index: Index, rows: pd.DataFrame) -> str:
    if model == "sam" and index.measures in _OWN_TIME_IN_SAM:
        return _OWN_TIME_IN_SAM[index.measures]
    if rows["month"].notna().any():
        return "in each value's month"
    first, last = index.months or (1, 12)
    months = f"month {first}" if first == last else f"months {first} to {last}"
    if model == "mddm":
        return f"averaged over {months}"
    if index.time_of_year:
        return f"{index.time_of_year:.3g} of the way through the year"
    if model == "sam" and index.months:
        return f"in the middle of {months}"
    if model != "yddm" and index.measures == "ssb" and index.time_of_year is None:
        return "at spawning"
    return "at the start of the year"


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
