"""What an engine is asked to do, and what it gives back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr

from stockstan.core.arrays import Floats
from stockstan.engines.problem import Problem, StanValues

# Stan's sampler columns, and ArviZ's names for them.
STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class ChainState:
    """All that is needed to start or continue a chain."""

    position: StanValues
    step_size: float = 1.0
    inverse_metric: Floats | None = None


@dataclass(frozen=True)
class Segment:
    """Some iterations of every chain. Without warm-up the step size and metric do not change."""

    states: Sequence[ChainState]
    warmup: int
    iterations: int  # after the warm-up, before thinning
    thin: int
    seed: int
    target_accept: float
    max_depth: int
    keep: Collection[str]
    cores: int
    refresh: int  # iterations between the progress lines on standard output; 0 for none
    adapt_metric: bool = True  # False asks the warm-up to tune only the step size


@dataclass(frozen=True)
class Chains:
    """Draws and sampler statistics as (chain, draw, ...), and where each chain stopped."""

    variables: Mapping[str, Floats]
    statistics: Mapping[str, Floats]
    states: Sequence[ChainState]

    @property
    def length(self) -> int:
        return self.statistics["lp"].shape[1]

    @property
    def diverging(self) -> float:
        """The share of the draws that ended in a divergence."""
        return float(self.statistics["diverging"].mean())

    def followed_by(self, later: "Chains") -> "Chains":
        variables = joined([self.variables, later.variables], axis=1)
        return Chains(variables, joined([self.statistics, later.statistics], axis=1), later.states)


class Engine(Protocol):
    """A Stan program with its data, ready to sample."""

    name: str
    version: str

    def advance(self, segment: Segment) -> Chains: ...


def last_position(start: StanValues, variables: Mapping[str, Floats], chain: int) -> StanValues:
    """A chain's last draw. A parameter of size zero has no draws and keeps its empty start."""
    return {
        name: variables[name][chain, -1] if name in variables else value
        for name, value in start.items()
    }


def joined(parts: Sequence[Mapping[str, Floats]], axis: int) -> dict[str, Floats]:
    """Each variable's arrays as one: more chains along axis 0, or more draws along axis 1."""
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}


_TYPES: dict[str, type] = {"diverging": np.bool_, "tree_depth": np.int32, "n_steps": np.int32}


def labelled_tree(problem: Problem, chains: Chains) -> xr.DataTree:
    statistics: dict[str, np.ndarray] = {
        name: x.astype(_TYPES.get(name, float)) for name, x in chains.statistics.items()
    }
    return xr.DataTree.from_dict(
        {
            "posterior": draws_dataset(chains.variables, problem.dims, problem.coords),
            "sample_stats": draws_dataset(statistics, {}, {}),
        }
    )


def draws_dataset(
    variables: Mapping[str, np.ndarray],
    dims: Mapping[str, tuple[str, ...]],
    coords: Mapping[str, Any],
) -> xr.Dataset:
    """Label arrays shaped (chain, draw, ...). Unnamed dimensions are named as ArviZ would."""
    arrays = {}
    for name, draws in variables.items():
        own = dims.get(name) or [f"{name}_dim_{axis}" for axis in range(draws.ndim - 2)]
        arrays[name] = (("chain", "draw", *own), draws)
    dataset = xr.Dataset(arrays)
    labels = {
        dim: np.asarray(coords[str(dim)]) if dim in coords else np.arange(size)
        for dim, size in dataset.sizes.items()
    }
    return dataset.assign_coords(labels)
