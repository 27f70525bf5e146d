"""The last year's F at age: its rules, selectivity, assumed recruits and the ridge penalty."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan.biology.per_recruit import MAX_F
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message, note
from stockstan.inputs.config.model_keys import RecentRecruits, Vpa
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.biology import by_age
from stockstan.models.vpa.cohorts import Cohorts

MIN_F = 1e-4
_TOLERANCE = 1e-11
_MAX_ITERATIONS = 3000
_RECRUITS_KEY = "vpa.last_recruits"


@dataclass(frozen=True)
class Terminal:
    cohorts: Cohorts
    rule: str

    def f(self, free: Floats) -> tuple[Floats, Bools]:
        """F at age from the free Fs, as (trial, free); and which trials reached the fixed point."""
        if self.rule == "by_age":
            oldest = self.cohorts.options.plus_group_f_ratio * free[:, -1]
            return np.column_stack([free, oldest]), np.ones(len(free), bool)
        if self.rule == "fixed_selectivity":
            selectivity, settled = self._selectivity
            return free * selectivity / selectivity.max(), np.full(len(free), settled)
        if self.rule == "recent_selectivity":
            return self._fixed_point(self._recent_selectivity, free)
        return self._fixed_point(self._recent_mean, np.full((len(free), 1), 0.5))

    @cached_property
    def _recent(self) -> Cohorts:
        return self.cohorts.last(self.cohorts.options.selectivity_years + 1)

    @cached_property
    def _selectivity(self) -> tuple[Floats, bool]:
        """The given selectivity, or else an untuned VPA's F; and whether that is to be trusted."""
        if (given := self.cohorts.options.selectivity) is not None:
            return by_age(given, self.cohorts.last_width), True
        (f,), (settled,) = Terminal(self.cohorts, "recent_mean").f(np.empty((1, 0)))
        return f, bool(settled and MIN_F < f.max() < MAX_F)

    def _recent_selectivity(self, before: Floats, level: Floats) -> Floats:
        mean = mean_selectivity(before, self.cohorts.options)
        return level * mean / mean[:, -1:]

    def _recent_mean(self, before: Floats, level: Floats) -> Floats:
        f, options = before.mean(axis=1), self.cohorts.options
        if options.oldest_f is not None:
            f[:, -2] = options.oldest_f / options.plus_group_f_ratio
        f[:, -1] = options.plus_group_f_ratio * f[:, -2]
        return f

    def _fixed_point(
        self, following: Callable[[Floats, Floats], Floats], level: Floats
    ) -> tuple[Floats, Bools]:
        """`following` gives the last year's F from that of the years before, which depend on it."""
        ages = self.cohorts.last_width
        f, moving = level * np.ones(ages), np.ones(len(level), bool)
        for _ in range(_MAX_ITERATIONS):
            before = self._recent.back_calculate(f[moving])[1][:, :-1, :ages]
            new = np.clip(following(before, level[moving]), 1e-9, MAX_F)
            change = np.abs(new / f[moving] - 1).max(axis=1)
            f[moving] = new
            moving[moving] = change > _TOLERANCE
            if not moving.any():
                break
        return f, ~moving


def tied_f(f: Floats, options: Vpa, widths: Ints | None = None) -> Floats:
    """F as (trial, year, age), with F[A] = alpha F[A-1] exactly, which Pope's own F misses.

    `widths` are the numbers of ages that the years have, if not all.
    """
    if widths is None:
        return np.concatenate([f[..., :-1], options.plus_group_f_ratio * f[..., -2:-1]], axis=-1)
    years, tied = np.arange(len(widths)), f * (np.arange(f.shape[-1]) < widths[:, None])
    tied[:, years, widths - 1] = options.plus_group_f_ratio * f[:, years, widths - 2]
    return tied


def selectivity(f: Floats, options: Vpa, widths: Ints | None = None) -> Floats:
    """Each year's tied F at age over its `selectivity_scale`; 0 where that scale is 0."""
    tied = tied_f(f, options, widths)
    match options.selectivity_scale:
        case "oldest":
            scale = tied[:, np.arange(f.shape[1]), -1 if widths is None else widths - 1]
        case "greatest":
            scale = tied.max(axis=-1)
        case "sum":
            scale = tied.sum(axis=-1)
        case "none":
            return tied
    return tied / np.where(scale > 0, scale, np.inf)[..., None]


def mean_selectivity(f: Floats, options: Vpa) -> Floats:
    """Over the years that have one, as (trial, age)."""
    each = selectivity(f, options)
    return each.sum(axis=1) / each.any(axis=-1).sum(axis=1, keepdims=True)


def free_count(rule: str, ages: int) -> int:
    """How many Fs the indices must determine."""
    return {"recent_mean": 0, "by_age": ages - 1}.get(rule, 1)


def recruit_years(options: Vpa) -> int:
    return options.last_recruits.years if isinstance(options.last_recruits, RecentRecruits) else 0


def assume_last_recruits(cohorts: Cohorts, numbers: Floats, f: Floats) -> None:
    """Replace that one cell of (trial, year, age) arrays. No other cell follows from it."""
    rule, before = cohorts.options.last_recruits, slice(-recruit_years(cohorts.options) - 1, -1)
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
    rule, count = cohorts.options.last_recruits, recruit_years(cohorts.options)
    if rule is None:
        return []
    if not isinstance(rule, RecentRecruits):
        check_supply(stock, cohorts, rule)
    elif count >= len(years):
        raise stock.config_error(
            _RECRUITS_KEY, f"must use fewer than the {len(years)} years of catch"
        )
    elif rule.f_years and not (cohorts.catch[-1, 0] and cohorts.catch[-count - 1 : -1, 0].any()):
        message = (
            f"`f_years` needs a catch of the youngest age in {years[-1]} and in the {count} years "
            "before; use `mean_years`, or give a number"
        )
        raise stock.config_error(_RECRUITS_KEY, message)
    assumed = note(
        "last_recruits",
        "The recruits of {year} are not estimated: they follow from `vpa.last_recruits`.",
        year=years[-1],
    )
    return [assumed]


def check_supply(stock: Stock, cohorts: Cohorts, recruits: float) -> None:
    if (catch := cohorts.catch[-1, 0]) >= recruits * _caught(cohorts, np.array(MAX_F)):
        message = (
            f"{recruits:.6g} recruits cannot supply the last year's catch of {catch:.6g} at that "
            f"age (both in `units.numbers`: {stock.config.units.numbers})"
        )
        raise stock.config_error(_RECRUITS_KEY, message)


def penalty_terms(f: Floats, options: Vpa) -> Floats:
    """As (trial, age): their squares add up to the penalty. `f` ends with the last catch."""
    distance, before = f[:, -1], f[:, -options.selectivity_years - 1 : -1]
    if options.ridge and options.ridge_towards == "recent_f":
        distance = distance - tied_f(before, options).mean(axis=1)
    elif options.ridge and options.ridge_towards == "recent_selectivity":
        distance = selectivity(f[:, -1:], options)[:, 0] - mean_selectivity(before, options)
    return distance * np.sqrt(by_age(options.ridge_weights, f.shape[-1]))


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
