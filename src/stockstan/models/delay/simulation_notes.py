"""What a user should know about a simulated stock before fitting it."""

from collections.abc import Iterator

from stockstan.arrays import Floats
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note, phrase
from stockstan.models.delay.design import Design


def ruled_out(simulated: Stock, parameters: dict[str, float], f: Floats) -> Iterator[Message]:
    """Truths outside the config's priors, which no fit of these data could recover."""
    priors = Design.of(simulated).priors
    bounds = priors.productivity | {"fishing_mortality": priors.fishing_mortality}
    truths = {name: (x, x) for name, x in parameters.items()}
    for name, (low, high) in (truths | {"fishing_mortality": (f[f > 0].min(), f.max())}).items():
        prior, span = bounds[name], phrase("{lower:.3g} to {upper:.3g}", lower=low, upper=high)
        if low < prior.lower or high > prior.upper:
            yield note(
                "truth_outside_prior",
                "A fit cannot find the true {name}, {truth}: `priors.{name}` allows {lower:.3g} to "
                "{upper:.3g}.",
                name=name,
                truth=span if high > low else format(low, ".3g"),
                lower=prior.lower,
                upper=prior.upper,
            )
