"""Do the data set the size of the stock, or do the priors and their bounds?"""

import math
from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np

from stockstan.checks.check import Check, remedy, warnings_about
from stockstan.core.arrays import Floats
from stockstan.core.formats import number
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, phrase, sentences
from stockstan.core.quantities import ParameterId, in_words
from stockstan.inputs.config.shared_keys import PriorSpec
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.assessment import Assessment
from stockstan.models.options import is_set
from stockstan.models.parameters import (
    BOUNDS,
    SETS_THE_SCALE,
    FAtBound,
    ParameterAtBound,
    bound_warning,
    by_chosen_bound,
    f_at_bounds,
    f_bound_warning,
    parameters_at_bounds,
    priors_of,
    standard_errors,
)
from stockstan.models.priors import variable_name

SIZE = marked("Size of the stock")
_LONG = 0.8  # an index with values in this share of the years could hardly be longer
_VAGUE = ("uniform", "loguniform")


def scale_checks(fit: Assessment) -> Iterator[Check]:
    if fit.scale is None:
        return
    meaning = phrase(
        "The priors' share in it is {share:.2f}. At 0 the data alone set the size, and at 1 the "
        "priors alone.",
        share=fit.scale["prior_share"],
    )
    if fit.scale["from"] == "data":
        source = phrase("The size of the stock comes mainly from the data.")
        yield Check(SIZE, "pass", sentences(source, meaning))
        return
    finding = sentences(
        phrase("The data say too little about the size of the stock, so it rests on the priors."),
        meaning,
        phrase("Other priors would give another biomass, and other catch advice."),
        phrase("These data would help: {data:semicolons}.", data=_lacking(fit)),
    )
    yield Check(SIZE, "warn", finding)


def _lacking(fit: Assessment) -> Iterator[Message]:
    """What would tell the size and is not in the fit, the easiest to get first."""
    if MEAN_WEIGHT not in fit.stock.tables:
        yield phrase("the mean weight of a fish in the catch (`data.mean_weight`)")
    if not is_set(fit.stock.config, "fishing.selectivity"):
        yield phrase("selectivity by age (`fishing.selectivity`)")
    if not _knows_a_catchability(fit):
        yield phrase("an index with a known catchability (`priors.catchability`)")
    if _most_index_years(fit) < _LONG * fit.timeseries["year"].nunique():
        yield phrase("a longer index")
    yield phrase("catch at age for SAM or a VPA")


def _knows_a_catchability(fit: Assessment) -> bool:
    known = (key for key, prior in priors_of(fit).items() if prior.family not in _VAGUE)
    return any(ParameterId.parse(key).name == "catchability" for key in known)


def _most_index_years(fit: Assessment) -> int:
    rows = fit.tables["observations"]
    return max(rows[rows["kind"] == "index"].groupby("series")["year"].nunique(), default=0)


# The share of draws in the nearer half of the way from the median to the bound. It is 25% for a
# flat posterior and more for one that rises to the bound, but 21% for a normal one cut at 1 SD.
_CROWDED = 0.225
# The factor between the bound and the median of the draws' most extreme F. The jack mackerel,
# whose bound only trims its interval, is at about 1.2.
_F_HELD = 1.1
_HELD = 1.25  # the same for a parameter, or for one step's F
_NARROW = 2  # a prior whose bounds are within this factor states a value, and is meant to hold


def bound_checks(fit: Assessment) -> Iterator[Check]:
    if "standard_errors" in fit.tables:
        yield _search_bounds(fit)
    if priors_of(fit):
        yield _prior_bounds(fit)


def _prior_bounds(fit: Assessment) -> Check:
    name, own = marked("Prior bounds"), warnings_about(fit, "prior_bound")
    parameters, fs = parameters_at_bounds(fit), f_at_bounds(fit)
    groups = by_chosen_bound(parameters)
    causes = [_parameter_cause(held) for held in parameters if _parameter_decides(held)]
    causes += [_f_cause(held) for held in fs if _f_decides(held)]
    if causes:
        # The fit's warnings came from the same draws, in this order. The others stay warnings.
        deciding = [*map(_f_decides, fs), *(all(map(_parameter_decides, g)) for g in groups)]
        covered = tuple(compress(own, deciding)) if len(own) == len(deciding) else ()
        return Check(name, "fail", remedy(fit, *causes), covered)
    found = (*map(f_bound_warning, fs), *map(bound_warning, groups))
    said = max(own, found, key=len)  # an earlier release may have warned of more, or of fewer
    text = list(said) or [phrase("No chosen bound holds a parameter.")]
    if natural := {one.parameter.label: one.bound for one in parameters if one.is_natural}:
        at = _places(natural)
        text.append(phrase("At a natural limit, which is no fault: {places}.", places=at))
    return Check(name, "warn" if said else "pass", sentences(*text), own)


