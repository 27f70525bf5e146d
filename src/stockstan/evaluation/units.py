"""Put fits that were made in different units into the same ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import pandas as pd

from stockstan.inputs.schema.common import Units
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Value

# Each quantity's unit, as powers of the unit of biomass and of the unit of fish.
_POWERS = {
    **dict.fromkeys(("biomass", "ssb", "catch", "abc", "msy", "b_msy", "ssb_msy", "k"), (1, 0)),
    **dict.fromkeys(("ssb0", "break_point", "half_saturation", "peak_ssb"), (1, 0)),
    **dict.fromkeys(("recruits", "r0", "initial_numbers"), (0, 1)),
    "slope": (-1, 1),
}
_OF_ITS_INDEX = "catchability"  # its unit depends on what the index measures, and on its power


def factor(quantity: str, source: Units, target: Units) -> float:
    """What turns a quantity, or an element such as initial_numbers[2], into the `target` units."""
    mass = Units(catch=target.catch, weight=source.catch, numbers="fish").biomass_factor
    fish = (
        Units(numbers=source.numbers).biomass_factor / Units(numbers=target.numbers).biomass_factor
    )
    mass_power, fish_power = _POWERS.get(quantity.partition("[")[0], (0, 0))
    return mass**mass_power * fish**fish_power


def differ(source: Units, target: Units) -> bool:
    return (source.catch, source.numbers) != (target.catch, target.numbers)


def converted(fit: Assessment, target: Units) -> Assessment:
    """The fit's summaries in the `target` units, without its draws and catchabilities."""
    source = fit.stock.config.units
    fit = replace(fit, draws=None)
    if not differ(source, target):
        return fit

    def scale(quantity: str) -> float:
        return factor(quantity, source, target)

    def values(named: Mapping[str, Value]) -> dict[str, Value]:
        names = [name for name in named if not name.startswith(_OF_ITS_INDEX)]
        return {name: _scaled(named[name], scale(name)) for name in names}

    series = fit.timeseries.copy()
    series[VALUE_COLUMNS] = series[VALUE_COLUMNS].mul(series["quantity"].map(scale), axis=0)
    # Besides `ssb`, the columns of the two stock-recruit tables hold recruits.
    factors = {
        "ssb": scale("ssb"),
        **dict.fromkeys(["recruits", *VALUE_COLUMNS], scale("recruits")),
    }
    tables = {
        name: _scaled_columns(fit.tables[name], factors)
        for name in ("stock_recruit", "recruitment_curve")
        if name in fit.tables
    }
    return replace(
        fit,
        timeseries=series,
        parameters=values(fit.parameters),
        reference_points=values(fit.reference_points),
        forecast={},
        tables=tables,
    )


def _scaled(value: Value, by: float) -> Value:
    numbers = cast(Mapping[str, float | None], value)
    return cast(Value, {key: None if x is None else x * by for key, x in numbers.items()})


def _scaled_columns(table: pd.DataFrame, factors: Mapping[str, float]) -> pd.DataFrame:
    return table.assign(**{name: table[name] * by for name, by in factors.items() if name in table})
