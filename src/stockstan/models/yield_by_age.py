"""The yield curve, divided among the ages."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockstan.arrays import Floats


def yield_by_age(curve: pd.DataFrame, per_recruit: Floats, ages: Sequence[str]) -> pd.DataFrame:
    """Share each row of `yield_curve` in proportion to the yield per recruit, as (row, age).

    So the ages add up to the curve, which a posterior's medians by age would not.
    """
    shares = per_recruit / np.maximum(per_recruit.sum(axis=1, keepdims=True), 1e-300)
    return pd.DataFrame(
        {
            "fishing_mortality": np.repeat(curve["fishing_mortality"].to_numpy(), len(ages)),
            "age": np.tile(ages, len(curve)),
            "estimate": (curve[["estimate"]].to_numpy() * shares).ravel(),
        }
    )
