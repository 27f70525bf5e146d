"""The harvest control rule."""

import numpy as np
from numpy.typing import ArrayLike

from stockstan.arrays import Floats


def share_of_target(ssb: ArrayLike, limit: ArrayLike, ban: ArrayLike) -> Floats:
    """The share of the target F allowed: 0 up to the ban, 1 from the limit, a line between.

    Where the ban is not below the limit, the rule is a step at the ban.
    """
    above, width = np.subtract(ssb, ban), np.subtract(limit, ban)
    if np.min(width) > 0:  # as it nearly always is, and this way is twice as fast
        return np.clip(above / width, 0, 1)
    return np.where(width > 0, np.clip(above / np.where(width > 0, width, 1), 0, 1), above >= 0)
