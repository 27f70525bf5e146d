"""SAM's priors, as a user is shown them."""

from stockstan.formats import number
from stockstan.inputs.stock import Stock
from stockstan.models.priors import Prior
from stockstan.models.sam.design import design_of
from stockstan.models.sam.groups import kind_of
from stockstan.models.sam.parameters import parameters_of


def stated_priors(stock: Stock) -> dict[str, Prior | str]:
    """A prior that depends on another parameter is in words."""
    parameters = parameters_of(stock, design_of(stock))
    if stock.config.sampler.method == "ml":
        return _held(stock, parameters.priors)
    tied = {
        name: f"tied to {centring.exponent}: lognormal with log SD "
        f"{number(parameters.priors[name].b)}, at a typical value of the series"
        for name, centring in parameters.centred.items()
    }
    return {**parameters.priors, **tied}


def _held(stock: Stock, priors: dict[str, Prior]) -> dict[str, Prior | str]:
    """Maximum likelihood keeps only what is fixed or bounded."""
    held: dict[str, Prior | str] = {}
    for name, prior in priors.items():
        if prior.is_fixed:
            held[name] = prior
        elif prior.family.endswith("uniform") and {name, kind_of(name)} & set(stock.config.priors):
            held[name] = f"searched from {number(prior.lower)} to {number(prior.upper)}"
    return held | {"the others" if held else "all parameters": "no prior: maximum likelihood"}
