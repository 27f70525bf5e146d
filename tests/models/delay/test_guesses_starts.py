"""R-hat means something only if the chains start further apart than the posterior is wide."""

import delay_stocks as stocks
import numpy as np
import pytest

from stockstan.engines import embedded
from stockstan.engines.warmup.ridge import dispersed, traced
from stockstan.models.delay import monthly, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.posterior import Posterior


@pytest.mark.parametrize(("model", "program"), [("yddm", yearly), ("mddm", monthly)])
def test_chains_start_apart_in_f_the_break_point_and_every_sd(model, program):
    settings = stocks.config(model) | {"recruitment": {"curve": "hockey_stick"}}
    design = Design.of(stocks.stock(settings, priors__preset="general"))
    pilot = program.pilot(design)
    ridge = traced(pilot)
    points, problem = dispersed(pilot, ridge, 4, np.random.default_rng(1)), pilot.plain(ridge)
    still = {"warmup": 0, "samples": 1, "step_size": 1e-18, "max_depth": 1, "refresh": 0}
    draws = embedded.load(problem.program, problem.data).sample(
        chains=4, inits=points, adapt_engaged=False, parallel_chains=1, **still
    )
    start = Posterior.from_stan(design, {name: draws[name] for name in draws.variables})
    free = [name for name, prior in design.priors.spreads.items() if not prior.is_fixed]
    for name in [*free, "break_point"]:
        above = start.parameters[name] - design.priors.named[name].lower
        assert above.max() > 2 * above.min(), name
    f = start.f.sum(axis=(1, 2))
    assert f.max() > 4 * f.min()


def test_catches_that_span_far_more_than_the_bounds_of_f_leave_a_gradient():
    tables = stocks.tables("yddm")
    growing = np.geomspace(1e-5, 1, len(tables["catch"]))
    tables["catch"] = tables["catch"].assign(catch=growing * tables["catch"]["catch"])
    bounds = {"fishing_mortality": {"uniform": [0.1, 0.2]}, "sigma_f": {"fixed": 1}}
    pilot = yearly.pilot(Design.of(stocks.stock(data=tables, priors=bounds)))
    problem = pilot.plain()
    model = embedded.load(problem.program, problem.data)
    assert np.isfinite(model.log_prob_grad(pilot.flat(pilot.guess))[1]).all()
