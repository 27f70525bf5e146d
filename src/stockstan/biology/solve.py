"""Many one-dimensional problems solved at once, such as one for each posterior draw.

A function here takes an array and returns one of the same shape, element by element. Unlike
scipy.optimize.elementwise, these keep the shape fixed, so that functions can close over arrays
by draw and age.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from stockstan.core.arrays import Bools, Floats

Elementwise = Callable[[Floats], Floats]

_GOLDEN = (3 - 5**0.5) / 2


def find_root(
    function: Elementwise, lower: ArrayLike, upper: ArrayLike, tolerance: float = 1e-10
) -> Floats:
    """Where a function crosses zero, to a relative tolerance, by Chandrupatla's (1997) method.

    Where the ends have the same sign, this returns the end at which the function is nearer zero.
    """
    a, b = np.asarray(lower, float), np.asarray(upper, float)
    a, b, fa, fb = np.broadcast_arrays(a, b, function(a + 0 * b), function(b + 0 * a))
    root = np.where(np.abs(fa) <= np.abs(fb), a, b)
    searching = np.sign(fa) * np.sign(fb) < 0
    step = np.full(a.shape, 0.5)
    for _ in range(200):
        if not searching.any():
            break
        x = np.where(searching, a + step * (b - a), root)
        fx = function(x)
        same = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        root = np.where(searching, np.where(np.abs(fa) < np.abs(fb), a, b), root)
        with np.errstate(all="ignore"):
            least = (tolerance * np.abs(root) + 1e-300) / np.abs(b - a)
            searching = searching & (least < 0.5) & (fx != 0)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
            smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            inside = np.clip(np.where(smooth, quadratic, 0.5), least, 1 - least)
            step = np.where(searching, inside, 0)
    return root


def last_true(holds: Callable[[Floats], Bools], lower: ArrayLike, upper: ArrayLike) -> Floats:
    """The greatest value at which a condition, true at `lower`, still holds. It may jump there."""
    low, high = np.asarray(lower, float), np.asarray(upper, float)
    for _ in range(40):
        middle = (low + high) / 2
        inside = holds(middle)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


def maximise(
    function: Elementwise, lower: ArrayLike, upper: ArrayLike, grid: int = 8, steps: int = 20
) -> Floats:
    """Where a function is greatest, either end included.

    The best of a `grid` of points is refined by `steps` golden sections and one parabola. A jump
    is only found to 0.62^steps of a grid cell: make it an end of the range instead.
    """
    low, high = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    points = np.linspace(low, high, grid)
    values = np.stack([function(point) for point in points])
    points = np.stack([np.broadcast_to(point, values.shape[1:]) for point in points])
    best = values.argmax(axis=0)
    around = np.stack([np.maximum(best - 1, 0), best, np.minimum(best + 1, grid - 1)])
    a, b, c = np.take_along_axis(points, around, axis=0)
    fa, fb, fc = np.take_along_axis(values, around, axis=0)
    for _ in range(steps):
        right = c - b > b - a
        x = b + _GOLDEN * (np.where(right, c, a) - b)
        fx = function(x)
        better = fx > fb
        # The worse of the two inner points becomes an end of the bracket.
        end, f_end = np.where(better, b, x), np.where(better, fb, fx)
        b, fb = np.where(better, x, b), np.where(better, fx, fb)
        left_end = right == better
        a, fa = np.where(left_end, end, a), np.where(left_end, f_end, fa)
        c, fc = np.where(left_end, c, end), np.where(left_end, fc, f_end)
    with np.errstate(all="ignore"):
        p, q = (b - a) * (fb - fc), (b - c) * (fb - fa)
        vertex = b - ((b - a) * p - (b - c) * q) / (2 * (p - q))
    vertex = np.where((vertex > a) & (vertex < c), vertex, b)
    return np.where(function(vertex) > fb, vertex, b)
