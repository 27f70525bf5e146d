"""What a user should know about the priors of a delay-difference fit."""

from stockstan.formats import number
from stockstan.inputs.remarks import Doubt
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import Catches
from stockstan.models.delay.parameters import Priors
from stockstan.models.delay.presets import BREAK_POINT_SHARE, EARLY_YEARS, preset_of
from stockstan.models.prior_quantiles import quantiles

_SSB0_OVER_CATCH = (0.1, 1000.0)  # the least and the most for a stock that is worth assessing
_TIES = {
    "initial_depletion": f"The stock is taken to start about as depleted as the F of its first "
    f"{EARLY_YEARS} years would leave it. If you know better, set `priors.initial_depletion`.",
    "break_point": f"The prior of the break point is centred on {BREAK_POINT_SHARE[0]:.0%} of the "
    "unfished SSB. If you know better, set `priors.break_point`.",
}
_TWO_SCALES = (
    "Both `priors.ssb0` and the prior on F / M now bear on the size of the stock. "
    "`priors.f_over_m: loguniform` leaves yours alone."
)


def prior_notes(stock: Stock, calendar: Calendar, catches: Catches, priors: Priors) -> list[str]:
    given = set(stock.config.priors)
    two_scales = priors.f_over_m is not None and given & {"ssb0", "f_over_m"} == {"ssb0"}
    return [
        *(f"`priors.{name}` plays no part in this fit." for name in sorted(priors.idle & given)),
        *(_TIES[name] for name in sorted(priors.tied)),
        *[_TWO_SCALES] * two_scales,
        *_power_notes(stock),
        *_f_notes(calendar, priors),
        *_scale_doubts(stock, catches, priors),
    ]


def _scale_doubts(stock: Stock, catches: Catches, priors: Priors) -> list[str]:
    lower, upper = quantiles(priors.productivity["ssb0"], (0.025, 0.975))
    least, most = (ratio * catches.mean_yearly for ratio in _SSB0_OVER_CATCH)
    unit = stock.config.units.catch
    doubt = (
        f"priors.ssb0: 95% of this prior lies from {number(lower)} to {number(upper)} {unit}, and "
        f"the mean catch is {number(catches.mean_yearly)} {unit}. Give it in `units.catch`."
    )
    return [Doubt(doubt)] if upper < least or lower > most else []


def _power_notes(stock: Stock) -> list[str]:
    names = [name for name in stock.index_names if isinstance(stock.index(name).power, str)]
    uniform = preset_of(stock).name == "thesis" or "uniform" in stock.config.priors.values()
    if not (names and uniform):
        return []
    return [
        f"With an estimated power, a flat prior on the catchability of {listing(names)} is "
        "log-uniform. A uniform one would depend on the units."
    ]


def _f_notes(calendar: Calendar, priors: Priors) -> list[str]:
    f = priors.fishing_mortality
    first, step = ("two months", "month") if calendar.monthly else ("year", "year")
    if f.is_fixed:
        doubt = f"`priors.fishing_mortality` fixes F at {f.a:g} a {step}, and so the biomass."
        return [Doubt(doubt)]
    if f.family not in ("normal", "lognormal"):
        return []
    return [
        f"`priors.fishing_mortality` is the prior of the first {first} of fishing only. "
        f"Later F follows the walk, and its bounds are now {f.lower:g} to {f.upper:g} a {step}."
    ]
