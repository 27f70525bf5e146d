"""Whether a delay-difference model can fit a stock, and what it assumes about it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.messages import Message, listed, note
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import (
    Catches,
    catch_warnings,
    catches_of,
)
from stockstan.models.delay.design import Design
from stockstan.models.delay.options import check_biology, check_options
from stockstan.models.delay.parameters import first_varying_year, priors_of
from stockstan.models.delay.prior_notes import prior_notes
from stockstan.models.delay.surveys import Surveys, surveys_of
from stockstan.models.index_notes import idle_breaks
from stockstan.models.priors import variable_name

_FEWEST_YEARS = 5


def check(stock: Stock) -> list[Message]:
    check_needs(stock)
    notes, calendar = check_options(stock), Calendar.of(stock)
    catches = catches_of(stock, calendar)
    _check_catches(stock, catches)
    _check_observations(stock, calendar)
    _check_mean_weights(stock, calendar, catches)
    surveys = surveys_of(stock, calendar)
    _check_names(stock, surveys)
    check_coverage(stock, calendar, surveys)
    priors = priors_of(stock, calendar, catches, surveys)
    return [
        *notes,
        *catches.notes,
        *catch_warnings(catches, calendar),
        *_season_notes(stock, calendar, catches),
        *surveys.notes,
        *_block_notes(stock, surveys),
        *prior_notes(Design(stock, calendar, catches, surveys, priors)),
    ]


def check_needs(stock: Stock) -> None:
    """Refuse a stock that lacks what even the default priors are found from."""
    for table in ("catch", "indices"):
        if table not in stock.tables:
            raise stock.config_error(f"data.{table}", "this model needs the table; name its file")
    check_biology(stock)


def check_coverage(stock: Stock, calendar: Calendar, surveys: Surveys) -> None:
    """Refuse an index that the model says sees no fish."""
    biology = stock.config.biology
    maturity = biology.maturity_by_month or np.repeat(biology.maturity or (), calendar.steps)
    selectivity = np.repeat(stock.config.fishing.selectivity or 1, calendar.steps)
    shares = {"ssb": maturity, "exploitable_biomass": selectivity}
    seen = set()
    for part in surveys.parts:
        span, phase = part.classes, (part.step - calendar.recruitment_step) % calendar.steps
        if span is not None and span.open_from is None:
            share = shares.get(part.measure, [1])
            ages = [min(n * calendar.steps + phase, len(share) - 1) for n in span.listed]
            if not any(share[age] > 0 for age in ages):
                continue
        seen.add(part.observation)
    unseen = surveys.rows.drop(index=list(seen))
    if len(unseen):
        name, year = unseen.iloc[0][["index", "year"]]
        raise stock.config_error(
            f"indices.{name}",
            f"in {year} the fish of these `ages` have not recruited (or, for SSB, matured; for "
            "exploitable biomass, been selected) at any time that the index covers; check `ages`, "
            "`months` and the recruitment age and month",
        )


def _check_catches(stock: Stock, catches: Catches) -> None:
    if (years := int(catches.known.any(axis=1).sum())) < _FEWEST_YEARS:
        message = f"only {years} years have a catch above zero; the model needs {_FEWEST_YEARS}."
        raise stock.table_error("catch", "catch", message)


def _check_observations(stock: Stock, calendar: Calendar) -> None:
    rows = stock.observations()
    if rows.empty:
        raise stock.table_error("indices", "indices", "no value is left; the model needs an index.")
    check_index_forms(stock, calendar, rows)
    leave_out = "or list the year under `indices.{name}.exclude_years`."
    faults = {
        f"the year is outside the catch years, {calendar.first_year}-{calendar.years[-1]}. Add it "
        f"to the catch table, with an empty cell if the catch is unknown, {leave_out}": (
            ~rows["year"].isin(calendar.years)
        ),
        f"a lognormal index cannot be zero. Leave the cell empty if it is missing, {leave_out}": (
            rows["value"] <= 0
        ),
    }
    _refuse_first(stock, rows, faults)


def _check_mean_weights(stock: Stock, calendar: Calendar, catches: Catches) -> None:
    if MEAN_WEIGHT not in stock.tables:
        return
    for year in stock.tables[MEAN_WEIGHT].index:
        if year not in calendar.years:
            cause = (
                f"the year is outside the catch years, {calendar.first_year}-{calendar.years[-1]}. "
                "Add it to the catch table, with an empty cell if the catch is unknown, or empty "
                "this cell."
            )
            raise stock.table_error(MEAN_WEIGHT, f"year {year}", cause)
        if not catches.fished[year - calendar.first_year].any():
            cause = "the catch of this year is 0, so it has no mean weight. Empty this cell."
            raise stock.table_error(MEAN_WEIGHT, f"year {year}", cause)


def check_index_forms(stock: Stock, calendar: Calendar, rows: pd.DataFrame) -> None:
    """Refuse series by age, and monthly ones that the model cannot read."""
    faults = {
        "the index is by age, which this model reads as a column for each age, with its `ages` "
        "under `indices`.": rows["age"].notna(),
        "the index is monthly, which needs `model: mddm`; or give one value a year.": (
            rows["month"].notna() & (not calendar.monthly)
        ),
    }
    _refuse_first(stock, rows, faults)
    for name in rows.loc[rows["month"].notna(), "index"].unique():
        if stock.index(name).months:
            message = "each value of this index has its own month; remove this key"
            raise stock.config_error(f"indices.{name}.months", message)


def _refuse_first(stock: Stock, rows: pd.DataFrame, faults: dict[str, pd.Series]) -> None:
    for cause, found in faults.items():
        if found.any():
            name, year = rows[found].iloc[0][["index", "year"]]
            place = f"index {name}, year {year}"
            raise stock.table_error("indices", place, cause.replace("{name}", name))


def _check_names(stock: Stock, surveys: Surveys) -> None:
    """Two indices must never share a parameter. The results write a slash in its wide form."""
    owners: dict[str, str] = {}
    for name, block in surveys.rows[["index", "block"]].drop_duplicates().to_numpy():
        for label in (name, block):
            if (other := owners.setdefault(variable_name(label), name)) != name:
                cause = f"its parameters would have the names of those of {other}; rename one."
                raise stock.table_error("indices", f"index {name}", cause)


def _season_notes(stock: Stock, calendar: Calendar, catches: Catches) -> Iterator[Message]:
    first = first_varying_year(stock, calendar, catches)
    if calendar.monthly and first in calendar.years:
        yield note("season", "The seasonal pattern of F may drift from {year} on.", year=first)
    elif calendar.monthly:
        yield note("season", "The seasonal pattern of F is the same in every year.")


def _block_notes(stock: Stock, surveys: Surveys) -> Iterator[Message]:
    yield from idle_breaks(stock, surveys.rows)
    sizes = surveys.rows["block"].value_counts(sort=False)
    if single := list(sizes.index[sizes == 1]):
        yield note(
            "few_values",
            "One value cannot show a trend, and {names} has only one.",
            names=listed(single),
        )
