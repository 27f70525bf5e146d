"""Remedies for a config's common slips, where the nearest spelling would mislead."""

from typing import Any

from stockstan.inputs.yaml_text import KeyPath

_SHARE = " It is a share from 0 to 1, not a percentage."
_MONTHS = " Give the first and the last month, as in [9, 12], or [6, 6] for one."
_IF_TOO_LARGE = {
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
    key = next((part for part in reversed(path) if isinstance(part, str)), "")
    if key == "months":
        return _MONTHS
    return _IF_TOO_LARGE.get(key) if isinstance(given, int | float) and given > 1 else None


def for_key(key: str) -> str | None:
    if key in _UNDER_PRIORS:
        return f" A parameter is set under `priors`, as in `priors.{key}: {{fixed: ...}}`."
    return None


def _for_unit(given: str, choices: list[str]) -> str:
    """Units that are spelt alike, such as mg and g or mt and Mt, differ a thousand-fold or more."""
    word = given.casefold()
    if word in _TONNES and "t" in choices:
        return " A tonne is `t`, and `Mt` is a million tonnes."
    if word.removesuffix("s") in choices:
        return f" Did you mean `{word.removesuffix('s')}`?"
    return " Values are never converted, so give them in one of these."


def _for_prior(given: Any) -> str | None:
    if type(given) in (int, float):
        return f" To hold it at this value, write {{fixed: {given}}}."
    if isinstance(given, list) and len(given) == 2:
        return f" Name the family, as in {{uniform: {given}}}."
    return None
