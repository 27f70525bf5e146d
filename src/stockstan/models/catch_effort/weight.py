"""The mean weight of the fish caught from a stock in equilibrium."""

import numpy as np
from scipy.special import hyp2f1

from stockstan.arrays import Floats
from stockstan.inputs.schema.delay import VonBertalanffy


def mean_weight_on_curve(total_mortality: Floats, curve: VonBertalanffy, age: float) -> Floats:
    """Beverton and Holt's yield integral from `age` on, for any length-weight exponent."""
    shape = total_mortality / curve.k
    still_to_grow = np.exp(-curve.k * (age - curve.t0))
    return curve.a * curve.length_inf**curve.b * hyp2f1(-curve.b, shape, shape + 1, still_to_grow)


def mean_weight_by_age(total_mortality: Floats, weights: Floats) -> Floats:
    """From the weights in the catch by age since recruitment; the last holds for older fish."""
    reaching = np.exp(-total_mortality[..., None] * np.arange(len(weights)))
    return reaching @ np.diff(weights, prepend=0)
