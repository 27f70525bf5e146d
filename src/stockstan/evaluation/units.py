"""Put fits that were made in different units into the same ones."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import cast

from stockstan.inputs.schema.common import FISH, KILOGRAMS, Units
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Value
from stockstan.quantities import quantity


def factor(key: str, source: Units, target: Units) -> float:
    """What turns a quantity, or an element such as initial_numbers[2], into the `target` units."""
    powers = quantity(key).dimension
    mass = KILOGRAMS[source.catch] / KILOGRAMS[target.catch]
    fish = FISH[source.numbers] / FISH[target.numbers]
    weight = KILOGRAMS[source.weight] / KILOGRAMS[target.weight]
    return mass**powers.mass * fish**powers.fish * weight**powers.weight


def differ(source: Units, target: Units) -> bool:
    """Whether catchabilities do, as these are the units of what an index measures."""
    return (source.catch, source.numbers) != (target.catch, target.numbers)


def converted(fit: Assessment, target: Units) -> Assessment:
    """What is compared of a fit, in the `target` units. What cannot be converted is left out."""
    source = fit.stock.config.units
    scale = partial(factor, source=source, target=target)

    def values(named: Mapping[str, Value]) -> dict[str, Value]:
        return {
            key: _scaled(value, scale(key))
            for key, value in named.items()
            if quantity(key).dimension.convertible or not differ(source, target)
        }

    series = fit.timeseries.copy()
    series[VALUE_COLUMNS] = series[VALUE_COLUMNS].mul(series["quantity"].map(scale), axis=0)
    # The Value of a stock-recruit curve is of recruits.
    by = {"ssb": scale("ssb"), **dict.fromkeys(["recruits", *VALUE_COLUMNS], scale("recruits"))}
    tables = {
        name: table.assign(**{column: table[column] * by[column] for column in by.keys() & table})
        for name, table in fit.tables.items()
        if name in ("stock_recruit", "recruitment_curve")
    }
    return replace(
        fit,
        timeseries=series,
        parameters=values(fit.parameters),
        reference_points=values(fit.reference_points),
        forecast={},
        tables=tables,
        draws=None,
    )


def _scaled(value: Value, by: float) -> Value:
    numbers = cast(Mapping[str, float | None], value)
    return cast(Value, {key: None if x is None else x * by for key, x in numbers.items()})
