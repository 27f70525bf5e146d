"""SAM's priors, as a user is shown them."""

from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase
from stockstan.inputs.stock import Stock
from stockstan.models.priors import Prior, kind_of
from stockstan.models.sam.stan_data import layout_of


def stated_priors(stock: Stock) -> dict[str, Prior | Message]:
    """A prior that depends on another parameter is in words."""
    parameters = layout_of(stock).parameters
    if stock.config.sampler.method == "ml":
        return _held(stock, parameters.priors)
    tied = {
        name: phrase(
            "tied to {exponent}: lognormal with log SD {sd:number}, at a typical value of the "
            "series",
            exponent=centring.exponent,
            sd=parameters.priors[name].b,
        )
        for name, centring in parameters.centred.items()
    }
    return {**parameters.priors, **tied}


def prior_keys(stock: Stock) -> set[str]:
    names = layout_of(stock).parameters.priors
    return {*names, *map(kind_of, names)}


def _held(stock: Stock, priors: dict[str, Prior]) -> dict[str, Prior | Message]:
    """Maximum likelihood keeps only what is fixed or bounded."""
    held: dict[str, Prior | Message] = {}
    for name, prior in priors.items():
        if prior.is_fixed:
            held[name] = prior
        elif prior.family.endswith("uniform") and {name, kind_of(name)} & set(stock.config.priors):
            held[name] = phrase(
                "searched from {lower:number} to {upper:number}",
                lower=prior.lower,
                upper=prior.upper,
            )
    others = marked("the others") if held else marked("all parameters")
    return held | {others: phrase("no prior: maximum likelihood")}
