"""Chains as an ArviZ tree."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from stockstan.engines.chains import Chains
from stockstan.engines.interface import Problem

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
