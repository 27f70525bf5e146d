"""A small Stan problem whose posterior is known exactly, and an assessment made of it."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.engines import sampling
from stockstan.engines.problem import Problem, Run, Settings
from stockstan.inputs.config.shared_keys import Sampler
from stockstan.inputs.load import read_stock
from stockstan.models.priors import Prior
from stockstan.models.sampled import Fitted, assemble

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


def sample(problem, settings=SETTINGS, cores=None, **sampler):
    sampler = Sampler(**{"engine": "embedded"} | sampler)
    return sampling.sample(problem, settings, sampler, Run(cores=cores))


def stock(seed=1):
    config = {"name": "=マダイ <b>[red]", "model": "yddm", "sampler": {"seed": seed}}
    config["units"] = {"catch": "t"}
    catch = pd.DataFrame({"year": [2001, 2002], "catch": [2.0, 0.3]})
    index = pd.DataFrame({"year": [2001, 2002], "kg/haul": [3.0, 1.5]})
    return read_stock(config, tables={"catch": catch, "indices": index})


@cache
def assessment(seed=1):
    sampled = sample(problem(), seed=seed, iterations=600)
    x, scale = sampled.pooled("x"), sampled.pooled("scale")
    catch = pd.DataFrame({"series": "catch", "year": [2001, 2002], "observed": [2.0, 0.3]})
    index = pd.DataFrame({"series": "kg/haul", "year": [2002], "month": [6], "observed": [1.5]})
    return assemble(
        stock(seed),
        sampled,
        parameters={"sigma[kg/haul]": scale, "sigma_c": np.full(len(scale), 0.5)},
        priors={"sigma[kg/haul]": Prior("lognormal", 0, 0.25), "sigma_c": Prior("fixed", 0.5, 0.5)},
        years=[2001, 2002],
        yearly={"biomass": sampled.pooled("moved")},
        catch=Fitted(catch, x, np.array(0.5)),
        index=Fitted(index, np.zeros((len(x), 1)), scale[:, None]),
        reference_points={"msy": 100 * scale},
        estimates={"msy": 99.0},
        arrays={"numbers": (("age",), x)},
        coords={"age": ["1歳", "2+"]},
        forecast={"year": 2003, "biomass": {"estimate": 8.0, "lower": None, "upper": None}},
    )
