"""FRA's type 2 rule and ICES's rb rule, as functions of arrays.

`years` rise one by one. `catch` and `index` have a value for each of them, and NaN where there is
none, so the index may start later than the catch, and end after it.
"""

from dataclasses import dataclass
from math import exp
from statistics import NormalDist

import numpy as np

from stockstan.core.arrays import Floats, Ints
from stockstan.errors import InputError
from stockstan.inputs.config.advice_keys import CatchChange
from stockstan.inputs.config.model_keys import IndexRule
from stockstan.inputs.text import listing

LAG = 2  # years from the last catch to the advice
RECENT, EARLIER = 2, 3  # how many index values the rb rule compares
TRIGGER_OF_LEAST = 1.4
_LEAST_VALUES = 5  # the rb rule's; an SD of fewer would say little either
_FRA_CATCH_YEARS, _ICES_CATCH_YEARS = 5, 3
ICES_CHANGE = CatchChange(down=30, up=20)


class Unusable(InputError):
    """Data that a rule cannot work on. `table` is `catch` or `indices`."""

    def __init__(self, message: str, table: str = "indices") -> None:
        super().__init__(message)
        self.table = table


@dataclass(frozen=True)
class Answer:
    """What both rules give."""

    year: int  # the first that the advice is for
    abc: float
    uncapped: float  # before the limit on its change
    start: float  # the catch that the rule multiplies
    start_years: Ints  # whose mean catch that is; none if it is the last advice
    last_index: float


@dataclass(frozen=True)
class Type2(Answer):
    """uncapped = beta x start x alpha."""

    normal: NormalDist  # of the index; `inv_cdf` gives the index at a level
    level: float  # D
    aav: float
    k: float  # NaN at or below the ban
    alpha: float  # exp(k (D - target)), or 0


@dataclass(frozen=True)
class Rb(Answer):
    """uncapped = start x ratio x safeguard x multiplier."""

    recent: float
    earlier: float
    ratio: float  # r
    trigger: float
    safeguard: float  # b


def apply_rule(
    keys: IndexRule, years: Ints, catch: Floats, index: Floats, last_advice: float | None = None
) -> Type2 | Rb:
    """The answer of the rule that `keys` names. Only ICES's rule uses `last_advice`."""
    if keys.rule == "ices_rb":
        return ices_rb(keys, years, catch, index, last_advice)
    return fra_type_2(keys, years, catch, index)


def fra_type_2(keys: IndexRule, years: Ints, catch: Floats, index: Floats) -> Type2:
    """The recent mean catch, moved by how far the index's level is from the target."""
    last = float(_values(index)[-1])
    reference = _reference(keys, years, index, _LEAST_VALUES)
    if reference.min() == reference.max():
        raise Unusable("the index is the same in every year, so the stock has no level.")
    normal = NormalDist(reference.mean(), reference.std(ddof=1))
    level, aav = normal.cdf(last), _aav(index)
    k, alpha = catch_factor(keys, level, aav)
    end = _last_catch(catch)
    year = int(years[end]) + LAG
    start, start_years = _mean_catch(years, catch, keys.catch_years or _FRA_CATCH_YEARS)
    uncapped = keys.beta * start * alpha
    abc = _capped(uncapped, catch[end], keys.catch_change, year) if level > keys.ban else 0.0
    return Type2(year, abc, uncapped, start, start_years, last, normal, level, aav, k, alpha)


def catch_factor(keys: IndexRule, level: float, aav: float) -> tuple[float, float]:
    """FRA's k and alpha at a level of the stock."""
    if level <= keys.ban:
        return np.nan, 0.0
    slope, below_limit, of_aav = keys.deltas
    shortfall = max(keys.limit_level - level, 0) / (level - keys.ban)
    k = slope + below_limit * (1 + aav**2) ** of_aav * shortfall
    return k, exp(k * (level - keys.target))


