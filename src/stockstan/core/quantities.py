"""Every quantity that a fit reports, with its label and unit; and the names of parameters."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase, verbatim

Coords = Mapping[Any, Any]  # the model's `year` and `age`, which place a sampler's coordinate


@dataclass(frozen=True)
class Dimension:
    """A unit as a reader sees it, and as powers of the config's units."""

    unit: str = ""  # {mass}, {fish} and {weight} stand for the config's units
    mass: int = 0
    fish: int = 0
    weight: int = 0
    convertible: bool = True  # whether fits in different units can be compared on it


NONE = Dimension()
MASS, FISH = Dimension("{mass}", mass=1), Dimension("{fish}", fish=1)
WEIGHT = Dimension("{weight}", weight=1)
FISH_PER_MASS = Dimension("{fish} / {mass}", mass=-1, fish=1)
YEARLY, YEARS = Dimension(marked("per year")), Dimension(marked("years"))
PERCENT, PER_SD = Dimension("%"), Dimension(marked("per SD"))
OF_ITS_SERIES = Dimension(convertible=False)  # it depends on what a series measures, and its power
_UNITS = {
    "t": marked("t"),
    "kt": marked("kt"),
    "Mt": marked("Mt"),
    "fish": marked("fish"),
    "thousand": marked("thousand fish"),
    "million": marked("million fish"),
    "billion": marked("billion fish"),
}


@dataclass(frozen=True)
class Quantity:
    label: str  # for a table or an axis
    dimension: Dimension = NONE
    words: str = ""  # for a sentence, unless "the" and the label will do
    # What the first label of an element is. A series has a user's name, and the others have ours.
    by: Literal["series", "age", "time", "block"] = "series"


