"""Natural mortality that no fish has, or that these fish cannot have."""

import numpy as np

from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, phrase, warning
from stockstan.models.stated_biology import Stated, natural_mortality

_POSSIBLE = 15.0  # a year; 3 in 10 million survive it
_HIGH = 3.0  # 5% survive, so yearly steps can hardly follow a year class
_HIGH_MONTHLY = 8.0  # squid, which live a year, have 3 to 7
_LOW = 0.02  # orange roughy, which live over a century, have 0.045
_SELECTIVITY = 100  # how much harder than the most caught age an older one may be fished
_RATE = phrase("M is an instantaneous rate a year, such as 0.2, and not a percentage")


def check(stock: Stock) -> list[Message]:
    if total := stock.config.catch_effort.total_mortality:
        _refuse_impossible(stock, "catch_effort.total_mortality.value", "Z", total.value)
    stated = natural_mortality(stock)
    if stated is None or stated.at_age.empty:
        return []
    _refuse_impossible(stock, str(stated.key), "M", stated.values.max().max())
    typical = stated.at_age.median()  # that of the youngest age may well be several times this
    cause: Message | None
    if typical > (_HIGH_MONTHLY if stock.config.spec.monthly else _HIGH):
        template = marked("M is {m:.3g}, which only {survivors:.1g}% of fish survive")
        cause = phrase(template, m=typical, survivors=100 * np.exp(-typical))
    elif typical < _LOW:
        cause = phrase("M is {m:.3g}, as if fish lived for centuries", m=typical)
    elif not (cause := _against_the_catch(stock, stated)):
        return []
    return [
        warning(
            "natural_mortality",
            "{key}: {cause}. {remedy}.",
            key=stated.key,
            cause=cause,
            remedy=_RATE,
        )
    ]


def _refuse_impossible(stock: Stock, key: str, symbol: str, rate: float) -> None:
    if rate > _POSSIBLE:
        message = f"{symbol} is {rate:.3g}, which no fish survive; the most is {_POSSIBLE:g}"
        raise stock.config_error(key, f"{message}. {_RATE}")


def _against_the_catch(stock: Stock, stated: Stated) -> Message | None:
    """A misplaced decimal point leaves M possible, but too few survivors to be caught."""
    table = stock.tables.get("catch_at_age")
    if table is None or not (table > 0).to_numpy().any():
        return None
    catch = table.where(table > 0).mean().dropna()
    peak, oldest = catch.idxmax(), catch.index[-1]
    by_age = stated.at_age.reindex(range(peak, oldest), method="nearest")
    survivors, caught = np.exp(-by_age.sum()), catch[oldest] / catch[peak]
    if caught <= _SELECTIVITY * survivors / -np.expm1(-stated.at_age.iloc[-1] - 1e-9):
        return None
    return phrase(
        "with this M and no fishing, {survivors:.1g}% of fish would live from age {peak} to "
        "{oldest}, yet the catch of that age is {caught:.2g}% of the catch at age {peak}",
        survivors=100 * survivors,
        caught=100 * caught,
        peak=peak,
        oldest=oldest,
    )
