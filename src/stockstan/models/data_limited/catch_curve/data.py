"""Ages from samples or an age-length key, and the catch curves and stock numbers from them.

Tables by age have a row a year and a column an integer age.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from stockstan.core.messages import Message, listed, note, phrase
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.data_limited import (
    constant_natural_mortality,
    required_table,
)

AGE_SOURCES = ("age_length_key", "age_composition", "catch_at_age")  # the first given is used
_KEY_ROUNDING = 0.05


def check(stock: Stock) -> list[Message]:
    """Refuse what the catch curve and simplified method cannot use, and say what they assume."""
    composition = composition_of(stock)
    notes = list(_fitted_ages(stock, composition))
    plus_group = stock.config.catch_curve.plus_group
    if plus_group is not None and plus_group not in composition.columns:
        ages_held = f"{composition.columns[0]} to {composition.columns[-1]}"
        raise stock.config_error("catch_curve.plus_group", f"the data have ages {ages_held}")
    if stock.config.spec.mortality_only:
        return notes
    life_spans_of(stock)
    catch = catch_of(stock)
    if catch is None:
        catch = required_table(stock, "catch_numbers", "year, and the catch in numbers")["catch"]
    if len(lacking := composition.index.difference(catch.index[catch > 0])):
        raise stock.table_error("catch_numbers", listing(lacking), "ages but no catch")
    if len(unaged := catch.index.difference(composition.index)):
        notes.append(
            note(
                "unaged_years", "No ages, and so no catch curve, in {years}.", years=listed(unaged)
            )
        )
    return notes


def age_source(stock: Stock) -> str:
    for name in AGE_SOURCES:
        if name in stock.tables:
            return name
    raise stock.config_error(
        "data", "give age_length_key with length_frequency, or age_composition, or catch_at_age"
    )


def composition_of(stock: Stock) -> pd.DataFrame:
    """Fish by year and age, in the sample or in the catch."""
    source = age_source(stock)
    if source == "age_length_key":
        return age_composition(ages_by_length(stock))
    table = stock.tables[source].dropna(how="all")
    if len(gaps := table.index[table.isna().any(axis=1)]):
        raise stock.table_error(source, listing(gaps), "an age is empty; write 0 for no fish")
    if len(negative := table.index[(table < 0).any(axis=1)]):
        raise stock.table_error(source, listing(negative), "a number of fish is negative")
    return table


def ages_by_length(stock: Stock) -> pd.DataFrame:
    lengths = required_table(stock, "length_frequency", "year, length_min, length_max and count")
    key = stock.tables["age_length_key"]
    measured = lengths[lengths["count"] > 0]
    if measured.empty:
        raise stock.table_error("length_frequency", "count", "no fish were measured")
    sums = key.groupby(BIN)["proportion"].sum()
    sums = sums.reindex(pd.MultiIndex.from_frame(measured[BIN]), fill_value=0)
    for (year, shortest, longest), total in sums.items():
        place = f"{year}, lengths {shortest:g} to {longest:g}"
        if total == 0:
            cause = "fish were measured here, but the key has no such bin; age some, or pool bins"
            raise stock.table_error("age_length_key", place, cause)
        if abs(total - 1) > _KEY_ROUNDING:
            cause = f"the proportions add up to {total:g}, and should add up to 1"
            raise stock.table_error("age_length_key", place, cause)
    return apply_key(lengths, key)


def catch_of(stock: Stock) -> pd.Series | None:
    """The catch in numbers by year."""
    if "catch_numbers" in stock.tables:
        return stock.tables["catch_numbers"]["catch"].dropna()
    if "catch_at_age" in stock.tables:
        return stock.tables["catch_at_age"].dropna().sum(axis=1)
    return None


def curve_ages(stock: Stock, composition: pd.DataFrame) -> tuple[int | None, int]:
    """By default the oldest age is left out: as a plus group it would flatten the curve."""
    settings = stock.config.catch_curve
    last = composition.columns[-1] - 1 if settings.last_age is None else settings.last_age
    if settings.first_age is not None and settings.first_age >= last:
        raise stock.config_error("catch_curve.first_age", f"it must be below the last age, {last}")
    return settings.first_age, int(last)


def life_spans_of(stock: Stock) -> tuple[float, tuple[float, ...]]:
    """The life span of the estimate, and the others that it is compared with."""
    settings, natural = stock.config.simplified_cohort, constant_natural_mortality(stock)
    if natural is None and settings.life_span is not None:
        life_span = settings.life_span / stock.config.biology.natural_mortality_scale
    elif natural is not None and settings.life_span is None:
        life_span = LIFE_SPAN_TIMES_M / natural
    else:
        raise stock.config_error(
            "simplified_cohort.life_span",
            "give either this or biology.natural_mortality, and only one: M is 2.5 / life span",
        )
    if settings.other_life_spans is not None:
        return life_span, settings.other_life_spans
    return life_span, tuple(span for span in (life_span - 1, life_span + 1) if span > 0)


def _fitted_ages(stock: Stock, composition: pd.DataFrame) -> Iterator[Message]:
    first, last = curve_ages(stock, composition)
    peak = phrase("each year's most abundant age")
    yield note(
        "catch_curve_ages",
        "The catch curve runs from {first} to age {last}, on data.{table}.",
        first=peak if first is None else phrase("age {label}", label=first),
        last=last,
        table=age_source(stock),
    )
    cells = []
    for year, counts in composition.iterrows():
        limb = counts.loc[counts.loc[:last].idxmax() if first is None else first : last]
        cells += [
            phrase("age {age} in {year}", age=age, year=year) for age in limb.index[limb == 0]
        ]
    if cells:
        yield note(
            "empty_ages",
            "Left out of the catch curve, for having no fish: {cells}.",
            cells=listed(cells),
        )


BIN = ["year", "length_min", "length_max"]


def apply_key(lengths: pd.DataFrame, key: pd.DataFrame) -> pd.DataFrame:
    """The measured fish of each length bin, shared among its ages: `BIN`, `age` and `count`."""
    # Printed keys are rounded, so a bin's proportions need not add up to exactly 1.
    shares = key["proportion"] / key.groupby(BIN)["proportion"].transform("sum")
    table = key.assign(share=shares).merge(lengths[lengths["count"] > 0], on=BIN)
    return table.assign(count=table["count"] * table["share"])[[*BIN, "age", "count"]]


def age_composition(by_length: pd.DataFrame) -> pd.DataFrame:
    table = by_length.groupby(["year", "age"])["count"].sum().unstack(fill_value=0.0)
    ages = range(table.columns.min(), table.columns.max() + 1)
    return table.reindex(columns=ages, fill_value=0.0)


def catch_at_age(composition: pd.DataFrame, catch: pd.Series) -> pd.DataFrame:
    """Each year's catch in numbers, shared among the ages, for the years that have both."""
    shares = composition.div(composition.sum(axis=1), axis=0)
    return shares.mul(catch, axis=0).dropna(how="all")


