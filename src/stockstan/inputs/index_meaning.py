"""What an index measures, when, and to what power: its settings, with each model's defaults.

A model refuses beforehand the settings that it cannot honour.
"""

from collections.abc import Iterable
from enum import Enum, auto

import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.core.messages import phrase
from stockstan.inputs.config.model_specs import ModelSpec
from stockstan.inputs.config.shared_keys import Index


class Timing(Enum):
    START = auto()
    GIVEN = auto()  # at `time_of_year`
    SPAWNING = auto()
    OWN_MONTH = auto()  # that of each value in the table
    MEAN_OF_MONTHS = auto()
    MIDDLE_OF_MONTHS = auto()
    THROUGH_YEAR = auto()
    MID_YEAR = auto()


# The timings that follow from what is measured, whatever time is given.
_SET_BY_MEASURE = {"catch": Timing.THROUGH_YEAR, "exploitable_biomass": Timing.MID_YEAR}
SET_TIMINGS = {
    Timing.THROUGH_YEAR: phrase("through the year"),
    Timing.MID_YEAR: phrase("at mid-year"),
}


def measure_of(index: Index, by_age: bool) -> str:
    return index.measures or ("numbers" if by_age else "biomass")


def timing_of(model: ModelSpec, index: Index, monthly: bool = False) -> Timing:
    """`monthly` says that the table gives each value its month."""
    if model.state_space and index.measures in _SET_BY_MEASURE:
        return _SET_BY_MEASURE[index.measures]
    if monthly:
        return Timing.OWN_MONTH
    if model.monthly:
        return Timing.MEAN_OF_MONTHS
    if index.time_of_year is not None:
        return Timing.GIVEN if index.time_of_year else Timing.START
    if model.state_space and index.months:
        return Timing.MIDDLE_OF_MONTHS
    spawns_first = model.dynamic and not model.by_age  # as the YDDM's fish do
    return Timing.SPAWNING if index.measures == "ssb" and not spawns_first else Timing.START


def months_of(index: Index, month: int | None = None) -> tuple[int, int]:
    """The first and last month of a value, which may have its own `month`."""
    return (index.months or (1, 12)) if month is None or pd.isna(month) else (month, month)


def share_of_year(timing: Timing, index: Index, months: pd.Series | None = None) -> Floats | float:
    """How far into the year an index is taken; 0 unless that is one point of the calendar.

    `months` is the table's column, which `OWN_MONTH` needs.
    """
    if timing is Timing.OWN_MONTH and months is not None:
        return (months.to_numpy(float) - 0.5) / 12
    if timing is Timing.MIDDLE_OF_MONTHS:
        first, last = months_of(index)
        return (first - 1 + last) / 24
    return {Timing.GIVEN: index.time_of_year, Timing.MID_YEAR: 0.5}.get(timing) or 0.0


def has_own_power(index: Index) -> bool:
    return index.power == "estimate"


def shared_power(index: Index) -> str | None:
    """The name under which indices estimate one power together."""
    return index.power if isinstance(index.power, str) and not has_own_power(index) else None


def power_of(index: Index, name: str) -> float | str:
    """A fixed power, or whose estimate it takes: its own `name`, or the one it shares."""
    return name if has_own_power(index) else index.power


def since_break(breaks: Iterable[int], year: int) -> str:
    """Such as "from 2015" for a year in the block that starts then; "" before any break."""
    passed = [first for first in breaks if first <= year]
    return f"from {max(passed)}" if passed else ""
