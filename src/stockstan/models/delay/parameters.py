"""The models' parameters and their priors, in the user's units."""

import math
from dataclasses import dataclass, replace

from stockstan.inputs.stock import Stock
from stockstan.models.delay import presets
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import Catches
from stockstan.models.delay.responses import effect_name, power_of, sigma_name
from stockstan.models.delay.surveys import Surveys
from stockstan.models.priors import Parameter, Prior, resolve, uniform

IN_CATCH_UNITS = ("ssb0", "break_point")
_ALTERNATIVES = (
    *("steepness", "break_point", "sigma_f", "sigma_trend", "sigma_season"),
    *("power", "covariate_effect"),
)
_TIED = ("initial_depletion", "break_point")
# F needs finite bounds. These stand in where a prior such as the lognormal has none.
_WIDEST_F = (1e-6, 10.0)


@dataclass(frozen=True)
class Priors:
    """In the Stan programs' order."""

    productivity: dict[str, Prior]  # SSB0, the initial depletion and the curve's shape
    spreads: dict[str, Prior]  # every SD
    responses: dict[str, Prior]  # the indices' estimated powers and covariate effects
    catchability: dict[str, Prior]  # by block
    fishing_mortality: Prior  # its bounds hold in every step; its density is that of the first F
    f_over_m: Prior | None  # of the years' F over M, averaged with the catches as weights
    tied: frozenset[str]  # parameters whose prior depends on others; theirs above is only a range
    idle: frozenset[str]  # parameters that play no part in this fit

    @property
    def named(self) -> dict[str, Prior]:
        """The scalar parameters, under their names in the results."""
        blocks = {catchability_name(block): prior for block, prior in self.catchability.items()}
        every = self.productivity | self.spreads | self.responses | blocks
        return {name: prior for name, prior in every.items() if name not in self.idle}

    @property
    def stated(self) -> dict[str, Prior]:
        """The priors that stand on their own, as the results list them."""
        own = {name: prior for name, prior in self.named.items() if name not in self.tied}
        ratio = {"f_over_m": self.f_over_m} if self.f_over_m else {}
        return own | ratio | {"fishing_mortality": self.fishing_mortality}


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


def is_general(stock: Stock) -> bool:
    return stock.config.prior_preset == "general"


def priors_of(stock: Stock, calendar: Calendar, catches: Catches, surveys: Surveys) -> Priors:
    preset = presets.general_priors if is_general(stock) else presets.thesis_priors
    defaults = preset(catches.mean_yearly, calendar.monthly)
    blocks = dict(zip(surveys.rows["block"], surveys.rows["index"], strict=True))
    members = _members(stock, blocks)
    resolved = _resolved(stock, defaults, members, surveys)
    if resolved["steepness"].upper <= 0.2:
        raise stock.config_error("priors.steepness", "steepness must be above 0.2")
    responses = surveys.responses
    productivity = ["ssb0", "initial_depletion", shape_name(stock)]
    walks = ["sigma_trend", "sigma_season"] if calendar.monthly else ["sigma_f"]
    spreads = ["sigma_r", "sigma_c", *walks, *responses.sigma]
    others = [*responses.estimated_powers, *responses.effects]
    used = {*productivity, *spreads, *others, *map(catchability_name, blocks)}
    for _ in range(2):  # a block's index, and then that index's group
        used |= {members[name] for name in used & set(members)}
    idle = {*_ALTERNATIVES, *members} - used
    if calendar.monthly and first_varying_year(stock, calendar, catches) not in calendar.years:
        idle.add("sigma_season")
    if resolved["fishing_mortality"].is_fixed:
        idle.update([*walks, "f_over_m"])
    f_over_m = None if "f_over_m" in idle else _f_over_m(stock, resolved["f_over_m"])
    resolved |= dict.fromkeys(idle, Prior("fixed", 0.1, 0.1, 0.1, 0.1))
    tied = set(_TIED) & set(productivity) - set(stock.config.priors) if is_general(stock) else ()
    if "break_point" in tied:
        resolved["break_point"] = uniform(0, resolved["ssb0"].upper)
    return Priors(
        productivity={name: resolved[name] for name in productivity},
        spreads={name: resolved[name] for name in spreads},
        responses={name: resolved[name] for name in others},
        catchability={
            block: _for_power(resolved[catchability_name(block)], power_of(stock, name))
            for block, name in blocks.items()
        },
        fishing_mortality=_bounded_f(resolved["fishing_mortality"], calendar.monthly),
        f_over_m=f_over_m,
        tied=frozenset(tied),
        idle=frozenset(idle),
    )


def _members(stock: Stock, blocks: dict[str, str]) -> dict[str, str]:
    """The indices' parameters, each with the name whose prior it takes unless it has its own."""
    members: dict[str, str] = {}
    for name in stock.index_names:
        members |= {sigma_name(stock, name): "sigma_index", catchability_name(name): "catchability"}
        if isinstance(power := power_of(stock, name), str):
            members[power] = "power"
        for covariate in stock.index(name).covariates:
            members[f"covariate_effect[{name}]"] = "covariate_effect"
            members[effect_name(name, covariate)] = f"covariate_effect[{name}]"
    for block, name in blocks.items():
        members.setdefault(catchability_name(block), catchability_name(name))
    return members


def _resolved(
    stock: Stock, defaults: dict[str, Parameter], members: dict[str, str], surveys: Surveys
) -> dict[str, Prior]:
    resolved = resolve(stock, defaults | {key: defaults[key.partition("[")[0]] for key in members})
    for key, parent in members.items():
        if key not in stock.config.priors:
            resolved[key] = resolved[parent]
    if is_general(stock) and "sigma_index" not in stock.config.priors:
        responses = surveys.responses
        bare = {name for name, se in zip(responses.sigma, responses.errors, strict=True) if not se}
        for name in set(responses.sigma) - bare - set(stock.config.priors):
            resolved[name] = presets.EXTRA_SIGMA
    return resolved


def _for_power(catchability: Prior, power: str | float) -> Prior:
    """An estimated power leaves q without fixed units, so a uniform q would depend on them."""
    if isinstance(power, str) and is_integrated(catchability):
        return replace(catchability, family="loguniform")
    return catchability


def _f_over_m(stock: Stock, prior: Prior) -> Prior | None:
    if prior.family == "loguniform" and math.isinf(prior.upper):
        return None
    if prior.family != "lognormal":
        message = "give {lognormal: {median: 0.7, cv: 1}} or the like, or `loguniform` for no prior"
        raise stock.config_error("priors.f_over_m", message)
    return prior


def _bounded_f(prior: Prior, monthly: bool) -> Prior:
    if prior.is_fixed:  # a range too narrow to matter saves the programs a second form
        return replace(prior, lower=prior.a * (1 - 1e-6), upper=prior.a * (1 + 1e-6))
    # The published monthly model's "uniform" starts the walk uniformly on the log scale.
    family = "loguniform" if monthly and prior.family == "uniform" else prior.family
    upper = prior.upper if math.isfinite(prior.upper) else _WIDEST_F[1]
    return replace(prior, family=family, lower=prior.lower or _WIDEST_F[0], upper=upper)
