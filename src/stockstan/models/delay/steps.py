"""What the general priors change in the steps of log F."""

import numpy as np

from stockstan.arrays import Floats
from stockstan.models.delay import guesses
from stockstan.models.delay.design import Design


def step_scales(design: Design) -> Floats:
    """Under the general priors a small fishery can change faster than one at its usual size."""
    log_catch = guesses.log_yearly_catch(design)
    shortfall = design.catches.weights @ log_catch - np.minimum(log_catch[1:], log_catch[:-1])
    return np.exp(design.preset.small_catch_power * np.maximum(shortfall, 0))


def monthly_step_scales(design: Design) -> Floats:
    """Of the trend's steps from the third month. A yearly step's holds from July to June."""
    return np.pad(step_scales(design).repeat(12), 6, "edge")[2:]
