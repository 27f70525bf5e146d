"""The two presets of default priors, and a stock's own priors and life history.

docs/delay-difference.md gives the reason for each default.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stockstan.biology.delay import Life
from stockstan.biology.growth import Growth, fit_growth, mean_von_bertalanffy_weights
from stockstan.core.arrays import Floats
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models import priors
from stockstan.models.delay.catches import Calendar, Catches
from stockstan.models.delay.surveys import Surveys, effect_name, power_of, sigma_name
from stockstan.models.priors import Parameter, Prior, fixed, lognormal, loguniform, uniform
from stockstan.models.stated_biology import M_SCALE, fixed_m_scale

# The general preset's priors that tie one parameter to others. Each is normal on the log odds.
DEPLETION_SPREAD = 0.5  # of SSB / SSB0 before the data, about what the first years' F would leave
EARLY_YEARS = 3
BREAK_POINT_SHARE = (0.25, 0.8)  # the median of break point / SSB0, and the spread

# Fixed at these values, a part of the model has no effect, and the results do not list it.
SWITCHED_OFF = {
    "sigma_survival": 0.0,
    "recruitment_correlation": 0.0,
    "index_correlation": 0.0,
    "weight_correlation": 0.0,
    "weight_bias": 0.0,
    "initial_numbers_scale": 1.0,
    M_SCALE: 1.0,
}

_FLOOR = "sigma_index_floor"
_OF_MEAN_WEIGHTS = ("sigma_weight", "weight_bias", "weight_correlation")
_ALTERNATIVES = (
    *("steepness", "break_point", "sigma_f", "sigma_trend", "sigma_season"),
    *("power", "covariate_effect", *_OF_MEAN_WEIGHTS),
)
# F needs finite bounds, a step. These stand in where a prior such as the lognormal has none.
_WIDEST_F = (1e-6, 10.0)


@dataclass(frozen=True)
class Known:
    """What the default priors take from a stock."""

    mean_catch: float
    early_catch: float  # the mean of the first years, over that of all
    natural_mortality: float
    monthly: bool


@dataclass(frozen=True)
class Preset:
    name: str
    parameters: Callable[[Known], dict[str, Parameter]]
    tied: tuple[str, ...] = ()  # parameters whose default prior depends on others
    extra_sigma: Prior | None = None  # of an index whose values come with their own errors
    step_freedom: float = 0.0  # of the Student-t steps of log F; 0 for normal ones
    slope_kept: float = 1.0  # from one month's trend to the next
    small_catch_power: float = 0.0  # a step's scale grows by (typical catch / catch) to this power
    # The `target_accept` that a full and a quick YDDM run try first. Under the thesis's priors an
    # SD can be near zero, where longer steps diverge.
    long_steps: tuple[float, float] = (0.945, 0.945)

    @property
    def f_follows_catch(self) -> bool:
        """Whether F is free enough to follow the catches' jumps and long trends."""
        return self.step_freedom > 0


def _correlation(value: float) -> Parameter:
    return Parameter(fixed(value), most=0.99, flat=uniform(0, 0.99), may_be_zero=True)


def _thesis_priors(known: Known) -> dict[str, Parameter]:
    """The published priors, and ours for the parameters that the thesis does not have."""
    return {
        "ssb0": Parameter(uniform(0.5 * known.mean_catch, 100 * known.mean_catch)),
        "initial_depletion": Parameter(uniform(0.01, 0.99), most=1),
        "steepness": Parameter(uniform(0.201, 1), least=0.2, most=1),
        "break_point": Parameter(uniform(0.05 * known.mean_catch, 100 * known.mean_catch)),
        "sigma_r": Parameter(uniform(0.01, 1)),
        "sigma_c": Parameter(uniform(0.01, 1)),  # with accurate catches, it causes divergences
        "sigma_f": Parameter(uniform(0.01, 0.3)),
        "sigma_trend": Parameter(uniform(0.01, 0.5)),
        "sigma_season": Parameter(uniform(0.01, 0.5)),
        "sigma_index": Parameter(uniform(0.01, 2)),
        "catchability": Parameter(uniform(0, math.inf)),
        "fishing_mortality": Parameter(uniform(0.01, 0.5) if known.monthly else uniform(0.1, 2)),
        "f_over_m": Parameter(loguniform(0, math.inf), takes_log_t=True),
        "power": Parameter(lognormal(1, 0.5)),
        # One SD of a covariate seldom trebles a catch rate.
        "covariate_effect": Parameter(Prior("normal", 0, 0.5, -5, 5), least=-5, most=5),
        "sigma_survival": Parameter(fixed(0), may_be_zero=True),
        "sigma_index_floor": Parameter(fixed(0), most=1, may_be_zero=True),
        "recruitment_correlation": _correlation(0),
        "index_correlation": _correlation(0),
        "initial_numbers_scale": Parameter(fixed(1)),
        M_SCALE: Parameter(fixed(1)),
        "sigma_weight": Parameter(lognormal(0.1, 0.5)),
        "weight_bias": Parameter(Prior("normal", 0, 0.1, -2, 2), least=-2, most=2),
        "weight_correlation": _correlation(0.6),
    }


