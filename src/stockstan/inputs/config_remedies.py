"""Remedies for a config's common slips, where the nearest spelling would mislead."""

from typing import Any

from stockstan.inputs.yaml_text import KeyPath

_SHARE = " It is a share from 0 to 1, not a percentage."
_BY_KEY = {
    "months": " Give the first and the last month, as in [9, 12], or [6, 6] for one.",
    "time_of_year": " It is a share of the year: the end of June is 0.5.",
    "maturity": _SHARE,
    "maturity_by_month": _SHARE,
    "beta": " It multiplies F: 80% is 0.8.",
    "f_target": " A number is an F; for a %SPR write {spr: 30}.",
}
_TONNES = ("mt", "ton", "tons", "tonne", "tonnes", "トン")
# Parameters that users look for in other sections.
_UNDER_PRIORS = ("steepness", "sigma_r", "initial_depletion", "catchability", "ssb0")


def for_value(path: KeyPath, given: Any, choices: list[str]) -> str | None:
    """A sentence to follow the fault, with a space before it; None if there is no special one."""
    if path[:1] == ("units",) and isinstance(given, str):
        return _for_unit(given, choices)
    if path[:1] == ("priors",):
        return _for_prior(given) if len(path) == 2 and path[1] != "preset" else None
    keys = [part for part in path if isinstance(part, str)]
    if keys and (keys[-1] in ("maturity", "maturity_by_month")) and not _is_over_one(given):
        return None
    return _BY_KEY.get(keys[-1]) if keys else None


def for_key(key: str) -> str | None:
    if key in _UNDER_PRIORS:
        return f" A parameter is set under `priors`, as in `priors.{key}: {{fixed: ...}}`."
    return None


def _is_over_one(given: Any) -> bool:
    return isinstance(given, int | float) and given > 1


def _for_unit(given: str, choices: list[str]) -> str:
    """Units that are spelt alike, such as mg and g or mt and Mt, differ a thousand-fold or more."""
    word = given.casefold()
    if word in _TONNES and "t" in choices:
        return " A tonne is `t`, and `Mt` is a million tonnes."
    if word.removesuffix("s") in choices:
        return f" Did you mean `{word.removesuffix('s')}`?"
    return " Values are never converted, so give them in one of these."


def _for_prior(given: Any) -> str | None:
    if isinstance(given, int | float):
        return f" To hold it at this value, write {{fixed: {given}}}."
    if isinstance(given, list):
        return f" Name the family, as in {{uniform: {given}}}."
    return None
