"""SAM's default priors, under what the config says of them."""

from dataclasses import replace

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.inputs.schema.priors import PriorSpec
from stockstan.inputs.stock import Stock
from stockstan.models.priors import Parameter, Prior, fixed, kind_of, resolve

_FIRST_YEAR = (
    "a first-year state needs {lognormal: {median: ..., cv: ...}}; a small cv all but fixes it"
)


def resolved(stock: Stock, defaults: dict[str, Parameter], survival: list[str]) -> dict[str, Prior]:
    """A prior named by its kind alone, such as `sigma_f`, goes to each one without its own."""
    given = {**stock.config.priors, **_fixed_curve(stock, defaults)}
    for key, spec in given.items():
        lognormal = not isinstance(spec, str) and spec.family == "lognormal"
        if kind_of(key) in ("initial_f", "initial_numbers") and not lognormal:
            raise stock.config_error(f"priors.{key}", _FIRST_YEAR)
    # A kind's prior must suit all its members, so the strictest stands for it.
    by_strictness = sorted(defaults.items(), key=lambda item: not item[1].may_be_zero)
    kinds = {kind_of(name): parameter for name, parameter in by_strictness}
    config = stock.config.model_copy(update={"priors": given})
    found = resolve(replace(stock, config=config), kinds | defaults)
    keys = {name: name if name in given else kind_of(name) for name in defaults}
    priors = {name: found[key if key in given else name] for name, key in keys.items()}
    for name, prior in priors.items():
        _check_prior(stock, keys[name], prior)
    if (sd := stock.config.sam.survival_sd) != "estimate":
        if clash := [keys[name] for name in survival if keys[name] in given]:
            raise stock.config_error(f"priors.{clash[0]}", "sam.survival_sd fixes it; keep one")
        priors |= dict.fromkeys(survival, fixed(float(sd)))
    return priors


def _fixed_curve(stock: Stock, defaults: dict[str, Parameter]) -> dict[str, PriorSpec]:
    """`recruitment.fixed` as priors, so that a VPA's curve can be carried over."""
    known = {name: name for name in ("slope", "shape", *SCALE_NAMES.values()) if name in defaults}
    known["sd"] = "sigma_r"
    for key, value in stock.config.recruitment.fixed.items():
        place = f"recruitment.fixed.{key}"
        if key not in known:
            raise stock.config_error(place, f"with this curve SAM has only {', '.join(known)}")
        if known[key] in stock.config.priors:
            raise stock.config_error(place, f"priors.{known[key]} sets it too; keep one")
        if value <= 0:
            raise stock.config_error(place, "it must be above 0")
    return {known[key]: PriorSpec(fixed=x) for key, x in stock.config.recruitment.fixed.items()}


def _check_prior(stock: Stock, key: str, prior: Prior) -> None:
    if prior.family == "loguniform" and prior.lower <= 0:
        raise stock.config_error(f"priors.{key}", "give a range above 0, as {loguniform: [0.1, 1]}")
    if key == "rho" and prior.is_fixed and abs(prior.a) == 1:
        raise stock.config_error("priors.rho", "it must be short of 1; 0.999 is nearly separable")
