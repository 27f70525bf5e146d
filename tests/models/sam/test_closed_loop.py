from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sam_stocks import simulated, stock_of

from stockstan import models
from stockstan.checks.verdict import judge
from stockstan.engines.laplace import optimise
from stockstan.engines.problem import Run
from stockstan.inputs.load import with_overrides
from stockstan.models.peel import until
from stockstan.models.sam.closed_loop import refit

RUN = Run(cores=1)


@pytest.fixture(scope="module")
def stock():
    return stock_of(simulated(years=25).tables, {"sampler.method": "ml"})


@pytest.fixture(scope="module")
def start(stock):
    return refit(until(stock, stock.observations()["year"].max() - 1), RUN).start


def test_a_refit_keeps_the_earlier_curvature_and_ends_at_the_cold_estimate(stock, start):
    found, cold = refit(stock, RUN, start), models.fit(stock, RUN)
    assert (found.start.guide.uses, found.outline.converged) == (1, True)
    for name in ("ssb", "fishing_mortality", "recruits"):
        own, full = np.log(found.outline.series(name)["estimate"]), np.log(cold.series(name))
        error = (full["upper"] - full["lower"]) / 3.92
        assert_allclose((own - full["estimate"]) / error, 0, atol=0.1)


@pytest.mark.slow
def test_an_old_curvature_or_one_with_other_bounds_is_measured_again(stock, start):
    guide = start.guide
    held = replace(guide.curvature, free=np.arange(len(guide.names)) > 0)
    for other in (replace(guide, uses=optimise.MOST_USES), replace(guide, curvature=held)):
        found = refit(stock, RUN, replace(start, guide=other))
        assert (found.start.guide.uses, found.outline.converged) == (0, True)


@pytest.mark.slow
def test_a_refit_is_red_where_the_whole_fit_is(stock):
    bound = with_overrides(stock, {"priors.catchability": {"uniform": [1e3, 1e5]}})
    assert "Bounds" in (red := judge(models.fit(bound, RUN)).red)
    assert judge(refit(bound, RUN).outline).red == red
