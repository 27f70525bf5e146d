"""Does a bound of a prior only trim an interval, or does it decide the answer?"""

import calendar
import math
import re
from collections.abc import Iterator

import numpy as np

from stockstan.arrays import Floats
from stockstan.checks.check import Check, remedy, some, worded_by
from stockstan.checks.wording import readable_warnings
from stockstan.formats import number
from stockstan.inputs.schema.priors import PriorSpec
from stockstan.models.assessment import Assessment
from stockstan.models.f_bounds import Lean, lean_warning, leans
from stockstan.models.parameters import priors_of, standard_errors
from stockstan.models.prior_bounds import SETS_THE_SCALE, Pile, piles, warned_piles
from stockstan.models.sampled import variable_name
from stockstan.quantities import in_words

# The share of draws in the nearer half of the way from the median to the bound. It is 25% for a
# flat posterior and more for one that rises to the bound, but 21% for a normal one cut at 1 SD.
_CROWDED = 0.225
# The factor between the bound and the median of the draws' most extreme F. The jack mackerel,
# which only leans on its bound, is at about 1.2.
_F_HELD = 1.1
_HELD = 1.25  # the same for a parameter, or for one step's F
_NARROW = 2  # a prior whose bounds are within this factor states a value, and is meant to hold
_WARNINGS = ("The search ended on a bound for ", "These SDs have run to zero: ")  # how they begin
_ENDED = _WARNINGS[0]


def bound_checks(fit: Assessment) -> Iterator[Check]:
    if "standard_errors" in fit.tables:
        yield _search_bounds(fit)
    if not priors_of(fit):
        return
    found, leaning = piles(fit), leans(fit)
    decided = {lean_warning(lean): _lean_decides(lean) for lean in leaning}
    decided |= {text: all(map(_pile_decides, own)) for text, own in warned_piles(found).items()}
    deciding = [_pile_cause(pile) for pile in found if _pile_decides(pile)]
    deciding += [_lean_cause(lean) for lean in leaning if _lean_decides(lean)]
    if deciding:
        covered = tuple(warning for warning, decides in decided.items() if decides)
        yield Check("Prior bounds", "fail", remedy(fit, " ".join(deciding)), covered)
        return
    text = " ".join(decided) or "No chosen bound holds a parameter."
    if natural := [_place(pile) for pile in found if pile.is_natural]:
        text += f" At a natural limit, which is no fault: {some(natural)}."
    yield Check("Prior bounds", "warn" if decided else "pass", text, tuple(decided))


def _search_bounds(fit: Assessment) -> Check:
    errors, warnings = standard_errors(fit)["standard_error"], readable_warnings(fit)
    held = {name: fit.parameters[name]["estimate"] for name in errors.index[errors.isna()]}
    places = {name: f"{in_words(name)} at {number(value)}" for name, value in held.items()}
    if deciding := [name for name in held if _range_decides(fit, name)]:
        text = (
            f"A range under `priors` decides {some(places[name] for name in deciding)}: move the "
            "bound, and the size of the stock or its reference points would follow. Check the "
            "bound's units and widen it."
        )
        own = tuple(warning for warning in warnings if warning.startswith(_ENDED))
        rest = [_without(warning, deciding) for warning in own]
        return Check("Bounds", "fail", " ".join(filter(None, [text, *rest])), own)
    if not held:
        return Check("Bounds", "pass", "No bound of the search holds a parameter.")
    text = f"Held by a bound of the search: {some(places.values())}."
    # It is a caution only where the fit's own warning has already made the verdict yellow.
    warned = worded_by(Check("Bounds", "warn", text), warnings, *_WARNINGS)
    return warned if warned.covers else Check("Bounds", "note", text)


def _without(warning: str, names: list[str]) -> str:
    """What a warning of the search's bounds says of other parameters than these, if anything."""
    for name in names:
        item = rf"{re.escape(in_words(name))} at [-+\d.e]*\d"
        warning = re.sub(f"{item}, |, {item}|{item}", "", warning)
    return "" if warning.startswith(f"{_ENDED}.") else warning


def _range_decides(fit: Assessment, name: str) -> bool:
    kind = name.partition("[")[0]
    given = {variable_name(key): prior for key, prior in fit.stock.config.priors.items()}
    prior = given.get(name, given.get(kind))
    ends = isinstance(prior, PriorSpec) and (prior.uniform or prior.loguniform)
    return bool(kind in SETS_THE_SCALE and ends and ends[1] >= _NARROW * ends[0])


def _crowded(gaps: Floats) -> bool:
    return bool(np.mean(gaps <= np.median(gaps) / 2) >= _CROWDED)


def _pile_decides(pile: Pile) -> bool:
    name, draws, prior = pile.parameter.name, pile.parameter.draws, pile.parameter.prior
    assert prior is not None
    if pile.is_natural or name not in SETS_THE_SCALE or prior.upper < _NARROW * prior.lower:
        return False
    close = 1 / _HELD < np.median(draws) / pile.bound < _HELD
    # With no ceiling in the data the estimate is a share of the bound, however far below it lies.
    open_ended = (name, pile.side) == ("ssb0", "upper")
    return (close or open_ended) and _crowded(np.abs(draws - pile.bound))


def _lean_decides(lean: Lean) -> bool:
    nearest = lean.gaps.min(axis=1)
    return np.median(nearest) < math.log(_F_HELD) and _crowded(nearest)


def _pile_cause(pile: Pile) -> str:
    estimate = number(np.median(pile.parameter.draws))
    return (
        f"The {pile.side} bound of `priors.{pile.parameter.name}`, {number(pile.bound)}, decides "
        f"{in_words(pile.parameter.label)}, which is estimated at {estimate}: "
        "move the bound, and the size of the stock or its reference points would follow. Check "
        "the bound's units and widen it, or give a lognormal prior that you can defend."
    )


def _lean_cause(lean: Lean) -> str:
    size, move = ("small", "lower") if lean.side == "lower" else ("large", "raise")
    return (
        f"F is pressed against its {lean.side} bound, {lean.bound:g} a {lean.step}, most of all "
        f"by the catch of {_culprit(lean)}. So {size} a catch at that F forces a {size} stock: "
        f"the bound, and not the data, sets the biomass. If that catch is right, {move} the bound "
        "in `priors.fishing_mortality`."
    )


def _culprit(lean: Lean) -> str:
    """Of the steps nearest the bound, the one whose catch pulls F hardest beyond it."""
    gaps = np.median(lean.gaps, axis=0)
    near = lean.steps.assign(gap=gaps)[gaps <= gaps.min() + math.log(_HELD)]
    pull = near["residual"] * (-1 if lean.side == "lower" else 1)
    step = near.assign(pull=pull).sort_values(["pull", "gap"], ascending=[False, True]).iloc[0]
    month = f"{calendar.month_name[int(step['month'])]} " if lean.step == "month" else ""
    return f"{month}{int(step['year'])}"


def _place(pile: Pile) -> str:
    return f"{in_words(pile.parameter.label)} at {number(pile.bound)}"
