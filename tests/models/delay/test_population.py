import numpy as np
import pytest
from numpy.testing import assert_allclose
from saved_fits import saved

from stockstan.inputs.config.fields import parse_span
from stockstan.models.delay.model import MODEL
from stockstan.models.delay.posterior import by_age


@pytest.mark.parametrize("model", ["yddm", "mddm"])
def test_the_share_of_some_ages_is_that_of_a_settled_projection(model):
    population, f_multiplier = MODEL.population(saved(model), 2, 150, None), np.full(2, 0.2)
    year = population.start().fish(f_multiplier)
    for _ in range(149):
        year = year.next_year().fish(f_multiplier)
    life = population.life
    caught = by_age(life, year.run.states * life.caught_share(year.f), "biomass")
    shares = caught / year.catch[:, None]
    for ages, expected in {"1": shares[:, 0], "2": shares[:, 1], "2+": 1 - shares[:, 0]}.items():
        assert_allclose(
            population.share_of_catch(f_multiplier, parse_span(ages)), expected, rtol=1e-6
        )
