"""The models' parameters and their priors, in the user's units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import Catches
from stockstan.models.delay.life import natural_mortality_of
from stockstan.models.delay.presets import EARLY_YEARS, SWITCHED_OFF, Known, fixed, preset_of
from stockstan.models.delay.responses import effect_name, power_of, sigma_name
from stockstan.models.delay.surveys import Surveys
from stockstan.models.priors import Parameter, Prior, kind_of, parameter_name, resolve, uniform
from stockstan.models.stated_biology import M_SCALE

_FLOOR = "sigma_index_floor"
_OF_MEAN_WEIGHTS = ("sigma_weight", "weight_bias", "weight_correlation")
_ALTERNATIVES = (
    *("steepness", "break_point", "sigma_f", "sigma_trend", "sigma_season"),
    *("power", "covariate_effect", *_OF_MEAN_WEIGHTS),
)
# F needs finite bounds. These stand in where a prior such as the lognormal has none.
_WIDEST_F = (1e-6, 10.0)


@dataclass(frozen=True)
class Priors:
    productivity: dict[str, Prior]  # SSB0, the initial depletion and the curve's shape
    spreads: dict[str, Prior]  # every SD
    others: dict[str, Prior]  # correlations, scales, and the indices' powers and covariate effects
    catchability: dict[str, Prior]  # by block
    fishing_mortality: Prior  # its bounds hold in every step; its density is that of the first F
    f_over_m: Prior | None  # of the years' F over M, averaged with the catches as weights
    tied: frozenset[str]  # parameters whose prior depends on others; theirs above is only a range
    idle: frozenset[str]  # parameters that play no part in this fit
    keys: frozenset[str]  # all that a config may give a prior, but for idle kinds

    @property
    def named(self) -> dict[str, Prior]:
        """The scalar parameters, under their names in the results."""
        blocks = {catchability_name(block): prior for block, prior in self.catchability.items()}
        every = self.productivity | self.spreads | self.others | blocks
        return {name: prior for name, prior in every.items() if name not in self.idle}

    @property
    def stated(self) -> dict[str, Prior]:
        """The priors that stand on their own, as the results list them."""
        own = {name: prior for name, prior in self.named.items() if name not in self.tied}
        ratio = {"f_over_m": self.f_over_m} if self.f_over_m else {}
        return own | ratio | {"fishing_mortality": self.fishing_mortality}


def catchability_name(block: str) -> str:
    return parameter_name("catchability", block)


def is_integrated(catchability: Prior) -> bool:
    """A flat prior without bounds lets q be integrated out."""
    return catchability.family in ("uniform", "loguniform") and math.isinf(catchability.upper)


def is_hockey_stick(stock: Stock) -> bool:
    return stock.config.curve == "hockey_stick"


def shape_name(stock: Stock) -> str:
    return "break_point" if is_hockey_stick(stock) else "steepness"


def first_varying_year(stock: Stock, calendar: Calendar, catches: Catches) -> int:
    """The year from which the season drifts; past the data if it never does."""
    given = stock.config.fishing.season_varies_from
    year = catches.first_monthly_year if given is None else given
    end = calendar.years.stop
    return end if year is None else min(max(year, calendar.first_year), end)


def defaults_of(stock: Stock, calendar: Calendar, catches: Catches) -> dict[str, Parameter]:
    known = Known(
        catches.mean_yearly,
        catches.early_level(EARLY_YEARS),
        natural_mortality_of(stock),
        calendar.monthly,
    )
    defaults = preset_of(stock).parameters(known)
    if "initial_depletion" in stock.config.priors:  # what the user knows of the start must hold
        scale = defaults["initial_numbers_scale"]
        defaults["initial_numbers_scale"] = replace(scale, default=fixed(1))
    return defaults


def priors_of(stock: Stock, calendar: Calendar, catches: Catches, surveys: Surveys) -> Priors:
    blocks = dict(zip(surveys.rows["block"], surveys.rows["index"], strict=True))
    members = _members(stock, blocks)
    resolved = _resolved(stock, defaults_of(stock, calendar, catches), members, surveys)
    if resolved["steepness"].upper <= 0.2:
        raise stock.config_error("priors.steepness", "steepness must be above 0.2")
    productivity = ["ssb0", "initial_depletion", shape_name(stock)]
    walks = ["sigma_trend", "sigma_season"] if calendar.monthly else ["sigma_f"]
    spreads, others = _scalars(stock, surveys, walks)
    used = {*productivity, *spreads, *others, *map(catchability_name, blocks)}
    for _ in range(2):  # a block's index, and then that index's group
        used |= {members[name] for name in used & set(members)}
    idle = {*_ALTERNATIVES, *members} - used
    if calendar.monthly and first_varying_year(stock, calendar, catches) not in calendar.years:
        idle.add("sigma_season")
    if resolved["fishing_mortality"].is_fixed:
        idle.update([*walks, "f_over_m"])
    f_over_m = None if "f_over_m" in idle else _f_over_m(stock, resolved["f_over_m"])
    resolved |= dict.fromkeys(idle, fixed(0.1))
    tied = set(preset_of(stock).tied) & set(productivity) - set(stock.config.priors)
    if "break_point" in tied:
        resolved["break_point"] = uniform(0, resolved["ssb0"].upper)
    return Priors(
        productivity={name: resolved[name] for name in productivity},
        spreads=_switched_on(spreads, resolved),
        others=_switched_on(others, resolved),
        catchability={
            block: _for_power(resolved[catchability_name(block)], power_of(stock, name))
            for block, name in blocks.items()
        },
        fishing_mortality=_bounded_f(resolved["fishing_mortality"], calendar.monthly),
        f_over_m=f_over_m,
        tied=frozenset(tied),
        idle=frozenset(idle),
        keys=frozenset(resolved.keys() - idle | members.keys()),
    )


def _scalars(stock: Stock, surveys: Surveys, walks: list[str]) -> tuple[list[str], list[str]]:
    """The names of the SDs, and of the other single numbers."""
    responses, weighed = surveys.responses, _OF_MEAN_WEIGHTS * (MEAN_WEIGHT in stock.tables)
    spreads = ["sigma_r", "sigma_c", *walks, "sigma_survival", *responses.sigma, *weighed[:1]]
    others = ["initial_numbers_scale", M_SCALE]
    others += ["recruitment_correlation", "index_correlation", *weighed[1:]]
    return spreads, [*others, *responses.estimated_powers, *responses.effects]


def _switched_on(names: list[str], resolved: dict[str, Prior]) -> dict[str, Prior]:
    off = {name for name, value in SWITCHED_OFF.items() if resolved[name] == fixed(value)}
    if resolved[M_SCALE].is_fixed:  # it is then a part of M itself
        off.add(M_SCALE)
    return {name: resolved[name] for name in names if name not in off}


def _members(stock: Stock, blocks: dict[str, str]) -> dict[str, str]:
    """The indices' parameters, each with the name whose prior it takes unless it has its own."""
    members: dict[str, str] = {}
    for name in stock.index_names:
        members |= {sigma_name(stock, name): "sigma_index", catchability_name(name): "catchability"}
        if isinstance(power := power_of(stock, name), str):
            members[power] = "power"
        for covariate in stock.index(name).covariates:
            members[effect_name(name)] = "covariate_effect"
            members[effect_name(name, covariate)] = effect_name(name)
    for block, name in blocks.items():
        members.setdefault(catchability_name(block), catchability_name(name))
    return members


