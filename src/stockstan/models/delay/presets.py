"""The two sets of default priors. docs/delay-difference.md gives the reason for each choice."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from stockstan.inputs.stock import Stock
from stockstan.models.priors import Parameter, Prior, fixed, lognormal, loguniform, uniform
from stockstan.models.stated_biology import M_SCALE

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
    quick_accept: float | None = None  # the target of a quick YDDM run, if it allows longer steps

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
        "sigma_c": Parameter(uniform(0.01, 1)),
        "sigma_f": Parameter(uniform(0.01, 0.3)),
        "sigma_trend": Parameter(uniform(0.01, 0.5)),
        "sigma_season": Parameter(uniform(0.01, 0.5)),
        "sigma_index": Parameter(uniform(0.01, 2)),
        "catchability": Parameter(uniform(0, math.inf)),
        "fishing_mortality": Parameter(uniform(0.01, 0.5) if known.monthly else uniform(0.1, 2)),
        "f_over_m": Parameter(loguniform(0, math.inf), takes_log_t=True),
        "power": Parameter(lognormal(1, 0.5)),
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
    quick_accept=0.87,
)


def preset_of(stock: Stock) -> Preset:
    return _THESIS if stock.config.prior_preset == "thesis" else _GENERAL
