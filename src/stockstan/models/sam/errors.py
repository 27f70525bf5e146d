"""The errors of the catch and of each index: their SDs, and their correlation over ages."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats, Ints
from stockstan.core.quantities import ParameterId
from stockstan.inputs.stock import Stock
from stockstan.models.priors import parameter_name
from stockstan.models.sam.groups import Grouping

CATCH = "catch"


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
        factor = [
            [values[x] if isinstance(x, str) else x * ones for x in row] for row in self.factor
        ]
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


def with_errors(fleet: Fleet, rows: pd.DataFrame, ages: list[int]) -> pd.DataFrame:
    """The rows, with what gives each its variance.

    That is `relative` x `sigma`^2 + `known`, or else the link of `alpha` and `beta`. The name of a
    parameter that plays no part is empty.
    """
    se, precision = (_given(fleet, rows, kind) for kind in ("se", "precision"))
    sigma, beta = _sd_and_link_names(fleet, rows, ages)
    linked = (beta != "") & np.isnan(se) & np.isnan(precision)
    return rows.assign(
        sigma=np.where(linked, "", sigma),
        alpha=np.where(linked, [_alpha_name(name) for name in sigma], ""),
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


def _given(fleet: Fleet, rows: pd.DataFrame, kind: str) -> Floats:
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
    betas = (
        {} if link is None else fleet.names("link_beta", "variance_link_groups", ages, partial=True)
    )
    return (
        np.array([_shared_with_catch(fleet.stock, sds[age]) for age in rows["age"]]),
        np.array([betas.get(age, "") for age in rows["age"]]),
    )


def _shared_with_catch(stock: Stock, sigma: str) -> str:
    groups, label = stock.config.sam.catch_sd_groups, ParameterId.parse(sigma).label
    is_shared = isinstance(groups, Mapping) and label in groups
    return parameter_name("sigma_c", label) if is_shared else sigma


def _alpha_name(sigma: str) -> str:
    """Alpha follows the groups of the SD that it replaces."""
    own = ParameterId.parse(sigma)
    return parameter_name("link_alpha", CATCH if own.name == "sigma_c" else "", own.label)


@dataclass(frozen=True)
class Block:
    """The times at which a fleet has the same ages."""

    correlation: Correlation
    seen: Ints  # those ages' places among the fleet's
    rows: Ints  # (time, age): places in the design's `observations`

    def matrix(self, values: Mapping[str, Floats]) -> Floats:
        """A missing age loses its row and column of the fleet's whole matrix."""
        return self.correlation.matrix(values)[:, self.seen[:, None], self.seen]


def blocks_of(rows: pd.DataFrame, correlations: Mapping[str | None, Correlation]) -> list[Block]:
    blocks = []
    for name, correlation in correlations.items():
        own = rows[rows["index"].isna() if name is None else rows["index"] == name]
        times = defaultdict(list)
        for _, time in own.sort_values("age").groupby(["year", "month"], dropna=False):
            times[tuple(time["age"])].append(time.index)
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
        "follower_step": _joined(step[:, 1:] for step in steps),
        "leader_step": _joined(step[:, :-1] for step in steps),
        "n_unstructured": len(unstructured),
        "unstructured": unstructured,
        # Stan's JSON cannot hold a table without rows.
        "n_blocks": max(len(sizes), 1),
        "blocks": np.array(sizes or [(1, 1, 1)]),
        "n_factors": len(factors),
        "at_factor": at(factors),
    }


def _joined(arrays: Iterable[Ints]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(array.ravel() for array in arrays)])
