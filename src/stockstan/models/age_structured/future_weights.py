"""The weights that a projection is given, and the part of its catch that is landed."""

from dataclasses import dataclass, replace

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import Schedule
from stockstan.inputs.stock import LANDINGS_TABLES, Stock
from stockstan.models.age_structured.biology import by_age
from stockstan.models.age_structured.history import History

_SHARE, _WEIGHT = LANDINGS_TABLES


def given_weights(stock: Stock, history: History) -> dict[int, Floats]:
    """`projection.weights` at every age, earliest year first."""
    ages, found = history.ages, {}
    for year, weights in sorted(stock.config.projection.weights.items()):
        key = f"projection.weights.{year}"
        if len(weights) > len(ages):
            message = f"has {len(weights)} values for the {len(ages)} ages {ages[0]} to {ages[-1]}"
            raise stock.config_error(key, message)
        found[year] = by_age(weights, len(ages)) * stock.config.units.biomass_factor
        recent = history.biology.recent
        if not 0.1 < found[year] @ recent.maturity / (recent.weight @ recent.maturity) < 10:
            message = (
                "the mature fish are over ten times lighter or heavier than in recent years; "
                f"give weights in {stock.config.units.weight}"
            )
            raise stock.config_error(key, message)
    return found


def reweighed(schedule: Schedule, weights: dict[int, Floats], year: float) -> Schedule:
    """With the last of the given weights that has started by `year`, if any has."""
    started = [weight for first, weight in weights.items() if first <= year]
    return replace(schedule, weight=started[-1], catch_weight=started[-1]) if started else schedule


@dataclass(frozen=True)
class Landings:
    stock: Stock
    history: History

    def __bool__(self) -> bool:
        return _SHARE in self.stock.tables or _WEIGHT in self.stock.tables

    def per_catch(self, year: int) -> Floats:
        """The weight landed of a unit weight of catch, by age."""
        share = self._at_age(_SHARE, year, np.ones(len(self.history.ages)))
        biology = self.history.biology
        fitted = year == self.history.years[-1]
        # Not `projection.weights`: under those, landings keep their ratio to the catch weights.
        caught = (biology.by_year[-1] if fitted else biology.in_future(year)).catch_weight
        caught = caught / self.stock.config.units.biomass_factor
        return share * self._at_age(_WEIGHT, year, caught) / np.where(caught > 0, caught, np.inf)

    def _at_age(self, kind: str, year: int, default: Floats) -> Floats:
        """The year's own values, or else the mean of the last fitted years that have them."""
        if kind not in self.stock.tables:
            return default
        table, ages = self.stock.tables[kind], self.history.ages.tolist()
        past = table.reindex(index=self.history.years, columns=ages)
        if lacking := [age for age in ages if past[age].isna().all()]:
            raise self.stock.table_error(kind, f"age {lacking[0]}", "no fitted year has a value")
        if kind == _WEIGHT:  # 0 marks an age of which nothing was landed
            table, past = table.where(table > 0), past.where(past > 0)
        count = self.stock.config.reference_points.years
        recent = past.apply(lambda column: column.dropna().tail(count).mean())
        own = table.reindex(index=[year], columns=ages).iloc[0].fillna(recent).to_numpy(float)
        return np.where(np.isnan(own), default, own)
