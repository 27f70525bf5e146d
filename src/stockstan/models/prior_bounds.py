"""Find posteriors that pile up against a bound of their prior."""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from stockstan.arrays import Floats
from stockstan.messages import Message, phrase, warning
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar, parameter_draws
from stockstan.quantities import in_words

Side = Literal["lower", "upper"]
BOUNDS = {"lower": phrase("lower bound"), "upper": phrase("upper bound")}

# A draw is against a bound in the last tenth of the way there from the median. With more than
# 2.5% of them the bound sets that end of the 95% interval. A flat posterior has 5%, and a normal
# one that the bound cuts 1.5 SD from its mode has 2.5%. The rule needs no units or prior width.
_EDGE = 0.1
MOST_AGAINST = 0.025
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
class ParameterAtBound:
    parameter: Scalar
    side: Side
    bound: float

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


def parameters_at_bounds(fit: Assessment) -> list[ParameterAtBound]:
    found = []
    for parameter in parameter_draws(fit):
        if parameter.prior is None:
            continue
        bounds: dict[Side, float] = {"lower": parameter.prior.lower, "upper": parameter.prior.upper}
        if parameter.prior.is_of_log and parameter.prior.lower == 0:
            del bounds["lower"]  # the density fades out before zero, which does not cut it
        for side, bound in bounds.items():
            if np.isfinite(bound) and share_against(parameter.draws, bound) > MOST_AGAINST:
                found.append(ParameterAtBound(parameter, side, bound))
    return found


def bound_warnings(fit: Assessment) -> list[Message]:
    """A warning for each parameter held by a bound that is a choice, and no natural limit."""
    return [bound_warning(group) for group in by_chosen_bound(parameters_at_bounds(fit))]


def by_chosen_bound(found: list[ParameterAtBound]) -> list[list[ParameterAtBound]]:
    """The elements of one parameter that are at the same bound share a warning."""
    chosen = [one for one in found if not one.is_natural]
    chosen.sort(key=lambda one: (one.parameter.name not in SETS_THE_SCALE, *_bound_of(one)))
    return [list(group) for _, group in groupby(chosen, _bound_of)]


def _bound_of(held: ParameterAtBound) -> tuple[str, Side]:
    return held.parameter.name, held.side


def bound_warning(group: list[ParameterAtBound]) -> Message:
    name, side = _bound_of(group[0])
    scale = phrase("the scale of the stock or its reference points")
    return warning(
        "prior_bound",
        "The posterior of {parameters} piles up at the {side} of its prior, {bound}. The data do "
        "not rule out {beyond}, so the bound limits {effect}. Justify the bound, or change "
        "`priors.{name}` and compare.",
        parameters=[in_words(one.parameter.key) for one in group],
        side=BOUNDS[side],
        bound=np.format_float_positional(group[0].bound, precision=4, fractional=False, trim="-"),
        beyond=phrase("smaller values") if side == "lower" else phrase("larger values"),
        effect=scale if name in SETS_THE_SCALE else phrase("its estimate"),
        name=name,
    )
