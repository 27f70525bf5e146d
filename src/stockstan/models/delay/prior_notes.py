"""What a user should know about the priors of a delay-difference fit."""

from collections.abc import Iterator

from stockstan.messages import Message, listed, note, phrase, warning
from stockstan.models.delay.design import Design
from stockstan.models.delay.presets import BREAK_POINT_SHARE, EARLY_YEARS
from stockstan.models.prior_quantiles import quantiles
from stockstan.models.priors import Prior

_SSB0_OVER_CATCH = (0.1, 1000.0)  # the least and the most for a stock that is worth assessing


def prior_notes(design: Design) -> Iterator[Message]:
    stock, priors, given = design.stock, design.priors, set(design.stock.config.priors)
    for name in sorted(priors.idle & given):
        yield note("idle_prior", "`priors.{name}` plays no part in this fit.", name=name)
    if "break_point" in priors.tied:
        yield note(
            "tied_prior",
            "The prior of the break point is centred on {share:.0%} of the unfished SSB. If you "
            "know better, set `priors.break_point`.",
            share=BREAK_POINT_SHARE[0],
        )
    if "initial_depletion" in priors.tied:
        yield note(
            "tied_prior",
            "The stock is taken to start about as depleted as the F of its first {years} years "
            "would leave it. If you know better, set `priors.initial_depletion`.",
            years=EARLY_YEARS,
        )
    if priors.f_over_m is not None and given & {"ssb0", "f_over_m"} == {"ssb0"}:
        yield note(
            "two_scales",
            "Both `priors.ssb0` and the prior on F / M now bear on the size of the stock. "
            "`priors.f_over_m: loguniform` leaves yours alone.",
        )
    names = [name for name in stock.index_names if isinstance(stock.index(name).power, str)]
    if names and (design.preset.name == "thesis" or "uniform" in stock.config.priors.values()):
        yield note(
            "power_prior",
            "With an estimated power, a flat prior on the catchability of {names} is log-uniform. "
            "A uniform one would depend on the units.",
            names=listed(names),
        )
    yield from _f_notes(priors.fishing_mortality, design.calendar.monthly)
    yield from _scale_warnings(design)


def _f_notes(f: Prior, monthly: bool) -> Iterator[Message]:
    step = phrase("per month") if monthly else phrase("per year")
    first = phrase("the first two months") if monthly else phrase("the first year")
    if f.is_fixed:
        yield warning(
            "fixed_f",
            "`priors.fishing_mortality` fixes F at {f:g} {step}, and so the biomass.",
            f=f.a,
            step=step,
        )
    elif f.family in ("normal", "lognormal"):
        yield note(
            "f_prior",
            "`priors.fishing_mortality` is the prior of {first} of fishing only. Later F follows "
            "the walk, and its bounds are now {lower:g} to {upper:g} {step}.",
            first=first,
            lower=f.lower,
            upper=f.upper,
            step=step,
        )


def _scale_warnings(design: Design) -> Iterator[Message]:
    lower, upper = quantiles(design.priors.productivity["ssb0"], (0.025, 0.975))
    catch, (least, most) = design.catches.mean_yearly, _SSB0_OVER_CATCH
    if upper < least * catch or lower > most * catch:
        yield warning(
            "prior_scale",
            "priors.ssb0: 95% of this prior lies from {lower:number} to {upper:number} {unit}, "
            "and the mean catch is {catch:number} {unit}. Give it in `units.catch`.",
            lower=lower,
            upper=upper,
            catch=catch,
            unit=design.stock.config.units.catch,
        )
