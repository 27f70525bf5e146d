"""A fit's parameters one number at a time, and those that a bound of their prior holds."""

from dataclasses import dataclass, fields
from itertools import groupby
from typing import Literal

import numpy as np
import pandas as pd

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.core.arrays import Floats
from stockstan.core.language import marked
from stockstan.core.messages import Message, phrase, warning
from stockstan.core.quantities import ParameterId, in_words
from stockstan.models.assessment import Assessment
from stockstan.models.priors import Prior

Side = Literal["lower", "upper"]
BOUNDS = {"lower": phrase("lower bound"), "upper": phrase("upper bound")}

# A draw is against a bound in the last tenth of the way there from the median. With more than
# 2.5% of them the bound sets that end of the 95% interval. A flat posterior has 5%, and a normal
# one that the bound cuts 1.5 SD from its mode has 2.5%. The rule needs no units or prior width.
_EDGE = 0.1
_MOST_AGAINST = 0.025
_SHARES = ("steepness", "initial_depletion", "_correlation")  # how their names end
SETS_THE_SCALE = ("ssb0", "slope", "catchability", "initial_numbers", *SCALE_NAMES.values())


@dataclass(frozen=True)
class Scalar:
    """The draws of a parameter, or of one element of a vector of them."""

    key: ParameterId
    draws: Floats  # (chain, draw)
    prior: Prior | None = None

    @property
    def name(self) -> str:
        return self.key.name

    @property
    def label(self) -> str:
        return str(self.key)


def priors_of(fit: Assessment) -> dict[str, Prior]:
    rows = fit.tables["priors"].to_dict("records") if "priors" in fit.tables else []
    return {row["parameter"]: Prior(*(row[x.name] for x in fields(Prior))) for row in rows}


def standard_errors(fit: Assessment) -> pd.DataFrame:
    """Of an ml fit's estimated parameters, with their `scale`. NaN for one that a bound holds."""
    table = fit.tables["standard_errors"]
    return table[table["year"].isna()].set_index("quantity")[["standard_error", "scale"]]


def is_fixed(fit: Assessment, name: str) -> bool:
    """An ml fit has no table of priors to say so, but a fixed value's interval has no width."""
    if prior := priors_of(fit).get(name):
        return prior.is_fixed
    value = fit.parameters[name]
    return fit.method == "ml" and value["lower"] is not None and value["lower"] == value["upper"]


def parameter_draws(fit: Assessment) -> list[Scalar]:
    """Every parameter that is reported or has a prior, but for fixed ones and yearly states."""
    if fit.draws is None:
        return []
    posterior, priors = fit.draws.children["posterior"].dataset, priors_of(fit)
    scalars = []
    for name in dict.fromkeys([*fit.parameters, *priors]):
        if name not in posterior.data_vars or "year" in posterior[name].dims:
            continue
        variable = posterior[name]
        values = variable.to_numpy().astype(float)
        labels = [variable[dim].to_numpy() for dim in variable.dims[2:]]
        for place in np.ndindex(values.shape[2:]):
            element = (str(axis[k]) for axis, k in zip(labels, place, strict=True))
            key = ParameterId.parse(name).within(*element)
            scalars.append(Scalar(key, values[:, :, *place], priors.get(name)))
    return [scalar for scalar in scalars if varies(scalar.draws)]


def headline_draws(fit: Assessment) -> list[Scalar]:
    """What advice rests on: the last year's biomass and F, and MSY."""
    if fit.draws is None:
        return []
    posterior = fit.draws["posterior"]
    scalars = []
    for name in ("biomass", "fishing_mortality", "msy"):
        if name not in posterior.data_vars:
            continue
        variable, key = posterior[name], ParameterId(name)
        if "year" in variable.dims:
            year = int(fit.series(name)["estimate"].last_valid_index())
            variable, key = variable.sel(year=year), key.within(str(year))
        scalars.append(Scalar(key, variable.to_numpy().astype(float)))
    return [scalar for scalar in scalars if varies(scalar.draws)]


def varies(draws: Floats) -> bool:
    return bool(np.isfinite(draws).all() and np.ptp(draws) > 0)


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
            if np.isfinite(bound) and share_against(parameter.draws, bound) > _MOST_AGAINST:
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
    return [one for one in found if share_against(one.gaps.min(axis=1), 0) > _MOST_AGAINST]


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
