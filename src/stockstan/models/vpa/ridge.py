"""The ridge penalty on the last year's F."""

import numpy as np

from stockstan.arrays import Floats
from stockstan.inputs.schema.vpa import Vpa
from stockstan.models.age_structured.biology import by_age
from stockstan.models.vpa.selectivity import mean_selectivity, selectivity, tied_f


def penalty_terms(f: Floats, options: Vpa) -> Floats:
    """As (trial, age): their squares add up to the penalty. `f` ends with the last catch."""
    distance, before = f[:, -1], f[:, -options.selectivity_years - 1 : -1]
    if options.ridge and options.ridge_towards == "recent_f":
        distance = distance - tied_f(before, options).mean(axis=1)
    elif options.ridge and options.ridge_towards == "recent_selectivity":
        distance = selectivity(f[:, -1:], options)[:, 0] - mean_selectivity(before, options)
    return distance * np.sqrt(by_age(options.ridge_weights, f.shape[-1]))
