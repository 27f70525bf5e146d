"""Mean weights in the catch that cannot be those of this stock's fish."""

import numpy as np
import pandas as pd

from stockstan.biology.growth import Growth
from stockstan.formats import number
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.inputs.text import listing
from stockstan.models.stated_biology import weights

# Factors beyond the weights of the growth curve. A catch also holds some fish that are younger
# than the recruits, or older than the last age listed, but a wrong unit is a factor of 1,000.
_DOUBTFUL, _IMPOSSIBLE = 2.5, 20
_LIFE = 50  # years


def check(stock: Stock) -> list[str]:
    if not stock.fits_mean_weight or stock.config.biology.growth is None:
        return []
    given, unit = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT], stock.config.units.weight
    lightest, heaviest = _range_of_growth(stock)
    beyond: pd.Series = np.maximum(lightest / given, given / heaviest)
    if (doubtful := given[beyond > _DOUBTFUL]).empty:
        return []
    year = beyond.idxmax()
    cause = (
        f"a mean weight of {number(given[year])} {unit} is far outside the weights of "
        f"`biology.growth`, {number(lightest)} to {number(heaviest)} {unit}. Give both as the "
        "weight of one fish, in `units.weight`; they are never converted."
    )
    if beyond[year] > _IMPOSSIBLE:
        raise stock.table_error(MEAN_WEIGHT, f"year {year}", cause)
    if len(doubtful) > 1:
        cause += f" The years in doubt are {listing(doubtful.index)}."
    return [Doubt(f"{stock.table_sources.get(MEAN_WEIGHT, MEAN_WEIGHT)}: year {year}: {cause}")]


def _range_of_growth(stock: Stock) -> tuple[float, float]:
    growth, at_age = stock.config.biology.growth, weights(stock)[-1].at_age.to_numpy()
    if growth and growth.w0:  # a recursion is stated for its first years only
        steps = np.array([0, _LIFE * (12 if stock.config.model == "mddm" else 1)])
        at_age = Growth(**growth.model_dump(include={"omega", "rho", "w0"})).weight(steps)
    return float(at_age.min()), float(at_age.max())
