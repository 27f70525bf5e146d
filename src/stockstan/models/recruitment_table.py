"""Each year's recruits against their parents, draw by draw."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints
from stockstan.biology.recruitment import Curve
from stockstan.models.assessment import labelled, values_of


def recruitment_table(
    years: Ints,
    ssb: Floats,
    recruits: Floats,
    lag: int,
    curve: Curve | None,
    bias: Floats | float = 0.0,
    summarise: Callable[[Floats], pd.DataFrame] = values_of,
) -> pd.DataFrame:
    """Recruits `per_spawner`, and with a curve their log `deviation` from its median.

    `ssb` and `recruits` are (draw, year), and the log of the curve is `bias` above that median.
    The medians' own deviations would not do: they lie to one side where the stock's size is vague.
    """
    years, recruits = years[lag:], recruits[:, lag:]
    parents = ssb[:, : len(years)]
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {"per_spawner": recruits / parents}
        if curve is not None:
            found["deviation"] = np.log(recruits / curve[:, None].recruits(parents)) + bias
        values = summarise(np.stack(list(found.values()), axis=1))
    return labelled(values.where(np.isfinite(values)), quantity=list(found), year=years)
