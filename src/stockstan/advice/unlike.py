"""What the fits of a pool must have in common, and what they define too differently to pool."""

from collections.abc import Iterator, Mapping
from operator import attrgetter

from stockstan.advice.outcomes import KOBE
from stockstan.advice.projection import Projector
from stockstan.errors import InputError
from stockstan.inputs.schema.advice import Projection

# These say what a scenario or a level is. The fits may differ in how the stock behaves.
_SHARED = ("years", "rule", "betas", "beta_goal", "catches", "options", "known_f")
_RESTING_ON = {
    "biomass": ("exploitation_rate", "b_msy", "u_msy"),
    "ssb": ("ssb_target", "ssb_limit", "ssb_ban", "ssb_msy"),
    "fishing_mortality": ("f_target", "f_msy"),
    "recruits": (),
    KOBE[0]: (KOBE[2],),
}


def unlike_quantities(projectors: Mapping[str, Projector]) -> dict[str, str]:
    """Each with the reason. A fit's SSB against its own level can be pooled though SSB cannot."""
    definitions = {name: _definitions(projector) for name, projector in projectors.items()}
    unlike: dict[str, str] = {}
    for quantity, others in _RESTING_ON.items():
        if found := _differing({name: own[quantity] for name, own in definitions.items()}):
            name = "the stock of the Kobe matrix" if quantity in KOBE else quantity
            unlike |= dict.fromkeys((quantity, *others), f"{name.replace('_', ' ')} is {found}")
    return unlike


def check_alike(projectors: Mapping[str, Projector], unlike: Mapping[str, str]) -> None:
    remedies = {
        "futures.fit.stock.config.units.catch": ("the unit of catch", "Fit them in the same unit"),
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


def _definitions(projector: Projector) -> dict[str, str]:
    config, own = projector.futures.fit.stock.config, projector.futures.stocks.definitions
    return own | {
        "recruits": f"counted {own['recruits']} ({config.units.numbers})",
        KOBE[0]: "SSB" if config.reference_points.kobe == "spr" else "biomass",
    }


def _numbers(settings: Projection) -> Iterator[tuple[str, str]]:
    """The keys that give a number, and the quantity that it is of."""
    rule = settings.rule
    if rule.f_target is not None and rule.f_target.value:
        yield "rule.f_target", "fishing_mortality"
    if any(settings.known_f.values()):
        yield "known_f", "fishing_mortality"
    for name in ("ssb_target", "ssb_limit", "ssb_ban"):
        if getattr(rule, name).value:
            yield f"rule.{name}", "ssb"
    for name, option in settings.options.items():
        if option.f or option.next_ssb:
            yield f"options.{name}", "fishing_mortality" if option.f else "ssb"


def _differing(values: Mapping[str, object]) -> str:
    """Such as "t in a and b; kt in c", or "" if all are the same."""
    names: dict[object, list[str]] = {}
    for name, value in values.items():
        names.setdefault(value, []).append(name)
    parts = [f"{value} in {' and '.join(fits)}" for value, fits in names.items()]
    return ", but ".join(parts) if len(parts) > 1 else ""
