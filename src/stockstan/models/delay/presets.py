"""The two sets of default priors. docs/delay-difference.md gives the reason for each choice."""

import math
from dataclasses import replace

from stockstan.models.priors import Parameter, Prior, uniform

# The general preset's priors that tie one parameter to others. Each is normal on the log odds.
DEPLETION_SPREAD = 0.5  # of SSB / SSB0 before the data, about what the first years' F would leave
EARLY_YEARS = 3
BREAK_POINT_SHARE = (0.25, 0.8)  # the median of break point / SSB0, and the spread
STEP_FREEDOM = 4.0  # of the Student-t steps of log F
SLOPE_KEPT = 0.9  # from one month's trend to the next
SMALL_CATCH_POWER = 0.3  # a yearly step's scale grows by (typical catch / catch) to this power


def _lognormal(median: float, log_sd: float) -> Prior:
    return Prior("lognormal", math.log(median), log_sd)


def _loguniform(lower: float, upper: float) -> Prior:
    return Prior("loguniform", lower, upper, lower, upper)


# Of an index whose values come with their own errors, and so need little more.
EXTRA_SIGMA = _lognormal(0.1, 0.8)


def thesis_priors(mean_catch: float, monthly: bool) -> dict[str, Parameter]:
    """The published priors, and ours for the parameters that the thesis does not have."""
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
        "f_over_m": Parameter(_loguniform(0, math.inf)),
        "power": Parameter(_lognormal(1, 0.5)),
        "covariate_effect": Parameter(Prior("normal", 0, 0.5, -5, 5), least=-5, most=5),
    }


def general_priors(mean_catch: float, monthly: bool) -> dict[str, Parameter]:
    """Priors for any stock. A bare `uniform` or `loguniform` still gets the thesis's range."""
    thesis = thesis_priors(mean_catch, monthly)
    defaults = {
        "ssb0": _loguniform(0.01 * mean_catch, 1e5 * mean_catch),
        "initial_depletion": uniform(0, 1),
        "steepness": Prior("beta", 6, 2, 0.2, 1),
        "sigma_r": _lognormal(0.45, 0.4),
        "sigma_c": _lognormal(0.1, 0.5) if monthly else Prior("fixed", 0.1, 0.1, 0.1, 0.1),
        "sigma_f": _lognormal(0.15, 0.6),
        "sigma_trend": _lognormal(0.005, 0.8),
        "sigma_season": _lognormal(0.1, 0.7),
        "sigma_index": _lognormal(0.25, 0.7),
        "catchability": _loguniform(0, math.inf),
        "fishing_mortality": _loguniform(1e-12, 2 if monthly else 5),
        "f_over_m": _lognormal(1, 1),
    }
    return thesis | {
        name: replace(thesis[name], default=prior, flat=thesis[name].default)
        for name, prior in defaults.items()
    }
