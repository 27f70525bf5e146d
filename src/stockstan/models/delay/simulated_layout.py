"""The years of a simulated stock, and when and how its indices are observed."""

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.data import check_index_forms
from stockstan.models.delay.responses import effect_name
from stockstan.models.delay.surveys import Surveys


def simulated_calendar(stock: Stock) -> Calendar:
    span = stock.config.simulation.years
    years = span.listed if span and span.open_from is None else ()
    if span is None and "catch" in stock.tables:
        years = tuple(Calendar.of(stock).years)
    if not 5 <= len(years) <= 500 or years[-1] - years[0] + 1 != len(years):
        raise stock.config_error("simulation.years", "give 5 to 500 years, such as 1990-2024")
    return Calendar.spanning(stock, years[0], years[-1])


def index_rows(stock: Stock, calendar: Calendar) -> pd.DataFrame:
    """The config's own observations if it has some; else every index in every survey year."""
    span = stock.config.simulation.index_years
    if span is None and "indices" in stock.tables:
        rows = stock.observations()
    else:
        names = stock.index_names or list(stock.config.indices) or ["survey"]
        years = [year for year in calendar.years if span is None or year in span]
        cells = [
            (name, year, *at) for name in names for at in _cells(stock, name) for year in years
        ]
        rows = pd.DataFrame(cells, columns=["index", "year", "month", "age"])
        rows = rows.astype({"month": "Int64", "age": "Int64"}).assign(value=np.nan)
    rows = rows[rows["year"].isin(calendar.years)]
    if rows.empty:
        raise stock.config_error("simulation.index_years", "none is among the simulated years")
    check_index_forms(stock, calendar, rows)
    return rows


def _cells(stock: Stock, name: str) -> list[tuple[int | None, int | None]]:
    """The month and age of each of an index's values in a year. A monthly series stays monthly."""
    if "indices" in stock.tables:
        table = stock.tables["indices"]
        cells = table.loc[table["index"] == name, ["month", "age"]].drop_duplicates()
        return list(cells.itertuples(index=False, name=None))
    groups = stock.index(name).catchability_months
    if not groups:
        return [(None, None)]
    counts = {
        m: 1 if groups == "each" else sum(m in group for group in groups) for m in range(1, 13)
    }
    if max(counts.values()) != 1:
        message = "give groups of months from 1 to 12, with no month in two"
        raise stock.config_error(f"indices.{name}.catchability_months", message)
    return [(month, None) for month, count in counts.items() if count]


def true_responses(stock: Stock, surveys: Surveys) -> tuple[Floats, Floats]:
    """Each observation's true power, and the sum of its covariates' effects."""
    given, responses = stock.config.simulation, surveys.responses
    for name in given.power:
        if name not in surveys.names:
            message = f"there is no such index; use one of {listing(surveys.names)}"
            raise stock.config_error(f"simulation.power.{name}", message)
    effects = dict.fromkeys(responses.effects, 0.0)
    for name, own in given.covariate_effects.items():
        for covariate, effect in own.items():
            if effect_name(name, covariate) not in effects:
                message = f"list `{covariate}` under `indices.{name}.covariates` too"
                raise stock.config_error(f"simulation.covariate_effects.{name}", message)
            effects[effect_name(name, covariate)] = effect
    powers = [
        given.power.get(name, 1.0 if isinstance(power, str) else power)
        for name, power in zip(surveys.rows["index"], responses.power, strict=True)
    ]
    if np.isnan(responses.covariates).any():
        year = surveys.rows["year"][np.isnan(responses.covariates).any(axis=1)].iloc[0]
        raise stock.table_error("covariates", f"year {year}", "a simulated index needs a value.")
    return np.array(powers), responses.covariates @ np.array(list(effects.values()))
