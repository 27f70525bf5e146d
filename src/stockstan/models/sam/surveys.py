"""What each index observation measures, and which parameters it takes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import Schedule
from stockstan.core.arrays import Floats, Ints
from stockstan.core.quantities import ParameterId
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.index_meaning import (
    Timing,
    measure_of,
    power_of,
    share_of_year,
    since_break,
    timing_of,
)
from stockstan.inputs.stock import Stock
from stockstan.models.priors import parameter_name
from stockstan.models.sam.errors import Fleet, with_errors
from stockstan.models.sam.groups import Grouping, ages_in

# What is counted: N, the catch, or N x F / (the sum of F). The position is its code.
COUNTS = ("numbers", "catch", "exploitable_biomass")


@dataclass(frozen=True)
class Surveys:
    """An observation is the sum over ages of weight x what is counted x exp(-f_share x F).

    The weight includes the survival of `m_before`, the part of the given M that acts first.

    `rows` is the `indices` table with its errors, and the parameter names `q` and `power`. A power
    that is not estimated has an empty name, and its value in `fixed_power`.
    """

    rows: pd.DataFrame
    year: Ints  # each observation's place in the years
    counts: Ints
    weight: Floats  # (observation, age)
    f_share: Floats
    natural_mortality: Floats
    m_before: Floats

    def log_measured(self, numbers: Floats, f: Floats, m_scale: Floats | None = None) -> Floats:
        """From arrays that end in (year, age), to one that ends in the observation."""
        obs, age = np.nonzero(self.weight)
        year = self.year[obs]
        own_f = f[..., year, age]
        terms = self.weight[obs, age] * numbers[..., year, age]
        terms *= np.exp(-self.f_share[obs, age] * own_f)
        m = self.natural_mortality[obs, age]
        if m_scale is not None:
            terms *= np.exp(np.outer(1 - m_scale, self.m_before[obs, age]))
            m = np.outer(m_scale, m)
        if self.counts.any():
            z = own_f + m
            shares = [np.ones_like(z), -np.expm1(-z) * own_f / z, own_f / f.sum(axis=-1)[..., year]]
            terms *= np.choose(self.counts[obs], shares)
        first_term = np.searchsorted(obs, np.arange(len(self.rows)))
        return np.log(np.add.reduceat(terms, first_term, axis=-1))

    def only(self, keep: np.ndarray) -> "Surveys":
        arrays = (getattr(self, field.name)[keep] for field in fields(self)[1:])
        return Surveys(self.rows.iloc[keep].reset_index(drop=True), *arrays)


def surveys(
    stock: Stock,
    rows: pd.DataFrame,
    years: Sequence[int],
    ages: Sequence[int],
    life: Schedule,
    whole: pd.DataFrame | None = None,
) -> Surveys:
    """The design of some rows of the `indices` table, which must all lie in `years`.

    An index's ages, and so its groups and plus group, are those that it has in `whole`.
    """
    parts = []
    for name, own in rows.groupby("index", sort=False):
        every = own if whole is None else whole[whole["index"] == name]
        fleet = Fleet(stock, str(name), list(ages))
        parts.append(_series(fleet, own, sorted(set(every["age"].dropna())), years[0], life))
    arrays = (np.concatenate([getattr(p, x.name) for p in parts]) for x in fields(Surveys)[1:])
    return Surveys(pd.concat([part.rows for part in parts], ignore_index=True), *arrays)


def _series(
    fleet: Fleet, rows: pd.DataFrame, own_ages: list[int], first_year: int, life: Schedule
) -> Surveys:
    year = rows["year"].to_numpy(int) - first_year
    index = fleet.stock.index(fleet.label)
    measures = measure_of(index, by_age=bool(own_ages))
    units = {"biomass": life.weight, "ssb": life.weight * life.maturity}
    units["numbers"] = np.ones_like(life.weight)
    unit = units.get(measures, life.catch_weight)
    weight = _coverage(fleet, rows, own_ages) * unit[year]
    if not weight.any(axis=1).all():
        empty = rows["year"].to_numpy()[~weight.any(axis=1)][0]
        message = f"its ages have no {measures} in {empty}; check `ages` and `measures`"
        raise fleet.stock.config_error(f"indices.{fleet.name}", message)
    timing = _timing(fleet, index, rows)
    if timing is Timing.SPAWNING:
        f_share, m_share = life.f_before_spawning[year], life.m_before_spawning[year]
    else:
        time = share_of_year(timing, index, rows["month"])
        f_share = m_share = np.zeros_like(weight) + np.reshape(time, (-1, 1))
    named = with_errors(fleet, rows, own_ages).assign(
        q=_catchability_names(fleet, rows, own_ages), **_powers(fleet, rows, own_ages)
    )
    counts = np.full(len(rows), COUNTS.index(measures) if measures in COUNTS else 0)
    mortality = life.natural_mortality[year]
    m_before = m_share * mortality
    return Surveys(named, year, counts, weight * np.exp(-m_before), f_share, mortality, m_before)


def _coverage(fleet: Fleet, rows: pd.DataFrame, own_ages: list[int]) -> Floats:
    """1 for the ages that each observation covers."""
    ages, span = np.array(fleet.possible), fleet.setting("ages")
    if own_ages:
        age = rows["age"].to_numpy(int)[:, None]
        pooled = bool(fleet.setting("plus_group")) & (age == own_ages[-1])
        return np.where(pooled, ages >= age, ages == age).astype(float)
    fleet.refuse_without_ages("plus_group")
    covered = (
        ages if span is None else ages_in(fleet.stock, fleet.key("ages"), span, fleet.possible)
    )
    return np.tile(np.isin(ages, covered), (len(rows), 1)).astype(float)


def _timing(fleet: Fleet, index: Index, rows: pd.DataFrame) -> Timing:
    months, time = index.months, index.time_of_year
    monthly = bool(rows["month"].notna().any())
    if monthly + (months is not None) + (time is not None) > 1:
        message = "give only one of `time_of_year`, `months` and a column of months"
        raise fleet.stock.config_error(f"indices.{fleet.name}", message)
    if months and months[0] > months[1]:
        message = "they span two years, and SAM needs one; give `time_of_year`"
        raise fleet.stock.config_error(fleet.key("months"), message)
    return timing_of(fleet.stock.config.spec, index, monthly)


def catchability_by_age(fleet: Fleet, own_ages: list[int]) -> dict[int, str]:
    """Before any break. By default only the two oldest ages share one."""
    owner = fleet.setting("catchability_group") or fleet.label
    if fleet.setting("catchability_groups") is not None:
        return fleet.names("catchability", "catchability_groups", own_ages, owner)
    grouping, oldest = Grouping(fleet.stock, fleet.possible, owner), own_ages[-2:]
    return {a: grouping.name("catchability", oldest if a in oldest else [a]) for a in own_ages}


def _catchability_names(fleet: Fleet, rows: pd.DataFrame, own_ages: list[int]) -> list[str]:
    if own_ages:
        by_age = catchability_by_age(fleet, own_ages)
        names = [by_age[age] for age in rows["age"]]
    else:
        fleet.refuse_without_ages("catchability_groups")
        owner = fleet.setting("catchability_group") or fleet.label
        names = [parameter_name("catchability", owner)] * len(rows)
    breaks = fleet.setting("catchability_breaks")
    return [in_block(name, breaks, year) for name, year in zip(names, rows["year"], strict=True)]


def in_block(name: str, breaks: Sequence[int], year: int) -> str:
    """The name of a parameter that starts anew in each year of `breaks`."""
    return str(ParameterId.parse(name).within(since_break(breaks, year))) if breaks else name


def _powers(fleet: Fleet, rows: pd.DataFrame, own_ages: list[int]) -> dict[str, list]:
    power = power_of(fleet.stock.index(fleet.label), fleet.label)
    if fleet.setting("power_groups") is not None:
        if not own_ages:
            fleet.refuse_without_ages("power_groups")
        if power != 1:
            raise fleet.stock.config_error(
                fleet.key("power_groups"), "`power` is set too; keep one"
            )
        by_age = fleet.names("power", "power_groups", own_ages, partial=True)
        names = [by_age.get(age, "") for age in rows["age"]]
    elif isinstance(power, str):
        names = [parameter_name("power", power)] * len(rows)
    else:
        names = [""] * len(rows)
    return {"power": names, "fixed_power": [np.nan if name else power for name in names]}
