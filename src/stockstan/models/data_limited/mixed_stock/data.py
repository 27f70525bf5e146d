"""From a mixed stock to the stocks that the simplified method and the VPA each fit."""

from dataclasses import replace

import pandas as pd

from stockstan import models
from stockstan.core.messages import Message, listed, note, phrase
from stockstan.inputs.config.schema import Config
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.data_limited import required_table
from stockstan.models.data_limited.catch_curve import data as simplified
from stockstan.models.data_limited.catch_curve.data import LIFE_SPAN_TIMES_M

OWN_TABLES = ("species_share", "species_share_at_age", "earlier_estimates")
_SIMPLIFIED_TABLES = ("age_length_key", "length_frequency", "age_composition", "catch_numbers")
_NOT_FOR_THE_VPA = ("model", "catch_curve", "simplified_cohort", "mixed_stock")
_SHARE = "year, and the species' share of the sampled fish"


def check(stock: Stock) -> list[Message]:
    if not (runs_simplified(stock) or runs_vpa(stock)):
        raise stock.config_error(
            "simplified_cohort.life_span",
            "give this for the simplified method, or data.catch_at_age for a VPA, or both",
        )
    notes = []
    if runs_simplified(stock):
        notes += simplified.check(stock) + _check_simplified(stock)
    elif given := [name for name in (*_SIMPLIFIED_TABLES, OWN_TABLES[2]) if name in stock.tables]:
        raise stock.config_error("simplified_cohort.life_span", f"data.{given[0]} needs it")
    if runs_vpa(stock):
        notes += models.check(vpa_stock(stock, oldest_f=1.0)) + _check_vpa(stock)
    elif "species_share_at_age" in stock.tables:
        raise stock.config_error("data.catch_at_age", "the split by age needs it, for a VPA")
    return notes


def runs_simplified(stock: Stock) -> bool:
    return stock.config.simplified_cohort.life_span is not None


def runs_vpa(stock: Stock) -> bool:
    return "catch_at_age" in stock.tables


def borrows_oldest_f(stock: Stock) -> bool:
    """An untuned VPA with no terminal F of its own takes the simplified method's."""
    untuned = "indices" not in stock.tables and stock.config.vpa.oldest_f is None
    return untuned and runs_simplified(stock)


def vpa_stock(stock: Stock, oldest_f: float | None) -> Stock:
    """The stock as the VPA sees it: with the life span's M, and `oldest_f` if it is borrowed."""
    config = stock.config
    blank = Config(model="vpa")
    changes = {name: getattr(blank, name) for name in _NOT_FOR_THE_VPA}
    if (life_span := config.simplified_cohort.life_span) is not None:
        natural = {"natural_mortality": LIFE_SPAN_TIMES_M / life_span}
        changes["biology"] = config.biology.model_copy(update=natural)
    if borrows_oldest_f(stock):
        changes["vpa"] = config.vpa.model_copy(update={"oldest_f": oldest_f})
    others = {*OWN_TABLES, *_SIMPLIFIED_TABLES}
    tables = {name: table for name, table in stock.tables.items() if name not in others}
    return replace(stock, config=config.model_copy(update=changes), tables=tables)


def shares_at_age(stock: Stock) -> pd.DataFrame:
    """The share by year and age; the overall share at every age if there is nothing finer."""
    if "species_share_at_age" in stock.tables:
        return stock.tables["species_share_at_age"].dropna(how="all")
    share = required_table(stock, "species_share", _SHARE)["share"].dropna()
    return at_every_age(share, stock.tables["catch_at_age"].columns)


def _check_simplified(stock: Stock) -> list[Message]:
    years, notes = simplified.composition_of(stock).index, []
    if "earlier_estimates" in stock.tables:
        earlier = stock.tables["earlier_estimates"].dropna().index
        if len(twice := earlier.intersection(years)):
            cause = "the simplified method estimates this year too; keep only one of them"
            raise stock.table_error("earlier_estimates", listing(twice), cause)
        notes.append(
            note(
                "earlier_estimates",
                "The simplified estimates of {years} are taken as given.",
                years=listed(earlier),
            )
        )
        years = years.union(earlier)
    share = required_table(stock, "species_share", _SHARE)["share"].dropna()
    estimate = phrase("the simplified estimate")
    return notes + _unsplit(stock, "species_share", years, share.index, estimate)


def _check_vpa(stock: Stock) -> list[Message]:
    catch, shares = stock.tables["catch_at_age"], shares_at_age(stock)
    name = "species_share_at_age" if "species_share_at_age" in stock.tables else "species_share"
    ages = f"the catch at age has ages {catch.columns[0]} to {catch.columns[-1]}+"
    if list(shares.columns) != list(catch.columns):
        raise stock.table_error(name, "ages", f"{ages}, and this table needs the same")
    if len(gaps := shares.index[shares.isna().any(axis=1)]):
        raise stock.table_error(name, listing(gaps), "a share is empty; write 0 for none")
    if stock.config.mixed_stock.from_age not in (None, *catch.columns):
        raise stock.config_error("mixed_stock.from_age", ages)
    return _unsplit(stock, name, catch.index, shares.index, phrase("the VPA estimate"))


def _unsplit(
    stock: Stock, table: str, years: pd.Index, shared: pd.Index, estimate: Message
) -> list[Message]:
    lacking = years.difference(shared)
    if len(lacking) == len(years):
        raise stock.table_error(table, listing(years), "no share in any of the years estimated")
    found = note(
        "no_share",
        "No share in {years}: {estimate} is not split.",
        years=listed(lacking),
        estimate=estimate,
    )
    return [found] if len(lacking) else []


def split_by_age(numbers: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Both have a row a year and a column an age. A year without shares is empty."""
    return numbers * shares.reindex(numbers.index)


def at_every_age(share: pd.Series, ages: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(dict.fromkeys(ages, share))


def total_of(by_age: pd.DataFrame) -> pd.Series:
    """An age that a VPA could not estimate, for want of any catch, counts as no fish."""
    return by_age.sum(axis=1, min_count=1)
