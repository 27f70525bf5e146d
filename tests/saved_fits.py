"""The saved starter of each dynamic model, and quick advice from it."""

from dataclasses import replace
from functools import cache

from aged_stocks import REPO

from stockstan import storage
from stockstan.inputs.load import with_overrides
from stockstan.workflows.advice import advise_again

FOLDER = REPO / "tests" / "saved_results" / "format_1"


@cache
def saved(model):
    fit = storage.load_assessment(FOLDER / model)
    if model == "vpa":
        fit = replace(fit, stock=with_overrides(fit.stock, {"vpa.project_bootstrap": True}))
    return fit


def first_year(model):
    """The first without a catch."""
    return int(saved(model).timeseries["year"].max()) + 1


def quick(projection=None, runs=10, years=20):
    """Overrides for a short projection; `runs` and `years` are those of the long run."""
    points = {"msy": "deterministic", "stochastic_runs": runs, "stochastic_years": years}
    projection = {"years": 3, "runs": 200, "betas": []} | (projection or {})
    return {"projection": projection, "reference_points": points}


def advised(model, projection=None, **long_run):
    return advise_again(saved(model), quick(projection, **long_run))
