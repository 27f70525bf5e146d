"""Growth, natural mortality, maturity, selectivity and recruitment as they were understood."""

from stockstan.formats import number
from stockstan.inputs.stock import Stock
from stockstan.models import stated_biology
from stockstan.models.stated_biology import Stated

_MOST_AGES = 10


def described(stock: Stock) -> dict[str, str]:
    items = {}
    for stated in stated_biology.weights(stock)[:1]:
        items["growth"] = _by_age(stated, f" {stock.config.units.weight}")
    if mortality := stated_biology.natural_mortality(stock):
        items["natural mortality"] = _by_age(mortality, " a year")
    if total := stock.config.catch_effort.total_mortality:
        items["total mortality"] = f"{total.value:g} a year at an effort of {total.at_effort:g}"
    if maturity := stated_biology.maturity(stock):
        items["maturity"] = _by_age(maturity, "", holds_on=True)
    if monthly := stock.config.biology.maturity_by_month:
        shares = ", ".join(f"{share:.3g}" for share in monthly)
        items["maturity"] = f"{shares} by month since recruitment; from biology.maturity_by_month"
    if selectivity := stated_biology.selectivity(stock):
        by_age = _by_age(selectivity, "", holds_on=True)
        items["selectivity"] = f"{by_age}; F is that of fully selected fish"
    if stock.config.spec.dynamic:
        items["recruitment"] = _recruitment(stock)
    return items


def _by_age(stated: Stated, unit: str, holds_on: bool = False) -> str:
    values = stated.at_age
    shown = [number(value) if value >= 1000 else f"{value:.3g}" for value in values]
    if len(set(shown)) <= 1:
        text = f"{''.join(shown[:1]) or 'empty'}{unit} at all ages"
    else:
        if len(shown) > _MOST_AGES:
            shown = [*shown[: _MOST_AGES - 2], "...", shown[-1]]
        ages = f"{values.index[0]:.3g} to {values.index[-1]:.3g}{'+' * holds_on}"
        text = f"{', '.join(shown)}{unit} at ages {ages}"
    return f"{text}{', as means over the years' * stated.varies_by_year}; from {stated.key}"


def _recruitment(stock: Stock) -> str:
    config = stock.config
    text = f"at age {stated_biology.recruitment_age(stock):.3g}"
    if config.model == "mddm":
        text += f", in month {config.biology.recruitment_month}"
    curve = config.curve
    fixed = [f"{name} fixed at {number(x)}" for name, x in config.recruitment.fixed.items()]
    return "; ".join([text, ", ".join([curve, *fixed]) if curve else "no stock-recruit curve"])
