"""What a reader is told in place of a key such as `sigma_index[trawl]` or `log_f[2015-11]`."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from stockstan.language import marked, tr

Coords = Mapping[Any, Any]  # the model's `year` and `age`, which place a sampler's coordinate
_Phrase = tuple[str, dict[str, object]]  # a template and its fields

_WHOLE = {
    "biomass": marked("the biomass"),
    "msy": marked("the MSY"),
    "ssb0": marked("the unfished SSB"),
    "r0": marked("the unfished recruitment"),
    "initial_depletion": marked("the initial depletion"),
    "initial_f": marked("the initial F"),
    "initial_numbers": marked("the initial numbers"),
    "fishing_mortality": marked("the fishing mortality"),
    "f_over_m": marked("the ratio of F to M"),
    "steepness": marked("the steepness"),
    "slope": marked("the slope of the stock-recruit curve"),
    "break_point": marked("the break point"),
    "half_saturation": marked("the SSB at half the greatest recruitment"),
    "peak_ssb": marked("the SSB at the greatest recruitment"),
    "shape": marked("the bend of the hockey stick"),
    "mean_recruits": marked("the mean recruitment"),
    "sigma_r": marked("the SD of log recruitment"),
    "sigma_c": marked("the SD of log catch"),
    "sigma_f": marked("the SD of the steps in log F"),
    "sigma_trend": marked("the SD of the trend in log F"),
    "sigma_season": marked("the SD of the change in season"),
    "sigma_survival": marked("the SD of log survival"),
    "sigma_index": marked("the SD of the log index"),
    "survival_deviation": marked("the survival deviations"),
    "sigma_index_floor": marked("the least SD of the log index"),
    "index_correlation": marked("the correlation of index errors"),
    "recruitment_correlation": marked("the correlation of recruitment"),
    "initial_numbers_scale": marked("the factor on the initial numbers"),
    "natural_mortality_scale": marked("the factor on natural mortality"),
    "sigma_weight": marked("the SD of log mean weight"),
    "weight_bias": marked("the bias of log mean weight"),
    "weight_correlation": marked("the correlation of mean weight errors"),
    "rho": marked("the correlation of F between ages"),
    "catchability": marked("the catchability"),
    "power": marked("the power of abundance"),
    "covariate_effect": marked("the effect of a covariate"),
    "catch_scale": marked("the ratio of true to reported catch"),
    "distance": marked("the distance between the errors of neighbouring ages"),
    "cholesky": marked("the correlation term of the errors"),
    "link_alpha": marked("the factor of the error variance"),
    "link_beta": marked("the power of the prediction in the error variance"),
}
_ELEMENT = {
    "biomass": marked("the biomass of {which}"),
    "fishing_mortality": marked("the fishing mortality of {which}"),
    "log_f": marked("the fishing mortality of {which}"),
    "log_recruits": marked("the recruitment of {which}"),
    "survival_deviation": marked("the survival deviation of {which}"),
    "initial_f": marked("the initial F ({which})"),
    "initial_numbers": marked("the initial numbers ({which})"),
    "slope": marked("the slope of the stock-recruit curve ({which})"),
    "mean_recruits": marked("the mean recruitment ({which})"),
    "sigma_c": marked("the SD of log catch ({which})"),
    "sigma_f": marked("the SD of the steps in log F ({which})"),
    "sigma_survival": marked("the SD of log survival ({which})"),
    "sigma_index": marked("the SD of the log index ({which})"),
    "catchability": marked("the catchability ({which})"),
    "power": marked("the power of abundance ({which})"),
    "covariate_effect": marked("the effect of a covariate ({which})"),
    "catch_scale": marked("the ratio of true to reported catch ({which})"),
    "distance": marked("the distance between the errors of neighbouring ages ({which})"),
    "cholesky": marked("the correlation term of the errors ({which})"),
    "link_alpha": marked("the factor of the error variance ({which})"),
    "link_beta": marked("the power of the prediction in the error variance ({which})"),
}
# Each element of these mixes several years or parameters, so its number tells a reader nothing.
_BLENDS = {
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
_WRAPPERS = ("parameter", "slow_raw")  # their elements may be keys themselves
_BY_AGE = ("sigma_c", "sigma_f", "sigma_survival", "initial_f", "initial_numbers", "terminal_f")
_UNOWNED = (*_BY_AGE, "slope", "mean_recruits")  # the others' first label is a user's name
_PARTS = {
    r"age ([\d+ -]+)": marked("age {label}"),
    r"from (\d+)": marked("from {label}"),
    r"month (\d+)": marked("month {label}"),
    r"months (.+)": marked("months {label}"),
}
_MOST_LISTED = 8


def in_words(key: str, coords: Coords | None = None) -> str:
    """For a sentence, and always in English, as results store it: "the biomass of 2020"."""
    return _worded(key, coords or {}, str.format)


def title(key: str) -> str:
    """For a figure or a table, in the language in use: "Biomass of 2020"."""
    words = _worded(key, {}, tr).removeprefix("the ")
    return words[:1].upper() + words[1:]


def element_title(key: str) -> str:
    """Only what tells an element from the others of its parameter: "survey, age 2"."""
    kind, _, element = key.partition("[")
    return _which(kind, element.removesuffix("]"), tr)


def listed(phrases: Iterable[str]) -> str:
    every = list(phrases)
    first = ", ".join(every[:_MOST_LISTED])
    return f"{first} and {len(every) - _MOST_LISTED} more" if every[_MOST_LISTED:] else first


def _worded(key: str, coords: Coords, fill: Callable[..., str]) -> str:
    kind, _, element = key.partition("[")
    element = element.removesuffix("]")
    kind = kind.replace("_surprise", "_raw")  # as older saved results name these coordinates
    if not kind.isidentifier():  # already words
        return key
    if kind in _WRAPPERS and element[:1].isalpha():
        return _worded(element, coords, fill)
    if kind in _BLENDS:
        template, fields = _placed(kind, element, coords) or (_BLENDS[kind], {})
        return fill(template, **fields)
    if element and kind in _ELEMENT:
        return fill(_ELEMENT[kind], which=_which(kind, element, fill))
    words = fill(_WHOLE[kind]) if kind in _WHOLE else f"the {kind.replace('_', ' ')}"
    return f"{words} ({element})" if element else words


def _which(kind: str, element: str, fill: Callable[..., str]) -> str:
    if kind in _BY_AGE and re.fullmatch(r"[\d+ -]+", element):
        element = f"age {element}"
    parts = element.split(", ")
    for k in range(kind not in _UNOWNED, len(parts)):
        for pattern, template in _PARTS.items():
            if match := re.fullmatch(pattern, parts[k]):
                parts[k] = fill(template, label=match[1])
    return ", ".join(parts)


def _placed(kind: str, element: str, coords: Coords) -> _Phrase | None:
    """The year and age of a sampler's coordinate. Stan counts from 1, after the first year."""
    if "year" not in coords or not re.fullmatch(r"\d+(, \d+)?", element):
        return None
    first, places = int(coords["year"][0]), [int(place) for place in element.split(", ")]
    if kind == "recruit_raw":
        return marked("the recruitment deviation of {year}"), {"year": first + places[0]}
    if "age" not in coords:
        return None
    youngest, ages = int(coords["age"][0]), len(coords["age"])
    if kind == "free_survival":
        fields: dict[str, object] = {"age": youngest + places[1], "year": first + places[0]}
        return marked("the survival deviation at age {age} in {year}"), fields
    if kind == "free_entry" and places[0] <= ages:
        fields = {"age": youngest + places[0] - 1, "year": first}
        return marked("the numbers at age {age} in {year}"), fields
    if kind == "free_entry":
        return _ELEMENT["log_recruits"], {"which": first + places[0] - ages}
    return None
