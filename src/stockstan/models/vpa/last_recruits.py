"""`last_recruits`: the youngest age of the last year, assumed in place of the terminal rule's."""

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.biology.per_recruit import MAX_F
from stockstan.inputs.schema.vpa import RecentRecruits, Vpa
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note
from stockstan.models.vpa.cohorts import Cohorts

_KEY = "vpa.last_recruits"


def years_used(options: Vpa) -> int:
    return options.last_recruits.years if isinstance(options.last_recruits, RecentRecruits) else 0


def assume_last_recruits(cohorts: Cohorts, numbers: Floats, f: Floats) -> None:
    """Replace that one cell of (trial, year, age) arrays. No other cell follows from it."""
    rule, before = cohorts.options.last_recruits, slice(-years_used(cohorts.options) - 1, -1)
    if rule is None:
        return
    if isinstance(rule, RecentRecruits) and rule.f_years:
        f[:, -1, 0] = f[:, before, 0].mean(axis=1)
        numbers[:, -1, 0] = cohorts.catch[-1, 0] / _caught(cohorts, f[:, -1, 0])
        return
    recruits = numbers[:, before, 0].mean(axis=1) if isinstance(rule, RecentRecruits) else rule
    numbers[:, -1, 0] = recruits
    f[:, -1, 0] = _f_that_takes(cohorts, cohorts.catch[-1, 0] / numbers[:, -1, 0])


def check_last_recruits(stock: Stock, cohorts: Cohorts, years: Ints) -> list[Message]:
    rule, count = cohorts.options.last_recruits, years_used(cohorts.options)
    if rule is None:
        return []
    if not isinstance(rule, RecentRecruits):
        check_supply(stock, cohorts, rule)
    elif count >= len(years):
        raise stock.config_error(_KEY, f"must use fewer than the {len(years)} years of catch")
    elif rule.f_years and not (cohorts.catch[-1, 0] and cohorts.catch[-count - 1 : -1, 0].any()):
        message = (
            f"`f_years` needs a catch of the youngest age in {years[-1]} and in the {count} years "
            "before; use `mean_years`, or give a number"
        )
        raise stock.config_error(_KEY, message)
    return [
        note(
            "last_recruits",
            "The recruits of {year} are not estimated: they follow from `vpa.last_recruits`.",
            year=years[-1],
        )
    ]


def check_supply(stock: Stock, cohorts: Cohorts, recruits: float) -> None:
    if (catch := cohorts.catch[-1, 0]) >= recruits * _caught(cohorts, np.array(MAX_F)):
        message = (
            f"{recruits:.6g} recruits cannot supply the last year's catch of {catch:.6g} at that "
            f"age (both in `units.numbers`: {stock.config.units.numbers})"
        )
        raise stock.config_error(_KEY, message)


def _caught(cohorts: Cohorts, f: Floats) -> Floats:
    m = cohorts.m[-1, 0]
    if cohorts.options.catch_equation == "pope":
        return -np.expm1(-f) * np.exp(-m / 2)
    return -np.expm1(-f - m) * f / (f + m)


def _f_that_takes(cohorts: Cohorts, share: Floats) -> Floats:
    """By bisection to the last digit, as the search differentiates it; MAX_F if none is enough."""
    f, step = np.zeros_like(share), MAX_F
    for _ in range(60):
        step /= 2
        f += step * (_caught(cohorts, f + step) <= share)
    return f