def _general_priors(known: Known) -> dict[str, Parameter]:
    """Priors for any stock. A bare `uniform` or `loguniform` still gets the thesis's range."""
    thesis = _thesis_priors(known)
    # A fishery that starts small may still be light, and starts near the equilibrium. One that is
    # at its full size from the start is seldom light, and has a past that no data show.
    established = min(known.early_catch, 1)
    usual_f_over_m = (0.75 + 0.25 * established) * min(1.2 / math.sqrt(known.natural_mortality), 3)
    defaults = {
        "ssb0": loguniform(0.01 * known.mean_catch, 1e5 * known.mean_catch),
        "initial_depletion": uniform(0, 1),
        "steepness": Prior("beta", 5, 1.25, 0.2, 1),
        "sigma_r": lognormal(0.55, 0.45),
        "sigma_c": lognormal(0.1, 0.5) if known.monthly else fixed(0.1),
        "sigma_f": lognormal(0.15, 0.6),
        "sigma_trend": lognormal(0.005, 0.8),
        "sigma_season": lognormal(0.1, 0.7),
        "sigma_index": lognormal(0.25, 0.7),
        "catchability": loguniform(0, math.inf),
        # Next to no floor, so that a small catch does not force a small stock.
        "fishing_mortality": loguniform(1e-12, 2 if known.monthly else 5),
        "f_over_m": Prior("log_t", math.log(usual_f_over_m), 0.52 - 0.1 * established),
        "sigma_survival": lognormal(0.12, 0.5),
        "sigma_index_floor": fixed(0.15),
        "recruitment_correlation": fixed(0.5),
        "index_correlation": fixed(0.4),
        "initial_numbers_scale": lognormal(1, 0.2 + 0.5 * established),
    }
    return thesis | {
        name: replace(thesis[name], default=prior, flat=thesis[name].flat or thesis[name].default)
        for name, prior in defaults.items()
    }


_THESIS = Preset("thesis", _thesis_priors)
_GENERAL = Preset(
    "general",
    _general_priors,
    tied=("initial_depletion", "break_point"),
    extra_sigma=lognormal(0.1, 0.8),
    step_freedom=4.0,
    slope_kept=0.9,
    small_catch_power=0.3,
    long_steps=(0.9, 0.87),
)


def preset_of(stock: Stock) -> Preset:
    return _THESIS if stock.config.prior_preset == "thesis" else _GENERAL


def life_of(stock: Stock, calendar: Calendar, young_classes: int) -> Life:
    """The life history, with at least `young_classes` tracked apart from the plus group."""
    factor = stock.config.units.biomass_factor
    growth, selectivity = growth_of(stock, calendar), _selectivity(stock)
    return Life(
        steps=calendar.steps,
        natural_mortality=_natural_mortality_of(stock),
        growth=replace(growth, omega=growth.omega * factor, w0=growth.w0 * factor),
        maturity=_maturity(stock, calendar.steps, max(young_classes, len(selectivity))),
        recruitment_step=calendar.recruitment_step,
        recruitment_delay=calendar.recruitment_delay,
        selectivity=selectivity,
    )


def _natural_mortality_of(stock: Stock) -> float:
    """M a year, with every scale that is fixed. An estimated scale multiplies it by draw."""
    given = stock.config.biology.natural_mortality
    assert isinstance(given, float)
    return given * fixed_m_scale(stock)


def _selectivity(stock: Stock) -> tuple[float, ...]:
    """Up to the age from which all fish are fully selected."""
    given = stock.config.fishing.selectivity or (1.0,)
    return given[: 1 + max((age + 1 for age, x in enumerate(given) if x != 1), default=0)]


def growth_of(stock: Stock, calendar: Calendar) -> Growth:
    """Growth a step, in the config's unit of weight."""
    given = stock.config.biology.growth
    assert given is not None
    if given.weights:
        return fit_growth(given.weights, steps_apart=calendar.steps)
    if given.weights_by_month:
        return fit_growth(given.weights_by_month)
    if curve := given.von_bertalanffy:
        edges = np.arange(calendar.recruitment_delay, (curve.max_age + 1) * calendar.steps + 1)
        shape = curve.model_dump(exclude={"max_age"})
        return fit_growth(mean_von_bertalanffy_weights(edges / calendar.steps, **shape))
    return Growth(**given.model_dump(include={"omega", "rho", "w0"}))


def _maturity(stock: Stock, steps: int, young_classes: int) -> Floats:
    """By phase and class. The last value given holds for all older fish."""
    biology = stock.config.biology
    by_step = np.array(biology.maturity_by_month or np.repeat(biology.maturity or (), steps))
    classes = max(young_classes, -(-len(by_step) // steps), 1)
    return np.pad(by_step, (0, (classes + 1) * steps - len(by_step)), "edge").reshape(-1, steps).T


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
    return priors.parameter_name("catchability", block)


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
    early, m = catches.early_level(EARLY_YEARS), _natural_mortality_of(stock)
    known = Known(catches.mean_yearly, early, m, calendar.monthly)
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
    if "break_point" in tied:  # it stays below SSB0, so that MSY exists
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
    powers = [power for power in responses.power if isinstance(power, str)]
    return spreads, [*others, *powers, *responses.effects]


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
    inherited = {key: defaults[priors.kind_of(key)] for key in members}
    resolved = priors.resolve(stock, defaults | inherited)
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
