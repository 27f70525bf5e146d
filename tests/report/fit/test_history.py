from functools import partial

from synthetic_fit import make_fit

from stockstan.models.priors import uniform
from stockstan.report.fit.history import timeseries


def test_a_bound_on_f_is_drawn_when_it_is_near(draw):
    fit = make_fit(priors={"fishing_mortality": uniform(0.1, 2)})
    lines = draw(partial(timeseries, fit, "fishing_mortality")).lines
    assert [line.get_ydata()[0] for line in lines if line.get_label() == "Bound on F"] == [0.1]
