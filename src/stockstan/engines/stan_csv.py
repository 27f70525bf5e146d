"""Read the file that a CmdStan chain writes."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np

from stockstan.arrays import Floats


def read_draws(path: Path, names: Collection[str]) -> dict[str, Floats]:
    """Those of the named variables that have columns, each as (draw, ...)."""
    with path.open("rb") as file:
        lines = (line for line in file if line.strip() and not line.startswith(b"#"))
        header = next(lines, b"").decode("ascii").strip().split(",")
        wanted = [n for n, column in enumerate(header) if column.partition(".")[0] in names]
        table = np.loadtxt(lines, delimiter=",", usecols=wanted, ndmin=2)
    places, shapes = defaultdict(list), {}
    for place, n in enumerate(wanted):
        name, *indices = header[n].split(".")
        places[name].append(place)
        shapes[name] = tuple(map(int, indices))  # the last column's are the greatest
    return {
        name: np.array(table[:, places[name]].reshape(len(table), *shape, order="F"))
        for name, shape in shapes.items()
    }
