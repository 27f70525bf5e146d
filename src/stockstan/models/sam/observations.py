"""What each catch and index observation measures, its parameters, and its errors."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import Schedule
from stockstan.core.arrays import Floats, Ints
from stockstan.core.quantities import ParameterId
from stockstan.inputs import index_meaning
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.stock import Stock
from stockstan.models.priors import parameter_name
from stockstan.models.sam.groups import Grouping, ages_in

CATCH = "catch"
# What is counted: N, the catch, or N x F / (the sum of F). The position is its code.
COUNTS = ("numbers", "catch", "exploitable_biomass")


@dataclass(frozen=True)
class Correlation:
    """Of one fleet's errors in a year, over all its ages. A text is the name of a parameter."""

    ages: list[int]
    distances: list[str]  # AR(1): from each age to the next
    factor: list[list[str | float]]  # unstructured: L

    @property
    def names(self) -> list[str]:
        return [*self.distances, *(x for row in self.factor for x in row if isinstance(x, str))]

    def matrix(self, values: Mapping[str, Floats]) -> Floats:
        """(draw, age, age)."""
        ones = np.ones_like(values[self.names[0]])
        if self.distances:
            position = np.cumsum([0 * ones, *(values[name] for name in self.distances)], axis=0).T
            return 0.5 ** np.abs(position[:, :, None] - position[:, None])
        factor = [[values[x] if isinstance(x, str) else x * ones for x in r] for r in self.factor]
        rows = np.moveaxis(np.array(factor), 2, 0)
        rows /= np.linalg.norm(rows, axis=2, keepdims=True)
        return rows @ rows.transpose(0, 2, 1)


@dataclass(frozen=True)
class Fleet:
    """The catch or an index, with its settings under the names that an index has for them."""

    stock: Stock
    name: str | None  # None is the catch
    possible: list[int]  # the model's ages

    @property
    def label(self) -> str:
        return self.name or CATCH

    def setting(self, option: str) -> Any:
        if self.name is None:
            return getattr(self.stock.config.sam, f"catch_{option}")
        return getattr(self.stock.index(self.name), option)

    def key(self, option: str) -> str:
        return f"sam.catch_{option}" if self.name is None else f"indices.{self.name}.{option}"

    def names(
        self, kind: str, option: str, ages: list[int], owner: str | None = None, **how: bool
    ) -> dict[int, str]:
        grouping = Grouping(self.stock, self.possible, self.label if owner is None else owner)
        return grouping.names(kind, self.key(option), self.setting(option), ages, **how)

    def refuse_without_ages(self, *options: str) -> None:
        for option in options:
            if self.setting(option) not in (None, "none", False):
                cause = "this index is not by age, so it has no age groups"
                raise self.stock.config_error(self.key(option), cause)


@dataclass(frozen=True)
class Block:
    """The times at which a fleet has the same ages."""

    correlation: Correlation
    seen: Ints  # those ages' places among the fleet's
    rows: Ints  # (time, age): places in the design's `observations`

    def matrix(self, values: Mapping[str, Floats]) -> Floats:
        """A missing age loses its row and column of the fleet's whole matrix."""
        return self.correlation.matrix(values)[:, self.seen[:, None], self.seen]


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


def with_errors(fleet: Fleet, rows: pd.DataFrame, ages: list[int]) -> pd.DataFrame:
    """The rows, with what gives each its variance.

    That is `relative` x `sigma`^2 + `known`, or else the link of `alpha` and `beta`. The name of a
    parameter that plays no part is empty.
    """
    se, precision = (_given_errors(fleet, rows, kind) for kind in ("se", "precision"))
    sigma, beta = _sd_and_link_names(fleet, rows, ages)
    linked = (beta != "") & np.isnan(se) & np.isnan(precision)
    return rows.assign(
        sigma=np.where(linked, "", sigma),
        alpha=np.where(linked, list(map(cache(_alpha_name), sigma)), ""),
        beta=np.where(linked, beta, ""),
        relative=np.where(np.isnan(se) & ~np.isnan(precision), 1 / precision, 1.0),
        known=np.nan_to_num(se) ** 2,
    )


def correlation_of(fleet: Fleet, rows: pd.DataFrame) -> Correlation | None:
    form, seen = fleet.setting("correlation"), sorted(set(rows["age"].dropna()))
    if not seen:
        fleet.refuse_without_ages("correlation", "correlation_groups")
    if form != "ar1" and fleet.setting("correlation_groups") is not None:
        message = f"this groups the steps of `{fleet.key('correlation')}: ar1`; set that too"
        raise fleet.stock.config_error(fleet.key("correlation_groups"), message)
    if form == "none" or len(seen) < 2:
        return None
    if form == "ar1":
        ages = list(range(seen[0], seen[-1] + 1))
        steps = fleet.names("distance", "correlation_groups", ages[:-1])
        return Correlation(ages, [steps[younger] for younger, _ in pairwise(ages)], [])

    def entry(row: int, column: int) -> str | float:
        name = parameter_name("cholesky", fleet.label, f"age {row}", f"age {column}")
        return name if column < row else float(column == row)

    return Correlation(seen, [], [[entry(row, column) for column in seen] for row in seen])


