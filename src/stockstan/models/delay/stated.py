"""The priors of a delay-difference model as a user is shown them, and their scenarios."""

import math
from typing import Any

from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase
from stockstan.inputs.config.shared_keys import PRESET
from stockstan.inputs.stock import Stock
from stockstan.models.delay import priors
from stockstan.models.delay.data import check_needs
from stockstan.models.delay.design import Design
from stockstan.models.priors import Prior, quantiles


def stated_priors(stock: Stock) -> dict[str, Prior | Message]:
    """A prior that depends on other parameters is in words."""
    design = Design.of(stock)
    own, freedom = design.priors, design.preset.step_freedom
    stated: dict[str, Prior | Message] = {**own.stated}
    stated |= {name: _tie(name) for name in sorted(own.tied)}
    if freedom and not own.fishing_mortality.is_fixed:
        steps = phrase("Student-t with {count:g} degrees of freedom", count=freedom)
        wider = phrase("{steps}, and wider in years of small catch", steps=steps)
        stated[marked("steps of log F")] = steps if design.calendar.monthly else wider
    return stated


def prior_keys(stock: Stock) -> set[str]:
    check_needs(stock)
    return set(Design.of(stock).priors.keys)


def default_priors(stock: Stock) -> dict[str, Any]:
    """The preset's priors that a config could state without changing the model.

    That leaves out those that are tied to others, or differ by index.
    """
    design = Design.of(stock)
    left_out = {*design.priors.idle, *design.preset.tied, "sigma_index"}
    defaults = priors.defaults_of(stock, design.calendar, design.catches).items()
    return {PRESET: design.preset.name} | {
        name: _as_config(x.default) for name, x in defaults if name not in left_out
    }


def _as_config(prior: Prior) -> Any:
    if math.isinf(prior.b):  # flat, and without bounds
        return prior.family
    return {prior.family: prior.a if prior.is_fixed else [prior.a, prior.b]}


def _tie(name: str) -> Message:
    if name == "break_point":
        median, spread = priors.BREAK_POINT_SHARE
        return phrase(
            "tied to ssb0: median {median:.0%} of it, and 95% from {lower:.0%} to {upper:.0%}",
            median=median,
            **_range(median, spread),
        )
    return phrase(
        "tied to F: centred on the share of SSB per recruit that the mean F of the first {years} "
        "years leaves. If that is 50%, 95% lies from {lower:.0%} to {upper:.0%}",
        years=priors.EARLY_YEARS,
        **_range(0.5, priors.DEPLETION_SPREAD),
    )


def _range(median: float, spread: float) -> dict[str, float]:
    """Of a share whose log odds are normal."""
    odds = median / (1 - median) * quantiles(Prior("lognormal", 0, spread), (0.025, 0.975))
    return dict(zip(("lower", "upper"), odds / (1 + odds), strict=True))


def prior_scenarios(stock: Stock) -> dict[str, dict[str, Any]]:
    own, found = Design.of(stock).priors, dict[str, dict[str, Any]]()
    thesis = priors.preset_of(stock).name == "thesis"
    flat = {q.family for q in own.catchability.values() if priors.is_integrated(q)}
    if "uniform" in flat:
        found[marked("log-uniform catchability prior")] = {"priors.catchability": "loguniform"}
    elif flat and thesis:
        found[marked("uniform catchability prior")] = {"priors.catchability": "uniform"}
    f = own.fishing_mortality
    can_bind = thesis or "fishing_mortality" in stock.config.priors
    if f.family in ("uniform", "loguniform") and can_bind:
        wider = {f.family: [f.lower / 2, f.upper * 2]}
        found[marked("wider F bounds")] = {"priors.fishing_mortality": wider}
    if ratio := own.f_over_m:
        factors = {marked("F / M prior halved"): 0.5, marked("F / M prior doubled"): 2}
        for name, factor in factors.items():
            found[name] = {"priors.f_over_m": {ratio.family: [ratio.a + math.log(factor), ratio.b]}}
    return found
