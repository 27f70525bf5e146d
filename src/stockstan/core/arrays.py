"""What every layer shares about arrays."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def runs_of(numbers: Iterable[int]) -> list[list[int]]:
    """Rising years or ages, split at each gap."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [[number for _, number in run] for _, run in runs]


def spans_of(numbers: Iterable[int]) -> list[str]:
    """Such as "1970-1985" and "1990"."""
    return [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs_of(numbers)]