def _resolved(
    stock: Stock, defaults: dict[str, Parameter], members: dict[str, str], surveys: Surveys
) -> dict[str, Prior]:
    resolved = resolve(stock, defaults | {key: defaults[kind_of(key)] for key in members})
    for key, parent in members.items():
        if key not in stock.config.priors:
            resolved[key] = resolved[parent]
    if not resolved[_FLOOR].is_fixed:
        raise stock.config_error(f"priors.{_FLOOR}", "give one number, such as {fixed: 0.15}")
    sigma, errors = np.array(surveys.responses.sigma), surveys.responses.errors
    for name in set(surveys.responses.sigma):
        if not {name, "sigma_index"} & set(stock.config.priors):
            least = errors[sigma == name].min()
            prior = (least > 0 and preset_of(stock).extra_sigma) or resolved[name]
            resolved[name] = _floored(prior, resolved[_FLOOR].a, least)
    return resolved


def _floored(prior: Prior, floor: float, least_error: float) -> Prior:
    """An index's SD, cut so that no value's whole error lies below the floor."""
    return replace(prior, lower=max(prior.lower, math.sqrt(max(floor**2 - least_error**2, 0))))


def _for_power(catchability: Prior, power: str | float) -> Prior:
    """An estimated power leaves q without fixed units, so a uniform q would depend on them."""
    if isinstance(power, str) and is_integrated(catchability):
        return replace(catchability, family="loguniform")
    return catchability


def _f_over_m(stock: Stock, prior: Prior) -> Prior | None:
    if prior.family == "loguniform" and math.isinf(prior.upper):
        return None
    if not prior.is_of_log:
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
