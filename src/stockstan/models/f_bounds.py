"""Find where F, which has a value in every year or month, piles up against a bound of its prior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import priors_of
from stockstan.models.prior_bounds import PILED, Side, share_against


@dataclass(frozen=True)
class Lean:
    side: Side
    bound: float
    step: str  # "year" or "month"
    steps: pd.DataFrame  # `year`, `month` and the `residual` of the catch that was fitted there
    gaps: Floats  # (draw, step): how far log F is from the bound


def leans(fit: Assessment) -> list[Lean]:
    prior = priors_of(fit).get("fishing_mortality")
    if prior is None or prior.is_fixed or fit.draws is None:
        return []
    step = "month" if "monthly_f" in fit.draws["posterior"] else "year"
    steps, log_f = _caught_steps(fit, step)
    bounds: dict[Side, float] = {"lower": prior.lower, "upper": prior.upper}
    found = [
        Lean(side, bound, step, steps, np.abs(log_f - np.log(bound)))
        for side, bound in bounds.items()
        if 0 < bound < np.inf and len(steps)
    ]
    return [lean for lean in found if share_against(lean.gaps.min(axis=1), 0) > PILED]


def lean_warnings(fit: Assessment) -> list[str]:
    return [lean_warning(lean) for lean in leans(fit)]


def lean_warning(lean: Lean) -> str:
    return (
        f"F leans on its {lean.side} bound, {lean.bound:g} a {lean.step}. The data do not rule "
        f"out a {'larger' if lean.side == 'lower' else 'smaller'} stock, so this bound limits the "
        "biomass. Justify it, or change `priors.fishing_mortality` and compare."
    )


def _caught_steps(fit: Assessment, step: str) -> tuple[pd.DataFrame, Floats]:
    """The steps with a known catch, as only there does a bound on F limit the biomass."""
    rows = fit.tables["observations"]
    steps = rows.loc[rows["kind"] == "catch", ["year", "month", "residual"]]
    years = fit.series("fishing_mortality").index
    if step == "year":
        f = fit.pooled("fishing_mortality")[:, years.get_indexer(steps["year"])]
    else:
        months = [range(1, 13) if pd.isna(month) else [month] for month in steps["month"]]
        steps = steps.assign(month=months).explode("month")  # a yearly total covers every month
        month = steps["month"].to_numpy(int) - 1
        f = fit.pooled("monthly_f")[:, years.get_indexer(steps["year"]), month]
    fished = (f > 0).all(axis=0)
    return steps[fished].reset_index(drop=True), np.log(f[:, fished])
