"""A fit's warnings for a reader. Older results stored them with the keys of parameters."""

import re
from functools import partial

from stockstan.models.assessment import Assessment
from stockstan.quantities import Coords, in_words

# Each finds the place in a warning that holds a quantity, or a list of them.
_PLACES = (
    r"(^Not converged: R-hat is \S+ for )(.+)(, and must be below)",
    r"(^The quick run stopped .+?: R-hat is \S+ for )(.+)(, and ESS \d+ for )",
    r"(^The quick run stopped .+, and ESS \d+ for )(.+)(\. Run )",
    r"(^The effective sample size is only \d+ for )(.+)(; intervals are rough)",
    r"(^The posterior of )(.+)( piles up at)",
    r"(^Not converged: the Hessian .+? do not determine )(.+)(\. Do not use)",
    r"(^Not converged: the gradient is \S+ for )(.+)(\. Do not use)",
    r"(^These SDs have run to zero: )(.+)(\. The fit takes)",
    r"(^The search ended on a bound for )(.+)(\. The data favour)",
    r"(^The data hardly determine )(.+)(, so intervals)",
    r"(^In \d+% of draws )`(\w+)`( lies above every SSB)",
    r"(^In \d+% of draws no F could deplete the stock to )`(\w+)`(, so)",
)
_KEY = re.compile(
    r"(?:^|(?<=, ))(?P<key>[a-z]\w*(?:\[.*?\])?)(?: \((?P<value>[-+\d.e]+)\))?"
    r"(?=$|, | and \d+ more$)"
)
_BARE_SETTING = re.compile(r"(?<= )sampler\.(?:iterations|warmup|target_accept|chains)\b")


def coords_of(fit: Assessment) -> Coords:
    return {} if fit.draws is None else fit.draws["posterior"].indexes


def readable_warnings(fit: Assessment) -> tuple[str, ...]:
    """As a fit of today would word them."""
    return tuple(_readable(warning, coords_of(fit)) for warning in fit.warnings)


def _readable(warning: str, coords: Coords) -> str:
    for place in _PLACES:
        warning = re.sub(place, partial(_filled, coords), warning)
    return _BARE_SETTING.sub(r"`\g<0>`", warning)


def _filled(coords: Coords, found: re.Match[str]) -> str:
    before, keys, after = found.groups()
    if keys.startswith("the "):
        return found[0]
    return before + _KEY.sub(partial(_item, coords), keys) + after


def _item(coords: Coords, found: re.Match[str]) -> str:
    words, value = in_words(found["key"], coords), found["value"]
    return f"{words} at {value}" if value else words
