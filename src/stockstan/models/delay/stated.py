"""The priors of a delay-difference model, as a user is shown them."""

import math
from typing import Any

from stockstan.inputs.schema.priors import PRESET
from stockstan.inputs.stock import Stock
from stockstan.models.delay import presets
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import catches_of
from stockstan.models.delay.parameters import defaults_of, priors_of
from stockstan.models.delay.surveys import surveys_of
from stockstan.models.prior_quantiles import quantiles
from stockstan.models.priors import Prior


def stated_priors(stock: Stock) -> dict[str, Prior | str]:
    """A prior that depends on other parameters is in words."""
    calendar = Calendar.of(stock)
    priors = priors_of(stock, calendar, catches_of(stock, calendar), surveys_of(stock, calendar))
    ties = {"initial_depletion": _depletion(), "break_point": _break_point()}
    stated: dict[str, Prior | str] = {**priors.stated}
    stated |= {name: ties[name] for name in sorted(priors.tied)}
    freedom = presets.preset_of(stock).step_freedom
    if freedom and not priors.fishing_mortality.is_fixed:
        stated["steps of log F"] = f"Student-t with {freedom:g} degrees of freedom" + (
            "" if calendar.monthly else ", and wider in years of small catch"
        )
    return stated


def default_priors(stock: Stock) -> dict[str, Any]:
    """The preset's priors that a config could state without changing the model.

    That leaves out those that are tied to others, or differ by index.
    """
    calendar = Calendar.of(stock)
    catches, preset = catches_of(stock, calendar), presets.preset_of(stock)
    idle = priors_of(stock, calendar, catches, surveys_of(stock, calendar)).idle
    left_out = {*idle, *preset.tied, "sigma_index"}
    defaults = defaults_of(stock, calendar, catches).items()
    return {PRESET: preset.name} | {
        name: _as_config(x.default) for name, x in defaults if name not in left_out
    }


def _as_config(prior: Prior) -> Any:
    if math.isinf(prior.b):  # flat, and without bounds
        return prior.family
    return {prior.family: prior.a if prior.is_fixed else [prior.a, prior.b]}


def _depletion() -> str:
    return (
        f"tied to F: centred on the share of SSB per recruit that the mean F of the first "
        f"{presets.EARLY_YEARS} years leaves. If that is 50%, 95% lies from "
        f"{_range(0.5, presets.DEPLETION_SPREAD)}"
    )


def _break_point() -> str:
    median, spread = presets.BREAK_POINT_SHARE
    return f"tied to ssb0: median {median:.0%} of it, and 95% from {_range(median, spread)}"


def _range(median: float, spread: float) -> str:
    """Of a share whose log odds are normal."""
    odds = median / (1 - median) * quantiles(Prior("lognormal", 0, spread), (0.025, 0.975))
    return " to ".join(f"{share:.0%}" for share in odds / (1 + odds))
