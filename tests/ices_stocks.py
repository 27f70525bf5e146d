"""A simulated stock whose recruits lie on a hockey stick, so its long run can be worked out."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from aged_stocks import AGES, MATURITY, WEIGHT, YEARS, M, fit, frame, stock_of

from stockstan.workflows.advice import advise_again

SLOPE, BREAK = 2.5, 400.0
SELECTIVITY = np.array([0.3, 0.8, 1.3, 1.3, 1.3])  # its mean is 1
LANDED = np.array([0.2, 0.7, 1, 1, 1])
ADOPTED = {"blim": 300, "btrigger": 450, "f_msy": 0.3}


def caught(f):
    """Pope's share of the fish."""
    return (1 - np.exp(-f)) * np.exp(-M / 2)


def a_year_older(numbers, f):
    alive = numbers * np.exp(-f - M)
    return np.array([0, *alive[:-2], alive[-2] + alive[-1]])


@cache
def truth(sd=0.0):
    """Heavy fishing takes it below the break point in the middle years."""
    f = np.outer(np.r_[[0.2] * 5, [1.0] * 7, [0.2] * 5, [0.4] * 3], SELECTIVITY)
    errors = np.exp(np.random.default_rng(1).normal(0, sd, len(YEARS)))
    numbers = [np.array([1000.0, 600, 300, 200, 200])]
    for year in range(1, len(YEARS)):
        recruits = SLOPE * min(numbers[-1] @ (WEIGHT * MATURITY), BREAK) * errors[year]
        numbers.append(np.r_[recruits, a_year_older(numbers[-1], f[year - 1])[1:]])
    return SimpleNamespace(numbers=np.array(numbers), f=f, catch=np.array(numbers) * caught(f))


@cache
def fitted(sd=0.0):
    landed = {"landed_share_at_age": frame(np.tile(LANDED, (len(YEARS), 1)))}
    return fit(stock_of(truth(sd), tables=landed))


def advised(points, sd=0.0, **projection):
    """Advice for 2021. Recruits stay at those of 2019, so without `sd` every run is the same."""
    usual = {"rule": "ices", "years": 3, "runs": 20, "recruits": {"resample": 2019}}
    overrides = {"reference_points.ices": points, "projection": usual | projection}
    return advise_again(fitted(sd), overrides)


def equilibrium(f):
    """The SSB and landings at a mean F, age by age."""
    z = f * SELECTIVITY + M
    alive = np.exp(-np.r_[0, z[:-1].cumsum()])
    alive[-1] /= 1 - np.exp(-z[-1])
    per_recruit = alive @ (WEIGHT * MATURITY)
    recruits = SLOPE * BREAK if SLOPE * per_recruit >= 1 else 0.0
    return recruits * per_recruit, recruits * alive @ (caught(f * SELECTIVITY) * WEIGHT * LANDED)


def forecast(f):
    """With 2020 at the recent F of 0.4: the SSB and catch of 2021 at this F, and the next SSB."""
    numbers, recruits = truth().numbers[-1], np.eye(len(AGES))[0] * truth().numbers[-1, 0]
    for _ in (2020, 2021):
        numbers = a_year_older(numbers, 0.4 * SELECTIVITY) + recruits
    left = a_year_older(numbers, f * SELECTIVITY) + recruits
    return SimpleNamespace(
        ssb=numbers @ (WEIGHT * MATURITY),
        catch=numbers @ (caught(f * SELECTIVITY) * WEIGHT),
        landings=numbers @ (caught(f * SELECTIVITY) * WEIGHT * LANDED),
        next_ssb=left @ (WEIGHT * MATURITY),
    )