QUANTITIES = {
    "biomass": Quantity(marked("Biomass"), MASS, by="time"),
    "ssb": Quantity(marked("Spawning biomass"), MASS, by="time"),
    "recruits": Quantity(marked("Recruits"), FISH, words=marked("the recruitment"), by="time"),
    "numbers": Quantity(marked("Numbers"), FISH),
    "fishing_mortality": Quantity(marked("Fishing mortality"), YEARLY, by="time"),
    "catch": Quantity(marked("Catch"), MASS),
    "mean_weight": Quantity(marked("Mean weight"), WEIGHT),
    "exploitation_rate": Quantity(marked("Exploitation rate")),
    "b_ratio": Quantity(marked("B / Bmsy"), words="B / Bmsy"),
    "f_ratio": Quantity(marked("F / Fmsy"), words="F / Fmsy"),
    "selectivity": Quantity(marked("Selectivity")),
    "msy": Quantity(marked("MSY"), MASS),
    "abc": Quantity(marked("ABC"), MASS),
    "b_msy": Quantity(marked("Bmsy"), MASS, words=marked("Bmsy")),
    "ssb_msy": Quantity(marked("SSBmsy"), MASS, words=marked("SSBmsy")),
    "f_msy": Quantity(marked("Fmsy"), YEARLY, words=marked("Fmsy")),
    "equilibrium_msy": Quantity(marked("MSY of the fitted equilibrium"), MASS),
    "equilibrium_b_msy": Quantity(marked("Bmsy of the fitted equilibrium"), MASS),
    "equilibrium_ssb_msy": Quantity(marked("SSBmsy of the fitted equilibrium"), MASS),
    "equilibrium_f_msy": Quantity(marked("Fmsy of the fitted equilibrium"), YEARLY),
    "k": Quantity(marked("Unfished biomass, K"), MASS),
    "ssb0": Quantity(marked("Unfished spawning biomass"), MASS, words=marked("the unfished SSB")),
    "r0": Quantity(marked("Unfished recruits"), FISH, words=marked("the unfished recruitment")),
    "break_point": Quantity(marked("Break point"), MASS),
    "spr_msy": Quantity(marked("SPR at Fmsy"), PERCENT),
    "u_msy": Quantity(marked("Umsy, the exploitation rate at MSY")),
    "f_0_1": Quantity(marked("F0.1"), YEARLY),
    "f_spr": Quantity(marked("F at {spr}% SPR"), YEARLY),  # as in `f_spr30` and `f_spr27_5`
    "f_current": Quantity(marked("Current F"), YEARLY),
    "spr_current": Quantity(marked("SPR at current F"), PERCENT),
    "f_current_over_f_msy": Quantity(marked("Current F / Fmsy")),
    "f_current_over_f_target": Quantity(marked("Current F / target F")),
    "f_target": Quantity(marked("Target F"), YEARLY),
    "spr_target": Quantity(marked("SPR at the target F"), PERCENT),
    "ssb_target": Quantity(marked("Target SSB"), MASS, words=marked("the target")),
    "ssb_limit": Quantity(marked("Limit SSB"), MASS, words=marked("the limit")),
    "ssb_ban": Quantity(marked("Fishing-ban SSB"), MASS, words=marked("the ban")),
    "blim": Quantity(marked("Blim"), MASS, words=marked("Blim")),
    "bpa": Quantity(marked("Bpa"), MASS, words=marked("Bpa")),
    "msy_btrigger": Quantity(marked("MSY Btrigger"), MASS, words=marked("MSY Btrigger")),
    "f_msy_lower": Quantity(marked("Fmsy lower"), YEARLY, words=marked("Fmsy lower")),
    "f_msy_upper": Quantity(marked("Fmsy upper"), YEARLY, words=marked("Fmsy upper")),
    "f_msy_uncapped": Quantity(marked("Fmsy before the cap by Fpa"), YEARLY),
    "f_p05": Quantity(marked("Fpa"), YEARLY, words=marked("Fpa")),
    "f_lim": Quantity(marked("Flim"), YEARLY, words=marked("Flim")),
    "landings_at_f_msy": Quantity(marked("Median long-run landings at Fmsy"), MASS),
    "ssb_p05": Quantity(marked("5th percentile of the long-run SSB at uncapped Fmsy"), MASS),
    "spr": Quantity(marked("%SPR")),
    "ypr": Quantity(marked("Yield per recruit"), WEIGHT),
    "f_over_f_target": Quantity(marked("F / target F, by %SPR")),
    "f_over_f_msy_spr": Quantity(marked("F / Fmsy, by %SPR")),
    "f_over_f_msy": Quantity(marked("F / Fmsy, by each year's selectivity")),
    "b_over_b_msy": Quantity(marked("B / Bmsy, by each year's selectivity")),
    "ssb_over_ssb_msy": Quantity(marked("SSB / SSBmsy"), words="SSB / SSBmsy"),
    "slope": Quantity(marked("Slope of the stock-recruit curve"), FISH_PER_MASS, by="block"),
    "half_saturation": Quantity(marked("SSB at half the greatest recruitment"), MASS),
    "peak_ssb": Quantity(marked("SSB at the greatest recruitment"), MASS),
    "autocorrelation": Quantity(marked("Autocorrelation of log recruitment")),
    "terminal_f": Quantity(marked("F at age in the last year"), YEARLY, by="age"),
    "plus_group_f_ratio": Quantity(marked("F of the plus group, over that of the age below")),
    "next_recruits": Quantity(marked("Recruits in the year of indices only"), FISH),
    "steepness": Quantity(
        marked("Steepness of the stock-recruit curve"), words=marked("the steepness")
    ),
    "initial_depletion": Quantity(
        marked("Equilibrium SSB before the data, as a share of unfished"),
        words=marked("the initial depletion"),
    ),
    "sigma_r": Quantity(marked("SD of log recruitment")),
    "sigma_c": Quantity(marked("SD of log catch"), by="age"),
    "sigma_f": Quantity(marked("SD of the steps in log F"), by="age"),
    "sigma_index": Quantity(marked("SD of a log index"), words=marked("the SD of the log index")),
    "sigma_survival": Quantity(marked("SD of log survival"), by="age"),
    "survival_deviation": Quantity(
        marked("Deviation of log survival"), words=marked("the survival deviation"), by="time"
    ),
    "sigma_index_floor": Quantity(
        marked("Least SD of a log index"), words=marked("the least SD of the log index")
    ),
    "index_correlation": Quantity(
        marked("Correlation of an index's errors between years"),
        words=marked("the correlation of index errors"),
    ),
    "recruitment_correlation": Quantity(
        marked("Correlation of recruitment deviations between years"),
        words=marked("the correlation of recruitment"),
    ),
    "initial_numbers_scale": Quantity(
        marked("Numbers in the first year, over those at equilibrium"),
        words=marked("the factor on the initial numbers"),
    ),
    "natural_mortality_scale": Quantity(
        marked("Natural mortality, over the value given"),
        words=marked("the factor on natural mortality"),
    ),
    "sigma_weight": Quantity(marked("SD of log mean weight")),
    "weight_bias": Quantity(marked("Bias of log mean weight")),
    "weight_correlation": Quantity(
        marked("Correlation of the mean weight's errors between years"),
        words=marked("the correlation of mean weight errors"),
    ),
    "rho": Quantity(marked("Correlation of F between ages")),
    "power": Quantity(
        marked("Power of abundance in an index"), words=marked("the power of abundance")
    ),
    "distance": Quantity(
        marked("Distance between neighbouring ages; their errors correlate by 0.5 to this power"),
        words=marked("the distance between the errors of neighbouring ages"),
    ),
    "cholesky": Quantity(
        marked("Term of the Cholesky factor of the errors' correlation between ages"),
        words=marked("the correlation term of the errors"),
    ),
    "link_alpha": Quantity(
        marked("Factor of the variance, as a power of the prediction"),
        OF_ITS_SERIES,
        words=marked("the factor of the error variance"),
    ),
    "link_beta": Quantity(
        marked("Power of the prediction in the variance"),
        words=marked("the power of the prediction in the error variance"),
    ),
    "mean_recruits": Quantity(
        marked("Recruits a year (geometric mean)"),
        FISH,
        words=marked("the mean recruitment"),
        by="block",
    ),
    "covariate_effect": Quantity(
        marked("Effect of a covariate on a log index"),
        PER_SD,
        words=marked("the effect of a covariate"),
    ),
    "f_over_m": Quantity(
        marked("F / M, averaged with the catches as weights"), words=marked("the ratio of F to M")
    ),
    "shape": Quantity(marked("Bend of the hockey stick")),
    "catch_scale": Quantity(
        marked("True catch over reported catch"),
        words=marked("the ratio of true to reported catch"),
    ),
    "initial_numbers": Quantity(
        marked("Numbers in the first year"), FISH, words=marked("the initial numbers"), by="age"
    ),
    "initial_f": Quantity(
        marked("F at the start"), YEARLY, words=marked("the initial F"), by="age"
    ),
    "sigma_trend": Quantity(marked("SD of the trend in log F")),
    "sigma_season": Quantity(marked("SD of the change in season")),
    "trend": Quantity(marked("Trend in log F")),
    "season": Quantity(marked("Seasonal part of log F")),
    "per_spawner": Quantity(marked("Recruits per spawner"), FISH_PER_MASS),
    "deviation": Quantity(marked("Recruitment deviations (log scale)")),
    "recruitment": Quantity(marked("Recruits a year"), FISH),
    "natural_mortality": Quantity(marked("Natural mortality"), YEARLY),
    "total_mortality": Quantity(marked("Total mortality"), YEARLY),
    "catchability": Quantity(marked("Catchability"), OF_ITS_SERIES),
    "life_span": Quantity(marked("Life span"), YEARS),
    "species_simplified": Quantity(marked("The species, by the simplified method"), FISH),
    "species_vpa": Quantity(marked("The species, by VPA"), FISH),
    "standardised_cpue": Quantity(marked("Standardised CPUE")),
    "nominal_cpue": Quantity(marked("Nominal CPUE")),
    "b_below_msy": Quantity(marked("Probability that B < Bmsy")),
    "landings": Quantity(marked("Landings"), MASS),
    "discards": Quantity(marked("Discards"), MASS),
    "f_over_current_f": Quantity(marked("F / current F")),
    "p_above_ssb_target": Quantity(marked("Probability that SSB is above the target")),
    "p_above_ssb_limit": Quantity(marked("Probability that SSB is above the limit")),
    "p_above_ssb_ban": Quantity(marked("Probability that SSB is above the fishing ban")),
    "p_above_ssb_msy": Quantity(marked("Probability that SSB is above SSBmsy")),
    "p_above_blim": Quantity(marked("Probability that SSB is above Blim")),
    "p_above_bpa": Quantity(marked("Probability that SSB is above Bpa")),
    "p_above_msy_btrigger": Quantity(marked("Probability that SSB is above MSY Btrigger")),
    "p_catch_taken": Quantity(marked("Probability that the fixed catch can be taken")),
    "p_b_above_msy": Quantity(
        marked("Probability that the stock is above its MSY level"),
        words=marked("the state of the stock in the Kobe matrix"),
    ),
    "p_f_below_msy": Quantity(marked("Probability that F < Fmsy")),
    "p_both": Quantity(marked("Probability that the stock is above its MSY level and F < Fmsy")),
    "f_above_target": Quantity(marked("Probability that F is above the target")),
    "ssb_below_msy": Quantity(marked("Probability that SSB < SSBmsy")),
    "f_above_msy": Quantity(marked("Probability that F > Fmsy")),
}

