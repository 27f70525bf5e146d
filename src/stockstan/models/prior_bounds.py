"""Find posteriors that pile up against a bound of their prior."""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from stockstan.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar, parameter_draws
from stockstan.quantities import in_words

Side = Literal["lower", "upper"]

# A draw is against a bound in the last tenth of the way there from the median. With more than
# 2.5% of them the bound sets that end of the 95% interval. A flat posterior has 5%, and a normal
# one that the bound cuts 1.5 SD from its mode has 2.5%. The rule needs no units or prior width.
_EDGE = 0.1
PILED = 0.025
_SHARES = ("steepness", "initial_depletion", "_correlation")  # how their names end
SETS_THE_SCALE = (
    "ssb0",
    "break_point",
    "half_saturation",
    "peak_ssb",
    "slope",
    "catchability",
    "initial_numbers",
)


@dataclass(frozen=True)
class Pile:
    parameter: Scalar
    side: Side
    bound: float
    share: float  # of the draws, against the bound

    @property
    def is_natural(self) -> bool:
        """Nothing lies beyond the bound, so widening it would change nothing.

        Such limits are zero, an SD next to zero, and 1 for steepness, a share or a correlation.
        The floor on an index's SD counts as one, since it is there to hold.
        """
        name, prior = self.parameter.name, self.parameter.prior
        if name == "sigma_index" and prior and prior.family == "lognormal":
            return True
        if name.startswith("sigma"):
            return self.side == "lower" and self.bound <= 0.01
        if name == "rho":
            return abs(self.bound) >= 0.99
        if self.side == "upper":
            return name.endswith(_SHARES) and self.bound >= 0.99
        return self.bound == 0


def share_against(draws: Floats, bound: float) -> float:
    distance = np.abs(draws - bound)
    return float(np.mean(distance <= _EDGE * np.median(distance)))


def piles(fit: Assessment) -> list[Pile]:
    found = []
    for parameter in parameter_draws(fit):
        if parameter.prior is None:
            continue
        bounds: dict[Side, float] = {"lower": parameter.prior.lower, "upper": parameter.prior.upper}
        if parameter.prior.is_of_log and parameter.prior.lower == 0:
            del bounds["lower"]  # the density fades out before zero, which does not cut it
        for side, bound in bounds.items():
            if np.isfinite(bound) and (share := share_against(parameter.draws, bound)) > PILED:
                found.append(Pile(parameter, side, bound, share))
    return found


def bound_warnings(fit: Assessment) -> list[str]:
    """A warning for each parameter held by a bound that is a choice, and no natural limit."""
    return list(warned_piles(piles(fit)))


def warned_piles(found: list[Pile]) -> dict[str, list[Pile]]:
    """Each warning, and the piles that it names."""
    chosen = [pile for pile in found if not pile.is_natural]
    chosen.sort(key=lambda pile: (pile.parameter.name not in SETS_THE_SCALE, *_bound_of(pile)))
    groups = [list(group) for _, group in groupby(chosen, _bound_of)]
    return {_warning(group): group for group in groups}


def _bound_of(pile: Pile) -> tuple[str, Side]:
    return pile.parameter.name, pile.side


def _warning(group: list[Pile]) -> str:
    name, side = _bound_of(group[0])
    labels = ", ".join(in_words(pile.parameter.label) for pile in group)
    bound = np.format_float_positional(group[0].bound, precision=4, fractional=False, trim="-")
    beyond = "smaller" if side == "lower" else "larger"
    effect = "the scale of the stock or its reference points" if name in SETS_THE_SCALE else "it"
    return (
        f"The posterior of {labels} piles up at the {side} bound of its prior, {bound}. "
        f"The data do not rule out {beyond} values, so the bound limits {effect}. "
        f"Justify the bound, or change `priors.{name}` and compare."
    )
