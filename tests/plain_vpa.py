"""The jack mackerel's tuned VPA, cell by cell and with none of stockstan's code."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize

M, ALPHA = 0.5, 0.3
AGE_OF = {"s1": 1, "t1": 1, "d1": 1, "d2": 2, "d3p": 3}  # in weight; the rest count age 0
NEW_CATCHABILITY = {"d1": 2008, "d2": 2008}


def numbers_from(catch, f):
    return catch * (f + M) / f / (1 - np.exp(-f - M))


def f_that_leaves(survivors, catches, ratios):
    def excess(f):
        each = zip(catches, ratios, strict=True)
        return sum(numbers_from(c, r * f) * np.exp(-r * f - M) for c, r in each) - survivors

    return brentq(excess, 1e-6, 30)


def back_calculate(catch, last_f):
    f = np.zeros(catch.shape)
    f[-1] = [*last_f, ALPHA * last_f[2]]
    for y in reversed(range(len(catch) - 1)):
        later = numbers_from(catch[y + 1], f[y + 1])
        oldest = f_that_leaves(later[3], catch[y, 2:], [1, ALPHA])
        young = [f_that_leaves(later[a + 1], [catch[y, a]], [1]) for a in (0, 1)]
        f[y] = [*young, oldest, ALPHA * oldest]
    return numbers_from(catch, f), f


@cache
def jack_mackerel(folder):
    """Numbers and F, by year and age."""
    catch, weight = (
        pd.read_csv(folder / name, index_col=0).T.to_numpy() for name in ("caa.csv", "waa.csv")
    )
    indices = pd.read_csv(folder / "indices.csv", index_col=0)
    n = len(indices)

    def minus_log_likelihood(log_f):
        numbers, total = back_calculate(catch[-n:], np.exp(log_f))[0], 0
        for name, index in indices.items():
            measured = (numbers * weight[-n:])[:, AGE_OF[name]] if name in AGE_OF else numbers[:, 0]
            ratios, late = (
                np.log(index.to_numpy() / measured),
                index.index >= NEW_CATCHABILITY.get(name, 0),
            )
            squares = sum(len(r) * r.var() for r in (ratios[late], ratios[~late]) if len(r))
            total += n / 2 * np.log(squares / n)
        return total

    best = minimize(minus_log_likelihood, np.log([0.5, 0.5, 0.5]))
    return back_calculate(catch, np.exp(best.x))