def blocks_of(rows: pd.DataFrame, correlations: Mapping[str | None, Correlation]) -> list[Block]:
    blocks = []
    for name, correlation in correlations.items():
        own = rows[rows["index"].isna() if name is None else rows["index"] == name]
        own, times = own.sort_values("age"), defaultdict(list)
        time = own.groupby(["year", "month"], dropna=False).ngroup().to_numpy()
        age, place = own["age"].to_numpy(int), own.index.to_numpy()
        for number in np.unique(time):
            times[tuple(age[time == number])].append(place[time == number])
        blocks += [
            Block(correlation, np.searchsorted(correlation.ages, ages), np.array(places))
            for ages, places in times.items()
            if len(ages) > 1
        ]
    return blocks


def block_data(
    blocks: list[Block], n_observations: int, at: Callable[[Iterable[str | float]], list[int]]
) -> dict[str, Any]:
    """The last part of stan/data/sam.stan."""
    chains = [block for block in blocks if block.correlation.distances]
    others = [block for block in blocks if block.correlation.factor]
    distances: list[str | float] = [0.0]
    steps = []
    for block in chains:
        steps.append(np.broadcast_to(len(distances) + block.seen, block.rows.shape))
        distances += block.correlation.distances
    follower = _joined(block.rows[:, 1:] + 1 for block in chains)
    ends = [_joined(step[:, 1:] for step in steps), _joined(step[:, :-1] for step in steps)]
    pairs, pair = np.unique(ends, axis=1, return_inverse=True)
    unstructured = _joined(block.rows + 1 for block in others)
    independent = np.setdiff1d(np.arange(n_observations) + 1, [*follower, *unstructured])
    factors = [
        block.correlation.factor[row][column]
        for block in others
        for column in range(len(block.correlation.ages))
        for row in block.seen
    ]
    sizes = [(len(b.seen), len(b.correlation.ages), len(b.rows)) for b in others]
    return {
        "n_independent": len(independent),
        "independent": independent,
        "n_followers": len(follower),
        "follower": follower,
        "leader": _joined(block.rows[:, :-1] + 1 for block in chains),
        "n_steps": len(distances),
        "at_distance": at(distances),
        "n_pairs": pairs.shape[1],
        "follower_step": pairs[0],
        "leader_step": pairs[1],
        "step_pair": pair.ravel() + 1,
        "n_unstructured": len(unstructured),
        "unstructured": unstructured,
        # Stan's JSON cannot hold a table without rows.
        "n_blocks": max(len(sizes), 1),
        "blocks": np.array(sizes or [(1, 1, 1)]),
        "n_factors": len(factors),
        "at_factor": at(factors),
    }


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
        parts.append(_index_surveys(fleet, own, sorted(set(every["age"].dropna())), years[0], life))
    arrays = (np.concatenate([getattr(p, x.name) for p in parts]) for x in fields(Surveys)[1:])
    return Surveys(pd.concat([part.rows for part in parts], ignore_index=True), *arrays)


def catchability_by_age(fleet: Fleet, own_ages: list[int]) -> dict[int, str]:
    """Before any break. By default only the two oldest ages share one."""
    owner = fleet.setting("catchability_group") or fleet.label
    if fleet.setting("catchability_groups") is not None:
        return fleet.names("catchability", "catchability_groups", own_ages, owner)
    grouping, oldest = Grouping(fleet.stock, fleet.possible, owner), own_ages[-2:]
    return {a: grouping.name("catchability", oldest if a in oldest else [a]) for a in own_ages}


def in_block(name: str, breaks: Sequence[int], year: int) -> str:
    """The name of a parameter that starts anew in each year of `breaks`."""
    return (
        str(ParameterId.parse(name).within(index_meaning.since_break(breaks, year)))
        if breaks
        else name
    )


def _given_errors(fleet: Fleet, rows: pd.DataFrame, kind: str) -> Floats:
    """Each row's entry in a table of standard errors or precisions; NaN where there is none."""
    if fleet.name is not None:
        return fleet.stock.index_extra(kind, rows)  # type: ignore[arg-type]
    table = fleet.stock.tables.get(f"catch_{kind}")
    if table is None:
        return np.full(len(rows), np.nan)
    return table.stack().reindex(list(zip(rows["year"], rows["age"], strict=True))).to_numpy(float)


