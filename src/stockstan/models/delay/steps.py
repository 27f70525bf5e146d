"""What the general priors change in the steps of log F."""

import numpy as np

from stockstan.arrays import Floats
from stockstan.models.delay import guesses, presets
from stockstan.models.delay.design import Design
from stockstan.models.delay.parameters import is_general


def step_scales(design: Design) -> Floats:
    """Under the general priors a small fishery can change faster than one at its usual size."""
    log_catch = guesses.log_yearly_catch(design)
    shortfall = design.catches.weights @ log_catch - np.minimum(log_catch[1:], log_catch[:-1])
    return np.exp(presets.SMALL_CATCH_POWER * is_general(design.stock) * np.maximum(shortfall, 0))


def monthly_step_scales(design: Design) -> Floats:
    """Of the trend's steps from the third month. A yearly step's holds from July to June."""
    return np.pad(step_scales(design).repeat(12), 6, "edge")[2:]


def slope_kept(design: Design) -> float:
    """The share of the trend's slope that carries on to the next month."""
    return presets.SLOPE_KEPT if is_general(design.stock) else 1.0
