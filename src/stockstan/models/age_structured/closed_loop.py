"""What SAM and the VPA share in a closed loop: a year's records, and the outline of a refit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import AT_AGE, Schedule
from stockstan.core.arrays import Floats
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.population import AgeHarvest, AgePopulation
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, point_value
from stockstan.models.extend import Observations
from stockstan.models.interface import Estimate

_COLUMN = pd.Index(VALUE_COLUMNS[:1])
_NO_TABLE = pd.DataFrame(columns=["year", "quantity", *VALUE_COLUMNS])


def life_in(harvest: AgeHarvest) -> Schedule:
    """The biology of a single run's year, as (year, age)."""
    own = harvest.state.schedule
    arrays = {name: np.reshape(getattr(own, name), (1, -1)) for name in AT_AGE}
    return Schedule(**arrays, pope=own.pope, plus_group=own.plus_group)


def recorded(
    harvest: AgeHarvest, caught: Floats, indices: Floats, expected: Floats
) -> Observations:
    """The total catch and the mean weight follow from the observed numbers that were `caught`."""
    state, life = harvest.state, harvest.state.schedule
    to_units = 1 / state.population.history.config.units.biomass_factor
    total, count = np.nansum(caught * life.catch_weight), np.nansum(caught)
    at_age = {
        "catch_at_age": caught,
        "weight_at_age": life.weight * to_units,
        "catch_weight_at_age": life.catch_weight * to_units,
        "maturity_at_age": life.maturity,
    }
    mean_weight = total / count * to_units if count > 0 else np.nan
    stocked = state.hatchery / max(harvest.recruits[0], 1e-300)
    return Observations(
        state.year, np.array([total]), indices, expected, mean_weight, at_age, stocked
    )


@dataclass(frozen=True)
class Outline(Assessment):
    """It has its estimates by quantity only, which saves a third of the time of a VPA's refit."""

    estimates: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def series(self, quantity: str) -> pd.DataFrame:
        return self.estimates[quantity]


def outline(found: Estimate, centre: History) -> Assessment:
    """The estimates that can make a verdict red. `centre` is their one draw."""
    stocks, years = AgePopulation.of_draws(centre), pd.Index(found.years, name="year")
    points = {"f_current": centre.mean_f(centre.current_f)}
    if (best := stocks.msy_f_multiplier()) is not None:
        points |= {"msy": stocks.equilibrium(best).catch, "k": stocks.equilibrium(0 * best).biomass}
    return Outline(
        stock=found.stock,
        timeseries=_NO_TABLE,
        estimates={name: pd.DataFrame(x[:1].T, years, _COLUMN) for name, x in found.series.items()},
        parameters={},
        reference_points={name: point_value(x[0]) for name, x in points.items()},
        converged=found.converged,
        warnings=found.warnings,
    )
