"""Mean weights in the catch that cannot be those of this stock's fish."""

import numpy as np
import pandas as pd

from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.messages import Message, listed, phrase, sentences, warning
from stockstan.models.stated_biology import recursion_weights, weights

# Factors beyond the weights of the growth curve. A catch also holds some fish that are younger
# than the recruits, or older than the last age listed, but a wrong unit is a factor of 1,000.
_UNLIKELY, _IMPOSSIBLE = 2.5, 20
_LIFE = 50  # years


def check(stock: Stock) -> list[Message]:
    if not stock.fits_mean_weight or stock.config.biology.growth is None:
        return []
    given, unit = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT], stock.config.units.weight
    lightest, heaviest = _range_of_growth(stock)
    beyond: pd.Series = np.maximum(lightest / given, given / heaviest)
    if (unlikely := given[beyond > _UNLIKELY]).empty:
        return []
    year = beyond.idxmax()
    cause = phrase(
        "a mean weight of {weight:number} {unit} is far outside the weights of `biology.growth`, "
        "{lightest:number} to {heaviest:number} {unit}. Give both as the weight of one fish, in "
        "`units.weight`; they are never converted.",
        weight=given[year],
        unit=phrase(unit),
        lightest=lightest,
        heaviest=heaviest,
    )
    if beyond[year] > _IMPOSSIBLE:
        raise stock.table_error(MEAN_WEIGHT, f"year {year}", str(cause))
    source = stock.table_sources.get(MEAN_WEIGHT, MEAN_WEIGHT)
    found = warning(
        "mean_weight", "{source}: year {year}: {cause}", source=source, year=year, cause=cause
    )
    others = phrase("The years affected are {years}.", years=listed(unlikely.index))
    return [sentences(found, others if len(unlikely) > 1 else None)]


def _range_of_growth(stock: Stock) -> tuple[float, float]:
    growth, at_age = stock.config.biology.growth, weights(stock)[-1].at_age.to_numpy()
    if growth and growth.w0:  # a recursion is stated for its first years only
        at_age = recursion_weights(stock, np.array([0, _LIFE]))
    return float(at_age.min()), float(at_age.max())