# The samplers' own coordinates. Most mix several years or parameters, so an element's number
# tells a reader nothing.
_COORDINATES = {
    "every quantity": marked("every quantity"),  # the worst of a run in which nothing moved
    "free": marked("the parameters of error and variability"),
    "free_hyper": marked("the parameters of variability and recruitment"),
    "free_level": marked("the levels of catchability and recruitment"),
    "productivity_raw": marked("the size and productivity of the stock"),
    "level_raw": marked("the overall level of F"),
    "walk_raw": marked("the course of F over the years"),
    "free_f": marked("the course of F over the years"),
    "slow_raw": marked("the joint course of recruitment and F"),
    "fast_raw": marked("the changes of F from month to month"),
    "recruit_raw": marked("the recruitment deviations"),
    "free_entry": marked("the sizes of the year classes"),
    "free_survival": marked("the survival deviations"),
}
# What these stand for where `reference_points.kobe` is `spr`.
_BY_SSB = {"b_ratio": "ssb_over_ssb_msy", "b_below_msy": "ssb_below_msy"}
_F_SPR = re.compile(r"f_spr(\d+(_\d+)?)")
_ON_LOG_SCALE = {"log_f": "fishing_mortality", "log_recruits": "recruits"}
_WRAPPERS = ("parameter", "slow_raw")  # their elements may be keys themselves

