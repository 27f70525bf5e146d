"""Many runs of a projection, summarised."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from stockstan.advice.projection import Projector, Scenario, Year
from stockstan.arrays import Floats

QUANTILES = (0.05, 0.95, 0.5)
COLUMNS = ["year", "quantity", "estimate", "lower", "upper", "median"]


def spread(runs: Floats) -> tuple[float, ...]:
    """The mean, the ends of the 90% interval, and the median."""
    ordered = np.sort(runs)  # several times faster than np.quantile, with the same answer
    place = np.multiply(QUANTILES, len(runs) - 1)
    below, above = ordered[place.astype(int)], ordered[np.ceil(place).astype(int)]
    return float(runs.mean()), *(below + (above - below) * (place % 1)).tolist()


def projection_table(
    projector: Projector, scenarios: Sequence[Scenario], levels: Mapping[str, Floats]
) -> pd.DataFrame:
    """A row a scenario, year and quantity. A probability has only an `estimate`."""
    by_run = {name: projector.futures.by_run(level) for name, level in levels.items()}
    rows = [
        (scenario.name, year.year, *row, scenario.beta, scenario.catch, scenario.hatchery)
        for scenario in scenarios
        for year in projector.run(scenario)
        for row in _rows(year, by_run)
    ]
    table = pd.DataFrame(rows, columns=["scenario", *COLUMNS, "beta", "fixed_catch", "hatchery"])
    table["hatchery"] &= projector.hatchery > 0
    return table.astype({"beta": float, "fixed_catch": float})


def _rows(year: Year, levels: Mapping[str, Floats]) -> list[tuple[object, ...]]:
    names = ("catch", "ssb", "biomass", "recruits", "fishing_mortality")
    runs = {name: getattr(year.harvest, name) for name in names}
    runs["exploitation_rate"] = runs["catch"] / np.maximum(runs["biomass"], 1e-300)
    events = {f"p_above_{name}": runs["ssb"] > level for name, level in levels.items()}
    if year.wanted_catch is not None:
        events["p_catch_taken"] = runs["catch"] >= 0.999 * year.wanted_catch
    return [
        *((name, *spread(values)) for name, values in runs.items()),
        *(
            (name, float(happens.mean()), np.nan, np.nan, np.nan)
            for name, happens in events.items()
        ),
    ]


def by_year(projection: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """One quantity's `estimate`, with a row a scenario and a column a year."""
    rows = projection[projection["quantity"] == quantity]
    table = rows.pivot(index="scenario", columns="year", values="estimate")
    return table.reindex(rows["scenario"].unique())
