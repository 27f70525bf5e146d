"""A small Stan problem whose posterior is known exactly, and a stand-in stock model."""

from pathlib import Path

import numpy as np

from stockstan.engines.interface import Problem, Settings

PROGRAM = Path(__file__).parent / "engines" / "stan" / "normal.stan"
SETTINGS = Settings(chains=4, iterations=1300, warmup=300, quick_warmup=200, quick_batch=20)
COVARIANCE = np.array([[1.0, 1.8], [1.8, 4.0]])
GRID = np.array([[11.0, 12, 13], [21, 22, 23]])


def start(rng):
    return {
        "x": rng.normal(size=2),
        "scale": rng.uniform(0.5, 2),
        "grid": GRID + rng.normal(size=(2, 3)),
        "side": rng.normal(),
        "empty": [],
    }


def problem(data=None, **changes):
    values = {"mean_x": [1, -2], "covariance": COVARIANCE, "least": 0, "gap": 0, "n_empty": 0}
    fields = {
        "program": PROGRAM,
        "data": values | (data or {}),
        "start": start,
        "dims": {"x": ("year",), "moved": ("year",), "product": ("year",)},
        "coords": {"year": [2001, 2002]},
        "reported": ("scale", "product"),
        "derive": lambda draws: {"product": draws["x"] * draws["scale"][:, None]},
    }
    return Problem(**fields | changes)
