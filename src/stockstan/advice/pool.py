"""Fits whose runs are pooled: what they must share, and what they define too differently."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from itertools import combinations
from operator import attrgetter

import numpy as np

from stockstan.advice.levels import SSB_LEVELS
from stockstan.advice.projection import KOBE, Outcomes, Projector, Runs, Scenario
from stockstan.advice.simulations import Simulations, is_ices
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, phrase
from stockstan.core.quantities import FISH, in_words, unit_words
from stockstan.errors import InputError
from stockstan.inputs.config.advice_keys import Projection
from stockstan.inputs.stock import LANDINGS_TABLES
from stockstan.models.assessment import Assessment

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


class Pool:
    """Each fit is projected with its own dynamics, and judged by its own reference points."""

    def __init__(
        self, fits: Mapping[str, Assessment], weights: Sequence[float] | None = None
    ) -> None:
        self.fits, self.shares = fits, shares_of(weights, len(fits))
        if len(fits) > 1 and any(is_ices(fit.stock) for fit in fits.values()):
            raise InputError(
                "These fits cannot be pooled under `projection.rule: ices`, as ICES's points and "
                "rule belong to one assessment. Project each fit alone."
            )
        self.projectors = {name: Projector(Simulations(fit)) for name, fit in fits.items()}
        for projector in self.projectors.values():
            projector.pooled_with = list(zip(self.projectors.values(), self.shares, strict=True))
        self.outcomes = [Outcomes(projector) for projector in self.projectors.values()]
        self.lead = self.outcomes[0].projector  # for the settings, which all have in common
        self.has_hatchery = any(projector.hatchery > 0 for projector in self.projectors.values())
        _agree_on_msy(self.projectors.values())
        self.unlike = _unlike_quantities(self.projectors)
        _check_alike(self.projectors, self.unlike)

    def run(self, scenario: Scenario) -> Iterator[tuple[int, Runs]]:
        for years in zip(*(p.run(scenario) for p in self.projectors.values()), strict=True):
            each = [own.of(scenario, year) for own, year in zip(self.outcomes, years, strict=True)]
            yield years[0].year, self.joined(each)

    def in_year(self, scenario: Scenario, year: int) -> Runs:
        return next(runs for reached, runs in self.run(scenario) if reached == year)

    def joined(self, each: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
        """What every fit has, and defines alike."""
        if len(each) == 1:
            return dict(each[0])
        names = [n for n in each[0] if n not in self.unlike and all(n in own for own in each)]
        return {name: np.concatenate([own[name] for own in each]) for name in names}

    @cached_property
    def run_weights(self) -> Floats | None:
        return self.weights([projector.simulations.runs for projector in self.projectors.values()])

    def weights(self, counts: Sequence[int]) -> Floats | None:
        """A fit's share, spread over so many values of its own. None for a single fit."""
        return np.repeat(self.shares / counts, counts) if len(counts) > 1 else None


def _unlike_quantities(projectors: Mapping[str, Projector]) -> dict[str, Message]:
    """Each with the reason. A fit's SSB against its own level can be pooled though SSB cannot."""
    definitions = {name: _definitions(projector) for name, projector in projectors.items()}
    unlike: dict[str, Message] = {}
    for quantity, resting in _RESTING_ON.items():
        if found := _differing({name: own[quantity] for name, own in definitions.items()}):
            why = phrase("{quantity} is {defined}", quantity=in_words(quantity), defined=found)
            unlike |= dict.fromkeys(resting, why)
    return unlike


def _check_alike(projectors: Mapping[str, Projector], unlike: Mapping[str, Message]) -> None:

    def refuse_unless_same(what: str, values: Mapping[str, object], remedy: str) -> None:
        if found := _differing(values):
            raise InputError(f"These fits cannot be pooled: {what} is {found}. {remedy}")

    remedies = {
        "stock.config.units.catch": ("the unit of catch", "Fit them in the same unit."),
        "years.start": ("the first year without a catch", "Fit them to the same years."),
        "first_year": ("the year of the advice", "Set `projection.first_year` for all."),
    }
    for path, (what, remedy) in remedies.items():
        refuse_unless_same(what, {n: attrgetter(path)(p) for n, p in projectors.items()}, remedy)
    known = {
        name: ", ".join(f"{c:.9g} for {year}" for year, c in sorted(p.known_catches.items()))
        for name, p in projectors.items()
    }
    known = {name: text or "none" for name, text in known.items()}
    refuse_unless_same("the known catch", known, "Set it for all.")
    first, *others = projectors
    settings = projectors[first].settings
    for name in others:
        for key in _SHARED:
            if getattr(projectors[name].settings, key) != getattr(settings, key):
                raise InputError(
                    f"These fits cannot be pooled: `projection.{key}` differs between {first} and "
                    f"{name}. Set it for all, as with --set projection.{key}=..."
                )
    methods = {name: p.levels.method for name, p in projectors.items() if p.levels.method}
    remedy = "Choose one for all, as with --set reference_points.msy=stochastic"
    refuse_unless_same("MSY", methods, remedy)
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


def _agree_on_msy(projectors: Collection[Projector]) -> None:
    """If one fit's MSY is stochastic, so is that of every fit whose config leaves it open."""
    if any(projector.levels.method == "stochastic" for projector in projectors):
        for projector in projectors:
            chosen = projector.stock.config.reference_points.msy
            if projector.levels.has_msy and chosen is None:
                projector.levels.method = "stochastic"


def shares_of(weights: Sequence[float] | None, count: int) -> Floats:
    try:
        given = np.ones(count) if weights is None else np.array(weights, float)
    except (TypeError, ValueError):
        raise InputError("weights: give a list of numbers, in the order of the fits") from None
    if given.shape != (count,):
        raise InputError(f"weights: there are {given.size} for {count} fits; give one for each")
    if not (np.isfinite(given) & (given > 0)).all():
        raise InputError("weights: each must be a number above 0; leave out a fit that has none")
    given = given / given.max()
    return given / given.sum()