def _search_bounds(fit: Assessment) -> Check:
    name, own = marked("Bounds"), warnings_about(fit, "search_bound")
    errors = standard_errors(fit)["standard_error"]
    held = {key: fit.parameters[key]["estimate"] for key in errors.index[errors.isna()]}
    if not held:
        return Check(name, "pass", phrase("No bound of the search holds a parameter."))
    found = own or (phrase("Held by a bound of the search: {places}.", places=_places(held)),)
    if deciding := [f"`{key}`" for key in held if _range_decides(fit, key)]:
        cause = phrase(
            "A range under `priors` decides {keys}: move the bound, and the size of the stock or "
            "its reference points would follow. Check the bound's units and widen it.",
            keys=listed(deciding),
        )
        return Check(name, "fail", sentences(cause, *found), own)
    # It is a caution only where the fit's own warning has already made the verdict yellow.
    return Check(name, "warn" if own else "note", sentences(*found), own)


def _places(values: Mapping[str, float | None]) -> Message:
    at = [phrase("{name} at {value}", name=in_words(k), value=number(x)) for k, x in values.items()]
    return listed(at, semicolons=True)


def _range_decides(fit: Assessment, name: str) -> bool:
    kind = ParameterId.parse(name).name
    given = {variable_name(key): prior for key, prior in fit.stock.config.priors.items()}
    prior = given.get(name, given.get(kind))
    ends = isinstance(prior, PriorSpec) and (prior.uniform or prior.loguniform)
    return bool(kind in SETS_THE_SCALE and ends and ends[1] >= _NARROW * ends[0])


def _crowded(gaps: Floats) -> bool:
    return bool(np.mean(gaps <= np.median(gaps) / 2) >= _CROWDED)


def _parameter_decides(held: ParameterAtBound) -> bool:
    name, draws, prior = held.parameter.name, held.parameter.draws, held.parameter.prior
    assert prior is not None
    if held.is_natural or name not in SETS_THE_SCALE or prior.upper < _NARROW * prior.lower:
        return False
    close = 1 / _HELD < np.median(draws) / held.bound < _HELD
    # With no ceiling in the data the estimate is a share of the bound, however far below it lies.
    open_ended = (name, held.side) == ("ssb0", "upper")
    return (close or open_ended) and _crowded(np.abs(draws - held.bound))


def _f_decides(held: FAtBound) -> bool:
    nearest = held.gaps.min(axis=1)
    return np.median(nearest) < math.log(_F_HELD) and _crowded(nearest)


def _parameter_cause(held: ParameterAtBound) -> Message:
    return phrase(
        "The {side} of `priors.{name}`, {bound:number}, decides {parameter}, which is estimated at "
        "{estimate:number}: move the bound, and the size of the stock or its reference points "
        "would follow. Check the bound's units and widen it, or give a lognormal prior that you "
        "can defend.",
        side=BOUNDS[held.side],
        name=held.parameter.name,
        bound=held.bound,
        parameter=in_words(held.parameter.key),
        estimate=np.median(held.parameter.draws),
    )


def _f_cause(held: FAtBound) -> Message:
    low = marked(
        "F is pressed against its lower bound, {bound}, most of all by {catch}. So small a catch "
        "at that F forces a small stock: the bound, and not the data, sets the biomass. If that "
        "catch is right, lower the bound in `priors.fishing_mortality`."
    )
    high = marked(
        "F is pressed against its upper bound, {bound}, most of all by {catch}. So large a catch "
        "at that F forces a large stock: the bound, and not the data, sets the biomass. If that "
        "catch is right, raise the bound in `priors.fishing_mortality`."
    )
    template = low if held.side == "lower" else high
    return phrase(template, bound=held.rate, catch=_worst_catch(held))


def _worst_catch(held: FAtBound) -> Message:
    """Of the steps nearest the bound, the one whose catch pulls F hardest beyond it."""
    gaps = np.median(held.gaps, axis=0)
    near = held.steps.assign(gap=gaps)[gaps <= gaps.min() + math.log(_HELD)]
    pull = near["residual"] * (-1 if held.side == "lower" else 1)
    step = near.assign(pull=pull).sort_values(["pull", "gap"], ascending=[False, True]).iloc[0]
    year = int(step["year"])
    if held.monthly:
        return phrase("the catch in month {month} of {year}", month=int(step["month"]), year=year)
    return phrase("the catch of {year}", year=year)
