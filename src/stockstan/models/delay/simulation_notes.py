"""What a user should know about a simulated stock before fitting it."""

from stockstan.arrays import Floats
from stockstan.inputs.stock import Stock
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import is_hockey_stick


def unused_keys(stock: Stock) -> list[str]:
    given = stock.config.simulation
    idle = ["steepness" if is_hockey_stick(stock) else "break_point"]
    idle += ["monthly_catch_from", "sigma_season"] * (stock.config.model == "yddm")
    changed = given.model_dump(include=set(idle), exclude_defaults=True)
    return [f"This model and curve do not use `simulation.{key}`." for key in changed]


def ruled_out(simulated: Stock, parameters: dict[str, float], f: Floats) -> list[str]:
    """Truths outside the config's priors, which no fit of these data could recover."""
    priors = Design.of(simulated).priors
    bounds = priors.productivity | {"fishing_mortality": priors.fishing_mortality}
    truths = {name: (x, x) for name, x in parameters.items()}
    truths["fishing_mortality"] = (f[f > 0].min(), f.max())
    return [
        f"A fit cannot find the true {name}, {low:.3g}{f' to {high:.3g}' * bool(high > low)}: "
        f"`priors.{name}` allows {bounds[name].lower:.3g} to {bounds[name].upper:.3g}."
        for name, (low, high) in truths.items()
        if low < bounds[name].lower or high > bounds[name].upper
    ]
