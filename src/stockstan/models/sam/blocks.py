"""The observations whose errors are correlated: those of one fleet at one time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints
from stockstan.models.sam.errors import Correlation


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
