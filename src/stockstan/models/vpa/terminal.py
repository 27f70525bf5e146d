"""The three rules for F in the last year."""

import numpy as np

from stockstan.arrays import Bools, Floats
from stockstan.biology.per_recruit import MAX_F
from stockstan.models.vpa.cohorts import Cohorts

MIN_F = 1e-4

_TOLERANCE = 1e-11
_MAX_ITERATIONS = 3000


def free_count(rule: str, ages: int) -> int:
    """How many Fs the indices must determine."""
    return {"recent_mean": 0, "recent_selectivity": 1, "by_age": ages - 1}[rule]


def terminal_f(cohorts: Cohorts, rule: str, free: Floats) -> tuple[Floats, Bools]:
    """F at age from the free Fs, as (trial, free); and which trials reached the fixed point."""
    options = cohorts.options
    ratio = options.plus_group_f_ratio
    if rule == "by_age":
        return np.column_stack([free, ratio * free[:, -1]]), np.ones(len(free), bool)
    recent = cohorts.last(options.selectivity_years + 1)
    usable = recent.catch[:-1, -1] > 0

    def following(f: Floats, level: Floats) -> Floats:
        before = recent.back_calculate(f)[1][:, :-1]
        if rule == "recent_selectivity":
            return level * (before[:, usable] / before[:, usable, -1:]).mean(axis=1)
        f = before.mean(axis=1)
        if options.oldest_f is not None:
            f[:, -2] = options.oldest_f / ratio
        f[:, -1] = ratio * f[:, -2]
        return f

    f = np.ones((len(free), cohorts.catch.shape[1])) * (free if free.size else 0.5)
    moving = np.ones(len(f), bool)
    for _ in range(_MAX_ITERATIONS):
        new = np.clip(following(f[moving], free[moving]), 1e-9, MAX_F)
        change = np.abs(new / f[moving] - 1).max(axis=1)
        f[moving] = new
        moving[moving] = change > _TOLERANCE
        if not moving.any():
            break
    return f, ~moving
