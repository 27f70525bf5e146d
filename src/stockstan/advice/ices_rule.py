"""ICES's advice rule, and the catch options that its advice sheets list."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np

from stockstan.biology.solve import find_root
from stockstan.core.language import marked
from stockstan.inputs.config.advice_keys import CatchOption

Basis = Literal["f_msy", "below_btrigger", "blim", "zero"]
MedianSsb = Callable[[float], float]  # at a median F in the advice year

RULE = marked("ICES rule")
_NO_FISHING, STATUS_QUO = marked("F = 0"), marked("F = status quo")
_AT_F = {
    marked("F = Fmsy"): "f_msy",
    marked("F = Fmsy lower"): "f_msy_lower",
    marked("F = Fmsy upper"): "f_msy_upper",
    marked("F = Fpa"): "f_p05",
    marked("F = Flim"): "f_lim",
}
_LEAVING = {
    marked("SSB = Blim"): "blim",
    marked("SSB = Bpa"): "bpa",
    marked("SSB = MSY Btrigger"): "msy_btrigger",
}
OPTIONS = (RULE, _NO_FISHING, *_AT_F, STATUS_QUO, *_LEAVING)


class Decision(NamedTuple):
    f: float
    basis: Basis


def decide(points: Mapping[str, float], ssb: MedianSsb, next_ssb: MedianSsb) -> Decision:
    """F = Fmsy x min(1, SSB / MSY Btrigger), or less if next year's SSB would be below Blim.

    `ssb` is that of the advice year. Where fishing comes before spawning it depends on F, and the
    rule then holds for the SSB that the advised F itself leaves.
    """
    f_msy, trigger, blim = points["f_msy"], points["msy_btrigger"], points["blim"]
    found = Decision(f_msy, "f_msy")
    if ssb(f_msy) < trigger:
        found = Decision(_root(lambda f: f_msy * ssb(f) / trigger - f, f_msy), "below_btrigger")
    if next_ssb(found.f) >= blim:
        return found
    if next_ssb(0.0) <= blim:
        return Decision(0.0, "zero")
    return Decision(_root(lambda f: next_ssb(f) - blim, found.f), "blim")


def options(
    points: Mapping[str, float], advised_f: float, status_quo_f: float
) -> dict[str, CatchOption]:
    """In the order of the sheet. A point that is not known has no option."""
    at_points = {name: points[key] for name, key in _AT_F.items() if key in points}
    at_f = {RULE: advised_f, _NO_FISHING: 0.0, **at_points, STATUS_QUO: status_quo_f}
    # The bounds that catch a slip in a config do not hold for an F that a fit gave.
    fished = {name: CatchOption.model_construct(f=f) for name, f in at_f.items()}
    return fished | {name: CatchOption(next_ssb=points[key]) for name, key in _LEAVING.items()}


def _root(function: Callable[[float], float], highest: float) -> float:
    return float(find_root(lambda f: np.array(function(float(f))), 0.0, highest, 1e-9))
