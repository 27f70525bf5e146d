"""From a Stock to the ages, catches and life spans of the catch curve and simplified method."""

from collections.abc import Iterator

import pandas as pd

from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.messages import Message, listed, note, phrase
from stockstan.models.data_limited import (
    constant_natural_mortality,
    required_table,
)
from stockstan.models.simplified_cohort import ages
from stockstan.models.simplified_cohort.numbers import LIFE_SPAN_TIMES_M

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
        return ages.age_composition(ages_by_length(stock))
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
    sums = key.groupby(ages.BIN)["proportion"].sum()
    sums = sums.reindex(pd.MultiIndex.from_frame(measured[ages.BIN]), fill_value=0)
    for (year, shortest, longest), total in sums.items():
        place = f"{year}, lengths {shortest:g} to {longest:g}"
        if total == 0:
            cause = "fish were measured here, but the key has no such bin; age some, or pool bins"
            raise stock.table_error("age_length_key", place, cause)
        if abs(total - 1) > _KEY_ROUNDING:
            cause = f"the proportions add up to {total:g}, and should add up to 1"
            raise stock.table_error("age_length_key", place, cause)
    return ages.ages_by_length(lengths, key)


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
        limb = counts.loc[counts.idxmax() if first is None else first : last]
        cells += [
            phrase("age {age} in {year}", age=age, year=year) for age in limb.index[limb == 0]
        ]
    if cells:
        yield note(
            "empty_ages",
            "Left out of the catch curve, for having no fish: {cells}.",
            cells=listed(cells),
        )