_AGES = r"[\d+ -]+"
_BLOCKS = {
    rf"age ({_AGES})": marked("age {label}"),
    r"from (\d+)": marked("from {label}"),
    r"month (\d+)": marked("month {label}"),
    r"months (.+)": marked("months {label}"),
}


@dataclass(frozen=True)
class ParameterId:
    """A parameter, or one element of it, such as `catchability[survey, age 2, from 2015]`.

    `series` is a user's name for an index or a group. `block` holds the labels that follow it:
    ages, years, months or a covariate. `str` gives the one spelling of configs and results.
    """

    name: str
    series: str = ""
    block: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}[{self.label}]" if self.label else self.name

    @property
    def label(self) -> str:
        """What stands between the brackets."""
        return ", ".join(filter(None, (self.series, *self.block)))

    @classmethod
    def parse(cls, key: str, known: Collection[str] = ()) -> "ParameterId":
        """The opposite of `str`. A series may have commas in its name, so give those `known`."""
        name, _, label = key.partition("[")
        label = label.removesuffix("]")
        if fitting := [one for one in known if f"{label}, ".startswith(f"{one}, ")]:
            series = max(fitting, key=len)
            return cls(name, series, tuple(label[len(series) :].split(", ")[1:]))
        parts = label.split(", ") if label else []
        first = int(quantity(name).by == "series")
        count = len(parts)
        while count > first and _is_block(parts[count - 1], name):
            count -= 1
        return cls(name, ", ".join(parts[:count]), tuple(parts[count:]))

    def within(self, *labels: str) -> "ParameterId":
        """The element with these further labels. An empty one adds nothing."""
        return ParameterId(self.name, self.series, (*self.block, *filter(None, labels)))