def ices_rb(
    keys: IndexRule, years: Ints, catch: Floats, index: Floats, last_advice: float | None = None
) -> Rb:
    """The last advice, moved by the index's trend and cut below its trigger.

    `last_advice` replaces that of `keys`. To use the rule again on later data, pass its last
    `abc`, and keep its first `trigger` in `keys`.
    """
    values = _values(index)
    recent, earlier = values[-RECENT:].mean(), values[-RECENT - EARLIER : -RECENT].mean()
    if earlier == 0:
        raise Unusable(
            f"the {EARLIER} values before the last {RECENT} are 0, so there is no trend."
        )
    trigger = keys.trigger or TRIGGER_OF_LEAST * float(_reference(keys, years, index, 1).min())
    if trigger == 0:
        raise Unusable(
            "its least value is 0, so the trigger would be 0 and never protect the stock. Give "
            "`index_rule.trigger`, or leave that year out of `index_rule.reference_years`."
        )
    year = int(years[_last_catch(catch)]) + LAG
    start, start_years = keys.last_advice if last_advice is None else last_advice, years[:0]
    if start is None:
        start, start_years = _mean_catch(years, catch, keys.catch_years or _ICES_CATCH_YEARS)
    last, ratio = float(values[-1]), float(recent / earlier)
    safeguard = min(1.0, last / trigger)
    abc = uncapped = start * ratio * safeguard * keys.multiplier
    if safeguard == 1:
        abc = _capped(uncapped, start, keys.catch_change or ICES_CHANGE, year)
    trend = float(recent), float(earlier), ratio
    return Rb(year, abc, uncapped, start, start_years, last, *trend, trigger, safeguard)


def _values(index: Floats) -> Floats:
    values = index[~np.isnan(index)]
    if len(values) < _LEAST_VALUES:
        message = f"the rule needs values in {_LEAST_VALUES} years, and there are {len(values)}."
        raise Unusable(f"it is too short: {message}")
    return values


def _reference(keys: IndexRule, years: Ints, index: Floats, least: int) -> Floats:
    """The values that the index is judged against."""
    used = ~np.isnan(index)
    if (span := keys.reference_years) is not None:
        used &= [year in span for year in years.tolist()]
    if used.sum() < least:
        raise Unusable(
            f"it has {used.sum()} values in `index_rule.reference_years`, and the rule needs "
            f"{least}."
        )
    return index[used]


def _aav(index: Floats) -> float:
    """The average annual variation, over the pairs of years that both have a value."""
    sums, steps = index[1:] + index[:-1], np.abs(np.diff(index))
    paired = ~np.isnan(sums)
    if not paired.any():
        raise Unusable("no two years in a row have a value, and the rule needs its yearly change.")
    # Two zeros in a row are no change.
    return float((2 * steps[paired] / np.where(sums > 0, sums, 1)[paired]).mean())


def _last_catch(catch: Floats) -> int:
    if not len(known := np.flatnonzero(~np.isnan(catch))):
        raise Unusable("no year has a catch.", "catch")
    return int(known[-1])


def _mean_catch(years: Ints, catch: Floats, count: int) -> tuple[float, Ints]:
    end = _last_catch(catch) + 1
    wanted = np.arange(years[end - 1] - count, years[end - 1]) + 1
    recent = catch[max(end - count, 0) : end]
    if len(recent) < count or np.isnan(recent).any():
        missing = np.setdiff1d(wanted, years[~np.isnan(catch)])
        raise Unusable(
            f"the rule starts from the mean catch of {wanted[0]}-{wanted[-1]}, and there is none "
            f"for {listing(missing)}. Give it, or lower `index_rule.catch_years`.",
            "catch",
        )
    return float(recent.mean()), wanted


def _capped(catch: float, before: float, change: CatchChange | None, year: int) -> float:
    if change is None or (change.years is not None and year not in change.years):
        return catch
    least = 0 if change.down is None else before * (1 - change.down / 100)
    most = np.inf if change.up is None else before * (1 + change.up / 100)
    return float(min(max(catch, least), most))