def pooled(by_age: pd.DataFrame, plus_group: int) -> pd.DataFrame:
    """With the ages from `plus_group` on added up in the last column."""
    older = by_age.columns >= plus_group
    table = by_age.loc[:, ~older].copy()
    table[plus_group] = by_age.loc[:, older].sum(axis=1)
    return table


def descending_limb(counts: pd.Series, first_age: int | None, last_age: int | None) -> pd.Series:
    """One year's counts at the ages of its catch curve. An age with no fish has no logarithm."""
    present = counts[counts > 0].loc[:last_age]  # a plus group may well hold the most fish
    if present.empty:
        return present
    return present.loc[present.idxmax() if first_age is None else first_age :]


def catch_curves(
    composition: pd.DataFrame, first_age: int | None = None, last_age: int | None = None
) -> pd.DataFrame:
    """A row a year: the line of log count on age. With fewer than two ages it is empty."""
    lines = {
        year: _line(descending_limb(counts, first_age, last_age))
        for year, counts in composition.iterrows()
    }
    columns = ["first_age", "last_age", "ages", "intercept", "total_mortality", "standard_error"]
    table = pd.DataFrame(list(lines.values()), index=composition.index, columns=columns)
    return table.astype({"first_age": "Int64", "last_age": "Int64"})


def _line(counts: pd.Series) -> tuple[float, ...]:
    if len(counts) < 2:
        return (np.nan, np.nan, len(counts), np.nan, np.nan, np.nan)
    age, log_count = counts.index.to_numpy(dtype=float), np.log(counts.to_numpy(dtype=float))
    slope, intercept = np.polyfit(age, log_count, 1)
    squares = np.sum((log_count - intercept - slope * age) ** 2)
    variance = squares / (len(age) - 2) if len(age) > 2 else np.nan
    error = np.sqrt(variance / (len(age) * age.var()))
    return (age[0], age[-1], len(age), intercept, -slope, error)


LIFE_SPAN_TIMES_M = 2.5  # Tanaka's rule of thumb


def stock_numbers(
    catch: pd.Series, total_mortality: pd.Series, life_spans: Iterable[float]
) -> pd.DataFrame:
    """A row a year and life span. Where Z does not exceed M, F and the numbers are empty."""
    years = pd.DataFrame({"total_mortality": total_mortality, "catch": catch})
    years = years.loc[total_mortality.index].rename_axis("year").reset_index()
    table = years.merge(pd.DataFrame({"life_span": sorted(set(life_spans))}), how="cross")
    total = table["total_mortality"]
    table["natural_mortality"] = LIFE_SPAN_TIMES_M / table["life_span"]
    fishing = (total - table["natural_mortality"]).where(lambda rate: rate > 0)
    table["fishing_mortality"] = fishing
    table["numbers"] = table["catch"] * total / (fishing * -np.expm1(-total))
    rates = ["total_mortality", "natural_mortality", "fishing_mortality"]
    return table[["year", "life_span", *rates, "catch", "numbers"]]
