"""Find where F, which has a value in every year or month, piles up against a bound of its prior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.language import marked
from stockstan.messages import Message, phrase, warning
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import priors_of
from stockstan.models.prior_bounds import BOUNDS, MOST_AGAINST, Side, share_against


@dataclass(frozen=True)
class FAtBound:
    side: Side
    bound: float
    monthly: bool
    steps: pd.DataFrame  # `year`, `month` and the `residual` of the catch that was fitted there
    gaps: Floats  # (draw, step): how far log F is from the bound

    @property
    def rate(self) -> Message:
        template = marked("{f:g} a month") if self.monthly else marked("{f:g} a year")
        return phrase(template, f=self.bound)


def f_at_bounds(fit: Assessment) -> list[FAtBound]:
    prior = priors_of(fit).get("fishing_mortality")
    if prior is None or prior.is_fixed or fit.draws is None:
        return []
    monthly = "monthly_f" in fit.draws["posterior"]
    steps, log_f = _caught_steps(fit, monthly)
    bounds: dict[Side, float] = {"lower": prior.lower, "upper": prior.upper}
    found = [
        FAtBound(side, bound, monthly, steps, np.abs(log_f - np.log(bound)))
        for side, bound in bounds.items()
        if 0 < bound < np.inf and len(steps)
    ]
    return [one for one in found if share_against(one.gaps.min(axis=1), 0) > MOST_AGAINST]


def f_bound_warnings(fit: Assessment) -> list[Message]:
    return [f_bound_warning(held) for held in f_at_bounds(fit)]


def f_bound_warning(held: FAtBound) -> Message:
    return warning(
        "prior_bound",
        "F reaches its {side}, {bound}. The data do not rule out {beyond}, so this bound limits "
        "the biomass. Justify it, or change `priors.fishing_mortality` and compare.",
        side=BOUNDS[held.side],
        bound=held.rate,
        beyond=phrase("a larger stock") if held.side == "lower" else phrase("a smaller stock"),
    )


def _caught_steps(fit: Assessment, monthly: bool) -> tuple[pd.DataFrame, Floats]:
    """The steps with a known catch, as only there does a bound on F limit the biomass."""
    rows = fit.tables["observations"]
    steps = rows.loc[rows["kind"] == "catch", ["year", "month", "residual"]]
    years = fit.series("fishing_mortality").index
    if not monthly:
        f = fit.pooled("fishing_mortality")[:, years.get_indexer(steps["year"])]
    else:
        months = [range(1, 13) if pd.isna(month) else [month] for month in steps["month"]]
        steps = steps.assign(month=months).explode("month")  # a yearly total covers every month
        month = steps["month"].to_numpy(int) - 1
        f = fit.pooled("monthly_f")[:, years.get_indexer(steps["year"]), month]
    fished = (f > 0).all(axis=0)
    return steps[fished].reset_index(drop=True), np.log(f[:, fished])
