"""Weights of fish and of catches that point to a wrong unit."""

import pandas as pd

from stockstan.formats import number
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.schema.common import KILOGRAMS
from stockstan.inputs.stock import Stock
from stockstan.models.stated_biology import Stated, weights

# All in kg. A unit slip is a factor of 1,000, so these can be generous.
_POSSIBLE = (1e-12, 1e9)
_HEAVIEST = 1000.0  # bluefin tuna and marlin reach 700 to 900
_MOST_GAIN = 30.0  # a year; tunas and billfish gain up to 25
_LEAST_GAIN, _LIGHTEST_ADULT = 0.001, 0.005  # sprat gain 2 g a year, and end at 10
_LARGEST_CATCH = 15e9  # that of Peruvian anchoveta was 13 million t in 1970


def check(stock: Stock) -> list[str]:
    stated = weights(stock)
    doubts = [doubt for one in stated for doubt in _of_one_fish(stock, one)]
    return doubts or _of_the_catch(stock, stated)


def _of_one_fish(stock: Stock, stated: Stated) -> list[str]:
    unit, given = stock.config.units.weight, stated.at_age
    kilograms = given * KILOGRAMS[unit]

    def weighs(age: float) -> str:
        return f"a fish of age {age:.3g} weighs {number(given[age])} {unit}"

    remedy = f"Check the values, and `units.weight`, which is {unit}; they are never converted"
    heaviest = given.idxmax()
    # Tables mark an age with no fish by 0 or next to it, but growth is fitted to each logarithm.
    fitted = given.index[given > 0] if stated.key == "biology.growth" else []
    for age in (heaviest, *fitted):
        if not _POSSIBLE[0] < kilograms[age] < _POSSIBLE[1]:
            raise stock.config_error(stated.key, f"{weighs(age)}. {remedy}")
    young = kilograms.iloc[:-1]  # the oldest age may hold much older fish
    fast = young[young > _MOST_GAIN * (young.index + 1)]
    if kilograms[heaviest] > _HEAVIEST:
        doubt = f"{weighs(heaviest)}, more than any fish that is fished"
    elif len(fast):
        doubt = f"{weighs(fast.index[0])}, and no fish grows so fast"
    elif kilograms[heaviest] < min(_LEAST_GAIN * (heaviest + 1), _LIGHTEST_ADULT):
        doubt = f"{weighs(heaviest)}, and none weighs more"
    else:
        return []
    return [Doubt(f"{stated.key}: {doubt}. {remedy}.")]


def _of_the_catch(stock: Stock, stated: list[Stated]) -> list[str]:
    units = stock.config.units
    for key, catch in yearly_catches(stock, stated).items():
        if catch.max() * KILOGRAMS[units.catch] > _LARGEST_CATCH:
            return [
                Doubt(
                    f"{key}: the catch of {catch.idxmax()} is {number(catch.max())} {units.catch}, "
                    "more than that of any fishery on record. Check `units`, which gives catch in "
                    f"{units.catch}, weight in {units.weight} and numbers in {units.numbers}."
                )
            ]
    return []


def yearly_catches(stock: Stock, stated: list[Stated]) -> dict[str, pd.Series]:
    """In `units.catch`, by the key of each table that gives them. That at age is approximate."""
    catches = {}
    if "catch" in stock.tables:
        catches["data.catch"] = stock.tables["catch"].groupby("year")["catch"].sum()
    if "catch_at_age" in stock.tables and stated:
        products = stock.tables["catch_at_age"].clip(lower=0) * stated[0].at_age
        catches["data.catch_at_age"] = products.sum(axis=1) * stock.config.units.biomass_factor
    return catches
