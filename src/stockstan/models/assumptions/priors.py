"""Every prior in words, with its median and 95% range."""

import math
from contextlib import suppress
from typing import Any

from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.stock import Stock
from stockstan.language import marked
from stockstan.messages import Message, phrase
from stockstan.models.assumptions.words import joined
from stockstan.models.prior_quantiles import quantiles
from stockstan.models.priors import Prior
from stockstan.quantities import FISH, MASS, quantity, unit_words

Row = tuple[str | Message, Message, float, float, float]  # name, words, median, lower and upper

_SHAPES = {
    "uniform": marked("uniform {bounds}"),
    "loguniform": marked("log-uniform {bounds}"),
    "normal": marked("normal with mean {a:number} and SD {b:number}"),
    "lognormal": marked("lognormal with log SD {b:number}"),
    "log_t": marked(
        "log-t with log scale {b:number}, which is like a lognormal with heavier tails"
    ),
    "beta": marked("beta({a:.3g}, {b:.3g})"),
    "fixed": marked("fixed at {a:number}"),
}
_NO_NUMBERS = (math.nan, math.nan, math.nan)


def described(stock: Stock, fitted: dict[str, Prior] | None) -> list[Row]:
    stated: dict[Any, Any] = {}
    if fitted is None:
        stated = models.stated_priors(stock)
    elif fitted or stock.config.sampler.method == "ml":
        # Results hold no prior that is in words. Later rules may refuse their stock.
        with suppress(InputError):
            models.check(stock)
            stated = models.stated_priors(stock)
        if stock.config.sampler.method != "ml":
            stated = {name: x for name, x in stated.items() if not isinstance(x, Prior)} | fitted
    rows = [_row(stock, name, prior) for name, prior in stated.items() if isinstance(prior, Prior)]
    return rows + [
        (name, x, *_NO_NUMBERS) for name, x in stated.items() if not isinstance(x, Prior)
    ]


def _row(stock: Stock, name: str, prior: Prior) -> Row:
    words, effect = _in_words(prior), None
    if (dimension := quantity(name).dimension) in (MASS, FISH):
        unit = unit_words(dimension.unit, stock.config.units)
        words = joined(words, phrase("in {unit}", unit=unit))
    if name == "f_over_m":
        effect = phrase("it also narrows ssb0 and F, whose ranges here are without it")
    if name == "fishing_mortality":
        monthly = stock.config.spec.monthly
        template = marked("{prior}, a month") if monthly else marked("{prior}, a year")
        words = phrase(template, prior=words)
        if not prior.is_fixed:
            effect = phrase("later F walks from the first, within these bounds")
    median, lower, upper = quantiles(prior, (0.5, 0.025, 0.975))
    return name, joined(words, effect, semicolons=True), median, lower, upper


def _in_words(prior: Prior) -> Message:
    bounds = phrase("from {lower:number} to {upper:number}", lower=prior.lower, upper=prior.upper)
    if math.isinf(prior.upper):
        bounds = phrase("above {lower:number}", lower=prior.lower)
    shape = phrase(_SHAPES[prior.family], a=prior.a, b=prior.b, bounds=bounds)
    whole = prior.is_of_log and prior.lower == 0 and math.isinf(prior.upper)
    if whole or prior.family in ("fixed", "uniform", "loguniform"):
        return shape
    return joined(shape, bounds)
