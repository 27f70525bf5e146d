"""The named random streams of one seed. The sampler and the bootstraps use the bare seed.

A stream's number is a part of its results, so never change one.
"""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    PREDICTIVE = 1
    WARM_UP = 2
    RECRUITMENT_BOOTSTRAP = 2  # of a VPA, which has no warm-up
    CATCHABILITY = 3
    HINDCAST = 4
    LIKELIHOOD = 5  # the jittered starts, and the draws about the maximum
    FORECAST = 7
    PROJECTION = 101
    MSY = 102
    ICES_POINTS = 110
    CLOSED_LOOP = 120

    def of(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self.value])