def quantity(key: str) -> Quantity:
    """That of a key, or of an element such as `sigma_index[trawl]`. An unknown one has no label."""
    name = "f_spr" if _F_SPR.fullmatch(key) else key.partition("[")[0]
    return QUANTITIES.get(_ON_LOG_SCALE.get(name, name), Quantity(""))


def name_of(key: str) -> str:
    """The label of a key, in the language in use."""
    return _label(key).worded()


def unit_words(unit: str, units: Any) -> Message:
    """The `unit` of a dimension in a config's `units`: "thousand fish" for "{fish}"."""
    given = {"mass": units.catch, "fish": units.numbers, "weight": units.weight}
    return phrase(unit, **{name: phrase(_UNITS.get(key, key)) for name, key in given.items()})


def unit_ladders() -> list[list[str]]:
    """The units of mass and of fish, in the language in use. Each is 1,000 of the one before."""
    names = [phrase(name).worded() for name in _UNITS.values()]
    return [names[:3], names[3:]]


def meant_by(key: str, kobe: str | None) -> str:
    """The key of what a ratio is of, as a stock's status may be judged by its SSB."""
    return _BY_SSB.get(key, key) if kobe == "spr" else key


def in_words(key: str | ParameterId, coords: Coords | None = None) -> Message:
    """For a sentence: "the biomass of 2020"."""
    own = ParameterId.parse(key) if isinstance(key, str) else key
    if own.name in _WRAPPERS and own.label[:1].isalpha():
        return in_words(own.label, coords)
    if own.name in _COORDINATES:
        return _placed(own, coords or {}) or Message(_COORDINATES[own.name], {})
    known = quantity(own.name)
    plain = phrase("the {label:lower}", label=_label(own.name))
    words = phrase(known.words) if known.words else plain
    if not own.label:
        return words
    if known.by == "time":
        return phrase("{quantity} of {time}", quantity=words, time=own.label)
    return phrase("{quantity} ({element})", quantity=words, element=element_words(own))


def title(key: str | ParameterId) -> str:
    """For a figure or a table, in the language in use: "Biomass of 2020"."""
    words = in_words(key).worded().removeprefix("the ")
    return words[:1].upper() + words[1:]


def element_words(own: ParameterId) -> Message:
    """Only what tells an element from the others of its parameter: "survey, age 2"."""
    parts: list[str | Message] = [own.series] * bool(own.series)
    for label in own.block:
        if quantity(own.name).by == "age" and re.fullmatch(_AGES, label):
            label = f"age {label}"
        found = ((re.fullmatch(pattern, label), words) for pattern, words in _BLOCKS.items())
        parts.append(next((Message(words, {"label": m[1]}) for m, words in found if m), label))
    return Message("{items}", {"items": tuple(parts)})


def _is_block(label: str, name: str) -> bool:
    bare = quantity(name).by in ("age", "time") and re.fullmatch(_AGES, label)
    return bool(bare or any(re.fullmatch(pattern, label) for pattern in _BLOCKS))


def _label(key: str) -> Message:
    if spr := _F_SPR.fullmatch(key):
        return phrase(quantity(key).label, spr=spr[1].replace("_", "."))
    spelt_out = key[:1].upper() + key[1:].replace("_", " ")
    return phrase(quantity(key).label) if quantity(key).label else verbatim(spelt_out)


def _placed(own: ParameterId, coords: Coords) -> Message | None:
    """The year and age of a sampler's coordinate. Stan counts from 1, after the first year."""
    if "year" not in coords or not re.fullmatch(r"\d+(, \d+)?", own.label):
        return None
    first, places = int(coords["year"][0]), [int(place) for place in own.label.split(", ")]
    if own.name == "recruit_raw":
        return phrase("the recruitment deviation of {year}", year=first + places[0])
    if "age" not in coords:
        return None
    youngest, ages = int(coords["age"][0]), len(coords["age"])
    if own.name == "free_survival":
        age, year = youngest + places[1], first + places[0]
        return phrase("the survival deviation at age {age} in {year}", age=age, year=year)
    if own.name == "free_entry" and places[0] <= ages:
        age = youngest + places[0] - 1
        return phrase("the numbers at age {age} in {year}", age=age, year=first)
    if own.name == "free_entry":
        return in_words(ParameterId("recruits", block=(str(first + places[0] - ages),)))
    return None
