"""What the fits of a pool must have in common, and what they define too differently to pool."""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import combinations
from operator import attrgetter

from stockstan.advice.levels import SSB_LEVELS
from stockstan.advice.outcomes import KOBE
from stockstan.advice.projection import Projector
from stockstan.errors import InputError
from stockstan.inputs.schema.advice import Projection
from stockstan.inputs.stock import LANDINGS_TABLES
from stockstan.messages import Message, phrase
from stockstan.quantities import FISH, in_words, unit_words

# These say what a scenario or a level is. The fits may differ in how the stock behaves.
_SHARED = ("years", "rule", "betas", "beta_goal", "catches", "options", "known_f")
# What cannot be pooled if the fits define each of these differently.
_RESTING_ON = {
    "biomass": ("biomass", "exploitation_rate", "b_msy", "u_msy"),
    "ssb": ("ssb", *SSB_LEVELS, "ssb_msy"),
    "fishing_mortality": ("fishing_mortality", "f_target", "f_msy"),
    "recruits": ("recruits",),
    "catch": ("landings", "discards"),
    KOBE[0]: (KOBE[0], KOBE[2]),
    "msy": ("msy", "b_msy", "ssb_msy", "f_msy", "spr_msy", "u_msy", *KOBE),
}


def unlike_quantities(projectors: Mapping[str, Projector]) -> dict[str, Message]:
    """Each with the reason. A fit's SSB against its own level can be pooled though SSB cannot."""
    definitions = {name: _definitions(projector) for name, projector in projectors.items()}
    unlike: dict[str, Message] = {}
    for quantity, resting in _RESTING_ON.items():
        if found := _differing({name: own[quantity] for name, own in definitions.items()}):
            why = phrase("{quantity} is {defined}", quantity=in_words(quantity), defined=found)
            unlike |= dict.fromkeys(resting, why)
    return unlike


def check_alike(projectors: Mapping[str, Projector], unlike: Mapping[str, Message]) -> None:
    remedies = {
        "stock.config.units.catch": ("the unit of catch", "Fit them in the same unit"),
        "years.start": ("the first year without a catch", "Fit them to the same years"),
        "first_year": ("the year of the advice", "Set `projection.first_year` for all"),
    }
    for path, (what, remedy) in remedies.items():
        if found := _differing({name: attrgetter(path)(p) for name, p in projectors.items()}):
            raise InputError(f"These fits cannot be pooled: {what} is {found}. {remedy}.")
    known = {
        name: ", ".join(f"{c:.9g} for {year}" for year, c in sorted(p.known_catches.items()))
        for name, p in projectors.items()
    }
    if found := _differing({name: text or "none" for name, text in known.items()}):
        raise InputError(
            f"These fits cannot be pooled: the known catch is {found}. Set it for all."
        )
    first, *others = projectors
    settings = projectors[first].settings
    for name in others:
        for key in _SHARED:
            if getattr(projectors[name].settings, key) != getattr(settings, key):
                raise InputError(
                    f"These fits cannot be pooled: `projection.{key}` differs between {first} and "
                    f"{name}. Set it for all, as with --set projection.{key}=..."
                )
    if found := _differing({n: p.levels.method for n, p in projectors.items() if p.levels.method}):
        raise InputError(
            f"These fits cannot be pooled: MSY is {found}. Choose one for all, as with --set "
            "reference_points.msy=stochastic"
        )
    for key, quantity in _numbers(settings):
        if quantity in unlike:
            raise InputError(
                f"projection.{key}: one number cannot serve these fits, as {unlike[quantity]}. "
                "Give a definition, such as a %SPR or a percentage of MSY, or a catch."
            )
    if "recruits" in unlike:
        _check_numbers_of_recruits(projectors, unlike["recruits"])


def _check_numbers_of_recruits(projectors: Mapping[str, Projector], why: Message) -> None:
    """Each fit may have its own, but one number cannot be of two ages, or in two units."""
    for one, other in combinations(projectors.values(), 2):
        if str(_definitions(one)["recruits"]) == str(_definitions(other)["recruits"]):
            continue
        for key in ("known_recruits", "hatchery_recruits"):
            if (given := getattr(one.settings, key)) and given == getattr(other.settings, key):
                raise InputError(
                    f"projection.{key}: one number cannot serve these fits, as {why}. Give each "
                    "fit its own in its config."
                )


def _definitions(projector: Projector) -> dict[str, Message]:
    stock, own = projector.stock, projector.simulations.stocks.definitions
    config, unit = stock.config, unit_words(FISH.unit, stock.config.units)
    split = any(t in stock.tables and f"data.{t}" in config.spec.reads for t in LANDINGS_TABLES)
    by_ssb = config.reference_points.kobe == "spr"
    return own | {
        "catch": phrase("split into landings and discards") if split else phrase("not split"),
        "msy": phrase("estimated") if projector.levels.has_msy else phrase("unknown"),
        "recruits": phrase("counted {when} ({unit})", when=own["recruits"], unit=unit),
        KOBE[0]: in_words("ssb" if by_ssb else "biomass"),
    }


def _numbers(settings: Projection) -> Iterator[tuple[str, str]]:
    """The keys that give a number, and the quantity that it is of."""
    rule = settings.rule
    if rule.f_target is not None and rule.f_target.value:
        yield "rule.f_target", "fishing_mortality"
    if any(settings.known_f.values()):
        yield "known_f", "fishing_mortality"
    for name in SSB_LEVELS:
        if getattr(rule, name).value:
            yield f"rule.{name}", "ssb"
    for name, option in settings.options.items():
        if option.f or option.next_ssb:
            yield f"options.{name}", "fishing_mortality" if option.f else "ssb"


def _differing(values: Mapping[str, object]) -> Message | None:
    """Such as "t in a, but kt in b, c", or None if all read the same."""
    alike: dict[str, list[str]] = {}
    for name, value in values.items():
        alike.setdefault(str(value), []).append(name)
    parts = [phrase("{value} in {fits}", value=values[x[0]], fits=x) for x in alike.values()]
    if len(parts) < 2:
        return None
    return reduce(lambda one, other: phrase("{one}, but {other}", one=one, other=other), parts)
