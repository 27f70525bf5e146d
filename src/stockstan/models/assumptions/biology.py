"""Growth, natural mortality, maturity, selectivity and recruitment as they were understood."""

from stockstan.formats import number
from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, phrase
from stockstan.models import stated_biology
from stockstan.models.assumptions.words import joined, with_source, with_unit
from stockstan.models.stated_biology import Stated

_MOST_AGES = 10
_CURVES = {
    "beverton_holt": phrase("beverton_holt"),
    "bent_hockey_stick": phrase("bent_hockey_stick"),
    "constant": phrase("constant"),
    "hockey_stick": phrase("hockey_stick"),
    "random_walk": phrase("random_walk"),
    "ricker": phrase("ricker"),
    None: phrase("no stock-recruit curve"),
}


def described(stock: Stock) -> dict[str, Message]:
    """By `marked` item."""
    items = {}
    for stated in stated_biology.weights(stock)[:1]:
        items[marked("growth")] = _by_age(stated, phrase(stock.config.units.weight))
    if mortality := stated_biology.natural_mortality(stock):
        items[marked("natural mortality")] = _by_age(mortality, phrase("a year"))
    if total := stock.config.catch_effort.total_mortality:
        rate = phrase("{value:g} a year at an effort of {at_effort:g}", **dict(total))
        items[marked("total mortality")] = rate
    if maturity := stated_biology.maturity(stock):
        items[marked("maturity")] = _by_age(maturity, holds_on=True)
    if monthly := stock.config.biology.maturity_by_month:
        shares = phrase("{shares:.3g} by month since recruitment", shares=monthly)
        items[marked("maturity")] = with_source([shares], "biology.maturity_by_month")
    if selectivity := stated_biology.selectivity(stock):
        meaning = phrase("F is that of fully selected fish")
        by_age = _by_age(selectivity, holds_on=True)
        items[marked("selectivity")] = joined(by_age, meaning, semicolons=True)
    if stock.config.spec.dynamic:
        items[marked("recruitment")] = _recruitment(stock)
    return items


def _by_age(stated: Stated, unit: Message | None = None, holds_on: bool = False) -> Message:
    values = stated.at_age
    shown = [number(value) if value >= 1000 else f"{value:.3g}" for value in values]
    if len(set(shown)) <= 1:
        value = with_unit(shown[0] if shown else phrase("empty"), unit)
        text = phrase("{value} at all ages", value=value)
    else:
        if len(shown) > _MOST_AGES:
            shown = [*shown[: _MOST_AGES - 2], "...", shown[-1]]
        last = f"{values.index[-1]:.3g}{'+' * holds_on}"
        text = phrase(
            "{values} at ages {first:.3g} to {last}",
            values=with_unit(", ".join(shown), unit),
            first=values.index[0],
            last=last,
        )
    means = phrase("as means over the years") if stated.varies_by_year else None
    return with_source([joined(text, means)], stated.key)


def _recruitment(stock: Stock) -> Message:
    config = stock.config
    age = phrase("at age {age:.3g}", age=stated_biology.recruitment_age(stock))
    month = phrase("in month {month}", month=config.biology.recruitment_month)
    fixed = config.recruitment.fixed.items() if config.curve else ()
    values = [phrase("{name} fixed at {value:number}", name=name, value=x) for name, x in fixed]
    when = joined(age, month) if config.spec.monthly else age
    return joined(when, joined(_CURVES[config.curve], *values), semicolons=True)
