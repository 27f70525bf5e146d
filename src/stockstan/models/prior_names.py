"""What to tell a user whose prior names no parameter of the model."""

import difflib
from collections.abc import Collection

from stockstan.quantities import ParameterId

_M = (
    "M is given with the biology. To estimate it, give a prior to the factor that multiplies it, "
    "`priors.natural_mortality_scale`"
)
_GIVEN = {
    **dict.fromkeys(("natural_mortality", "mortality", "m"), _M),
    **dict.fromkeys(
        ("growth", "maturity", "weight", "omega", "w0", "length_inf", "linf", "t0"),
        "growth and maturity are given with the biology, not estimated",
    ),
}
_SYMBOLS = {"h": "steepness", "q": "catchability", "f": "fishing_mortality"}
# Parameters that one model has, and how another says the same.
_INSTEAD = {
    "steepness": ("slope", "its curve has a `slope` at the origin instead"),
    **dict.fromkeys(
        ("r0", "b0", "k"), ("ssb0", "the size of its stock is `ssb0`, the unfished SSB")
    ),
}
_TYPO = 0.8  # less alike than this is another word: natural and fishing mortality score 0.65


def remedy(name: str, parameters: Collection[str]) -> str:
    given, known = ParameterId.parse(name), [ParameterId.parse(key) for key in parameters]
    kind, kinds = given.name.casefold().replace(" ", "_"), dict.fromkeys(one.name for one in known)
    for word in difflib.get_close_matches(kind, _GIVEN, n=1, cutoff=0.9):
        return _GIVEN[word]
    if kind in _INSTEAD and _INSTEAD[kind][0] in kinds:
        return _INSTEAD[kind][1]
    kind = _SYMBOLS.get(kind, kind)
    close = [kind] if kind in kinds else difflib.get_close_matches(kind, kinds, 9, _TYPO)
    if len(close) > 1 and difflib.SequenceMatcher(None, kind, close[0]).ratio() > 0.9:
        close = close[:1]
    if given.label and len(close) == 1:
        members = [str(one) for one in known if one.name == close[0] and one.label]
        return f"it has {', '.join([close[0], *members])}"
    return f"did you mean {close[0]}?" if len(close) == 1 else f"it has {', '.join(kinds)}"
