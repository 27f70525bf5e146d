"""Weights of fish and of catches that point to a wrong unit."""

import pandas as pd

from stockstan.inputs.schema.common import KILOGRAMS
from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, phrase, warning
from stockstan.models.stated_biology import Stated, weights

# All in kg. A wrong unit is a factor of 1,000, so these can be generous.
_POSSIBLE = (1e-12, 1e9)
_HEAVIEST = 1000.0  # bluefin tuna and marlin reach 700 to 900
_MOST_GAIN = 30.0  # a year; tunas and billfish gain up to 25
_LEAST_GAIN, _LIGHTEST_ADULT = 0.001, 0.005  # sprat gain 2 g a year, and end at 10
_LARGEST_CATCH = 15e9  # that of Peruvian anchoveta was 13 million t in 1970


def check(stock: Stock) -> list[Message]:
    stated = weights(stock)
    found = [said for one in stated for said in _of_one_fish(stock, one)]
    return found or _of_the_catch(stock, stated)


def _of_one_fish(stock: Stock, stated: Stated) -> list[Message]:
    unit, given = stock.config.units.weight, stated.at_age
    kilograms = given * KILOGRAMS[unit]

    def weighs(age: float) -> Message:
        template = marked("a fish of age {age:.3g} weighs {weight:number} {unit}")
        return phrase(template, age=age, weight=given[age], unit=phrase(unit))

    remedy = phrase(
        "Check the values, and `units.weight`, which is {unit}; they are never converted", unit=unit
    )
    heaviest = given.idxmax()
    # Tables mark an age with no fish by 0 or next to it, but growth is fitted to each logarithm.
    fitted = given.index[given > 0] if stated.key == "biology.growth" else []
    for age in (heaviest, *fitted):
        if not _POSSIBLE[0] < kilograms[age] < _POSSIBLE[1]:
            raise stock.config_error(str(stated.key), f"{weighs(age)}. {remedy}")
    young = kilograms.iloc[:-1]  # the oldest age may hold much older fish
    fast = young[young > _MOST_GAIN * (young.index + 1)]
    if kilograms[heaviest] > _HEAVIEST:
        cause = phrase("{weighs}, more than any fish that is fished", weighs=weighs(heaviest))
    elif len(fast):
        cause = phrase("{weighs}, and no fish grows so fast", weighs=weighs(fast.index[0]))
    elif kilograms[heaviest] < min(_LEAST_GAIN * (heaviest + 1), _LIGHTEST_ADULT):
        cause = phrase("{weighs}, and none weighs more", weighs=weighs(heaviest))
    else:
        return []
    return [
        warning(
            "fish_weight", "{key}: {cause}. {remedy}.", key=stated.key, cause=cause, remedy=remedy
        )
    ]


def _of_the_catch(stock: Stock, stated: list[Stated]) -> list[Message]:
    units = stock.config.units
    for key, catch in yearly_catches(stock, stated).items():
        if catch.max() * KILOGRAMS[units.catch] > _LARGEST_CATCH:
            found = warning(
                "catch_size",
                "{key}: the catch of {year} is {mass:number} {catch}, more than that of any "
                "fishery on record. Check `units`, which gives catch in {catch}, weight in "
                "{weight} and numbers in {numbers}.",
                key=key,
                year=catch.idxmax(),
                mass=catch.max(),
                **units.model_dump(include={"catch", "weight", "numbers"}),
            )
            return [found]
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