def _sd_and_link_names(
    fleet: Fleet, rows: pd.DataFrame, ages: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    link = fleet.setting("variance_link_groups")
    owner = "" if fleet.name is None else fleet.setting("sd_group") or fleet.name
    if not ages:
        fleet.refuse_without_ages("sd_groups")
        sigma = _shared_with_catch(fleet.stock, parameter_name("sigma_index", owner))
        label = next(iter(link)) if isinstance(link, Mapping) else fleet.label
        beta = "" if link is None else parameter_name("link_beta", label)
        return np.full(len(rows), sigma), np.full(len(rows), beta)
    sds = fleet.names("sigma_c" if fleet.name is None else "sigma_index", "sd_groups", ages, owner)
    betas = {}
    if link is not None:
        betas = fleet.names("link_beta", "variance_link_groups", ages, partial=True)
    sds = {age: _shared_with_catch(fleet.stock, name) for age, name in sds.items()}
    own = rows["age"].tolist()
    return np.array([sds[age] for age in own]), np.array([betas.get(age, "") for age in own])


def _shared_with_catch(stock: Stock, sigma: str) -> str:
    groups, label = stock.config.sam.catch_sd_groups, ParameterId.parse(sigma).label
    is_shared = isinstance(groups, Mapping) and label in groups
    return parameter_name("sigma_c", label) if is_shared else sigma


def _alpha_name(sigma: str) -> str:
    """Alpha follows the groups of the SD that it replaces."""
    own = ParameterId.parse(sigma)
    return parameter_name("link_alpha", CATCH if own.name == "sigma_c" else "", own.label)


def _joined(arrays: Iterable[Ints]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(array.ravel() for array in arrays)])


def _index_surveys(
    fleet: Fleet, rows: pd.DataFrame, own_ages: list[int], first_year: int, life: Schedule
) -> Surveys:
    year = rows["year"].to_numpy(int) - first_year
    index = fleet.stock.index(fleet.label)
    measures = index_meaning.measure_of(index, by_age=bool(own_ages))
    units = {"biomass": life.weight, "ssb": life.weight * life.maturity}
    units["numbers"] = np.ones_like(life.weight)
    unit = units.get(measures, life.catch_weight)
    weight = _coverage(fleet, rows, own_ages) * unit[year]
    if not weight.any(axis=1).all():
        empty = rows["year"].to_numpy()[~weight.any(axis=1)][0]
        message = f"its ages have no {measures} in {empty}; check `ages` and `measures`"
        raise fleet.stock.config_error(f"indices.{fleet.name}", message)
    timing = _timing(fleet, index, rows)
    if timing is index_meaning.Timing.SPAWNING:
        f_share, m_share = life.f_before_spawning[year], life.m_before_spawning[year]
    else:
        time = index_meaning.share_of_year(timing, index, rows["month"])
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
    if span is None:
        return np.ones((len(rows), len(ages)))
    covered = ages_in(fleet.stock, fleet.key("ages"), span, fleet.possible)
    return np.tile(np.isin(ages, covered), (len(rows), 1)).astype(float)


def _timing(fleet: Fleet, index: Index, rows: pd.DataFrame) -> index_meaning.Timing:
    months, time = index.months, index.time_of_year
    monthly = bool(rows["month"].notna().any())
    if monthly + (months is not None) + (time is not None) > 1:
        message = "give only one of `time_of_year`, `months` and a column of months"
        raise fleet.stock.config_error(f"indices.{fleet.name}", message)
    if months and months[0] > months[1]:
        message = "they span two years, and SAM needs one; give `time_of_year`"
        raise fleet.stock.config_error(fleet.key("months"), message)
    return index_meaning.timing_of(fleet.stock.config.spec, index, monthly)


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


def _powers(fleet: Fleet, rows: pd.DataFrame, own_ages: list[int]) -> dict[str, list]:
    power = index_meaning.power_of(fleet.stock.index(fleet.label), fleet.label)
    if fleet.setting("power_groups") is not None:
        if not own_ages:
            fleet.refuse_without_ages("power_groups")
        if power != 1:
            message = "`power` is set too; keep one"
            raise fleet.stock.config_error(fleet.key("power_groups"), message)
        by_age = fleet.names("power", "power_groups", own_ages, partial=True)
        names = [by_age.get(age, "") for age in rows["age"]]
    else:
        names = [parameter_name("power", power) if isinstance(power, str) else ""] * len(rows)
    return {"power": names, "fixed_power": [np.nan if name else power for name in names]}
