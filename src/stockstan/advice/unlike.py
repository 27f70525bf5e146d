"""What the fits of a pool must have in common, and what they define too differently to pool."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from operator import attrgetter

from stockstan.advice.outcomes import KOBE
from stockstan.advice.projection import Projector
from stockstan.errors import InputError
from stockstan.inputs.schema.advice import Projection
from stockstan.inputs.stock import LANDINGS_TABLES

# These say what a scenario or a level is. The fits may differ in how the stock behaves.
_SHARED = ("years", "rule", "betas", "beta_goal", "catches", "options", "known_f")
_RESTING_ON = {
    "biomass": ("exploitation_rate", "b_msy", "u_msy"),
    "ssb": ("ssb_target", "ssb_limit", "ssb_ban", "ssb_msy"),
    "fishing_mortality": ("f_target", "f_msy"),
    "recruits": (),
    "landings": ("discards",),
    KOBE[0]: (KOBE[2],),
    "msy": ("b_msy", "ssb_msy", "f_msy", "spr_msy", "u_msy", *KOBE),
}
_NAMES = {KOBE[0]: "the stock of the Kobe matrix", "landings": "the catch", "msy": "MSY"}


def unlike_quantities(projectors: Mapping[str, Projector]) -> dict[str, str]:
    """Each with the reason. A fit's SSB against its own level can be pooled though SSB cannot."""
    definitions = {name: _definitions(projector) for name, projector in projectors.items()}
    unlike: dict[str, str] = {}
    for quantity, others in _RESTING_ON.items():
        if found := _differing({name: own[quantity] for name, own in definitions.items()}):
            name = _NAMES.get(quantity, quantity.replace("_", " "))
            unlike |= dict.fromkeys((quantity, *others), f"{name} is {found}")
    return unlike


def check_alike(projectors: Mapping[str, Projector], unlike: Mapping[str, str]) -> None:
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


def _check_numbers_of_recruits(projectors: Mapping[str, Projector], why: str) -> None:
    """Each fit may have its own, but one number cannot be of two ages, or in two units."""
    for one, other in combinations(projectors.values(), 2):
        if _definitions(one)["recruits"] == _definitions(other)["recruits"]:
            continue
        for key in ("known_recruits", "hatchery_recruits"):
            if (given := getattr(one.settings, key)) and given == getattr(other.settings, key):
                raise InputError(
                    f"projection.{key}: one number cannot serve these fits, as {why}. Give each "
                    "fit its own in its config."
                )


def _definitions(projector: Projector) -> dict[str, str]:
    stock, own = projector.stock, projector.simulations.stocks.definitions
    config = stock.config
    split = config.spec.splits_landings and any(t in stock.tables for t in LANDINGS_TABLES)
    return own | {
        "landings": "split into landings and discards" if split else "not split",
        "msy": "estimated" if projector.levels.has_msy else "unknown",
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
