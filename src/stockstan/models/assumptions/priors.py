"""Every prior in words, with its median and 95% range."""

import math
from contextlib import suppress

from stockstan import models
from stockstan.errors import InputError
from stockstan.formats import number
from stockstan.inputs.stock import Stock
from stockstan.models.assumptions.tables import unit
from stockstan.models.prior_quantiles import quantiles
from stockstan.models.priors import Prior

Row = tuple[str, str, float, float, float]  # name, words, median, lower and upper

_UNITS = {
    **dict.fromkeys(("ssb0", "break_point", "half_saturation", "peak_ssb"), "catch"),
    **dict.fromkeys(("initial_numbers", "mean_recruits"), "numbers"),
}
_NO_NUMBERS = (math.nan, math.nan, math.nan)


def described(stock: Stock, fitted: dict[str, Prior] | None) -> list[Row]:
    stated: dict[str, Prior | str] = {}
    if fitted is None:
        stated = models.stated_priors(stock)
    elif fitted or stock.config.sampler.method == "ml":
        # Results hold no prior that is in words. Later rules may refuse their stock.
        with suppress(InputError):
            models.check(stock)
            stated = models.stated_priors(stock)
        if stock.config.sampler.method != "ml":
            stated = {name: text for name, text in stated.items() if isinstance(text, str)} | fitted
    rows = [_row(stock, name, prior) for name, prior in stated.items()]
    return sorted(rows, key=lambda row: isinstance(stated[row[0]], str))


def _row(stock: Stock, name: str, prior: Prior | str) -> Row:
    if isinstance(prior, str):
        return name, prior, *_NO_NUMBERS
    words = _in_words(prior)
    if quantity := _UNITS.get(name.partition("[")[0]):
        words += f", in {unit(stock, quantity)}"
    if name == "f_over_m":
        words += "; it also narrows ssb0 and F, whose ranges here are without it"
    if name == "fishing_mortality":
        words += ", a month" if stock.config.model == "mddm" else ", a year"
        words += "" if prior.is_fixed else "; later F walks from the first, within these bounds"
    median, lower, upper = quantiles(prior, (0.5, 0.025, 0.975))
    return name, words, median, lower, upper


def _in_words(prior: Prior) -> str:
    a, b = number(prior.a), number(prior.b)
    if prior.is_fixed:
        return f"fixed at {a}"
    bounds = f"from {number(prior.lower)} to {number(prior.upper)}"
    if math.isinf(prior.upper):
        bounds = f"above {number(prior.lower)}"
    if prior.family in ("uniform", "loguniform"):
        return f"{prior.family.replace('log', 'log-')} {bounds}"
    shape = {
        "normal": f"normal with mean {a} and SD {b}",
        "lognormal": f"lognormal with log SD {b}",
        "log_t": f"log-t with log scale {b}, which is like a lognormal with heavier tails",
        "beta": f"beta({prior.a:.3g}, {prior.b:.3g})",
    }[prior.family]
    whole = prior.is_of_log and prior.lower == 0 and math.isinf(prior.upper)
    return shape if whole else f"{shape}, {bounds}"
