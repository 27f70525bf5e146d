"""The usual range of Mohn's rho: the rule of thumb of Hurtado-Ferro et al. (2015), for SSB."""

from typing import Any

from stockstan.inputs.stock import Stock
from stockstan.models.stated_biology import natural_mortality

LONGER_LIVED = (-0.15, 0.20)
SHORT_LIVED = (-0.22, 0.30)
# The rule draws no line between the two. This one is ours: a life span of about six years.
SHORT_LIVED_M = 0.4


def pass_range(stock: Stock) -> dict[str, Any]:
    """The `pass_range` of retro.json. M is the median over ages, as the youngest's may be high."""
    stated = natural_mortality(stock)
    m = None if stated is None else round(float(stated.at_age.median()), 9)
    short_lived = m is not None and m >= SHORT_LIVED_M
    lower, upper = SHORT_LIVED if short_lived else LONGER_LIVED
    return {
        "quantity": "ssb",
        "lower": lower,
        "upper": upper,
        "short_lived": short_lived,
        "natural_mortality": m,
    }
