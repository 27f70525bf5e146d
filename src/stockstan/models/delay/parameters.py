"""The models' parameters and their priors, in the user's units."""

import math
from dataclasses import dataclass, replace

from stockstan.inputs.stock import Stock
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import Catches
from stockstan.models.delay.surveys import Surveys
from stockstan.models.priors import Parameter, Prior, resolve, uniform

IN_CATCH_UNITS = ("ssb0", "break_point")
_ALTERNATIVES = ("steepness", "break_point", "sigma_f", "sigma_trend", "sigma_season")
# F needs finite bounds. These stand in where a prior such as the lognormal has none.
_WIDEST_F = (1e-6, 10.0)


@dataclass(frozen=True)
class Priors:
    """In the Stan programs' order."""

    productivity: dict[str, Prior]  # SSB0, the initial depletion and the curve's shape
    spreads: dict[str, Prior]  # every SD
    catchability: dict[str, Prior]  # by block
    fishing_mortality: Prior  # its bounds hold in every step; its density is that of the first F
    idle: frozenset[str]  # parameters that play no part in this fit

    @property
    def named(self) -> dict[str, Prior]:
        """The scalar parameters, under their names in the results."""
        blocks = {catchability_name(block): prior for block, prior in self.catchability.items()}
        every = self.productivity | self.spreads | blocks
        return {name: prior for name, prior in every.items() if name not in self.idle}


def catchability_name(block: str) -> str:
    return f"catchability[{block}]"


def is_integrated(catchability: Prior) -> bool:
    """A flat prior without bounds lets q be integrated out."""
    return catchability.family in ("uniform", "loguniform") and math.isinf(catchability.upper)


def is_hockey_stick(stock: Stock) -> bool:
    return stock.config.recruitment.curve == "hockey_stick"


def curve_name(stock: Stock) -> str:
    return stock.config.recruitment.curve or "beverton_holt"


def shape_name(stock: Stock) -> str:
    return "break_point" if is_hockey_stick(stock) else "steepness"


def first_varying_year(stock: Stock, calendar: Calendar, catches: Catches) -> int:
    """The year from which the seasonal pattern drifts; past the data if it never does."""
    given = stock.config.fishing.season_varies_from
    year = catches.first_monthly_year if given is None else given
    end = calendar.years.stop
    return end if year is None else min(max(year, calendar.first_year), end)


def priors_of(stock: Stock, calendar: Calendar, catches: Catches, surveys: Surveys) -> Priors:
    defaults = _defaults(catches.mean_yearly, calendar.monthly)
    blocks = dict(zip(surveys.rows["block"], surveys.rows["index"], strict=True))
    resolved = _resolved(stock, defaults, blocks)
    if resolved["steepness"].upper <= 0.2:
        raise stock.config_error("priors.steepness", "steepness must be above 0.2")
    productivity = ["ssb0", "initial_depletion", shape_name(stock)]
    walks = ["sigma_trend", "sigma_season"] if calendar.monthly else ["sigma_f"]
    spreads = ["sigma_r", "sigma_c", *walks, *(f"sigma_index[{name}]" for name in surveys.names)]
    idle = set(_ALTERNATIVES) - {*productivity, *walks}
    if calendar.monthly and first_varying_year(stock, calendar, catches) not in calendar.years:
        idle.add("sigma_season")
    if resolved["fishing_mortality"].is_fixed:
        idle.update(walks)
    for name in set(stock.index_names) - set(surveys.names):
        idle.update((f"sigma_index[{name}]", catchability_name(name)))
    resolved |= dict.fromkeys(idle, Prior("fixed", 0.1, 0.1, 0.1, 0.1))
    return Priors(
        productivity={name: resolved[name] for name in productivity},
        spreads={name: resolved[name] for name in spreads},
        catchability={block: resolved[catchability_name(block)] for block in blocks},
        fishing_mortality=_bounded_f(resolved["fishing_mortality"], calendar.monthly),
        idle=frozenset(idle),
    )


def _defaults(mean_catch: float, monthly: bool) -> dict[str, Parameter]:
    """The published priors."""
    return {
        "ssb0": Parameter(uniform(0.5 * mean_catch, 100 * mean_catch)),
        "initial_depletion": Parameter(uniform(0.01, 0.99), most=1),
        "steepness": Parameter(uniform(0.201, 1), least=0.2, most=1),
        "break_point": Parameter(uniform(0.05 * mean_catch, 100 * mean_catch)),
        "sigma_r": Parameter(uniform(0.01, 1)),
        "sigma_c": Parameter(uniform(0.01, 1)),
        "sigma_f": Parameter(uniform(0.01, 0.3)),
        "sigma_trend": Parameter(uniform(0.01, 0.5)),
        "sigma_season": Parameter(uniform(0.01, 0.5)),
        "sigma_index": Parameter(uniform(0.01, 2)),
        "catchability": Parameter(uniform(0, math.inf)),
        "fishing_mortality": Parameter(uniform(0.01, 0.5) if monthly else uniform(0.1, 2)),
    }


def _resolved(
    stock: Stock, defaults: dict[str, Parameter], blocks: dict[str, str]
) -> dict[str, Prior]:
    """A catchability block takes the prior of its index, and an index that of the whole group."""
    parents = {
        f"{group}[{name}]": group
        for group in ("sigma_index", "catchability")
        for name in stock.index_names
    }
    for block, name in blocks.items():
        parents.setdefault(catchability_name(block), catchability_name(name))
    resolved = resolve(stock, defaults | {key: defaults[key.partition("[")[0]] for key in parents})
    for key, parent in parents.items():
        if key not in stock.config.priors:
            resolved[key] = resolved[parent]
    return resolved


def _bounded_f(prior: Prior, monthly: bool) -> Prior:
    if prior.is_fixed:  # a range too narrow to matter saves the programs a second form
        return replace(prior, lower=prior.a * (1 - 1e-6), upper=prior.a * (1 + 1e-6))
    # The published monthly model's "uniform" starts the walk uniformly on the log scale.
    family = "loguniform" if monthly and prior.family == "uniform" else prior.family
    upper = prior.upper if math.isfinite(prior.upper) else _WIDEST_F[1]
    return replace(prior, family=family, lower=prior.lower or _WIDEST_F[0], upper=upper)
