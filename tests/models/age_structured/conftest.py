from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import random_schedule

from stockstan.biology.per_recruit import AT_AGE, unfished_spr
from stockstan.biology.recruitment import Curve
from stockstan.inputs.config.schema import Config
from stockstan.models.age_structured.biology import AgeBiology
from stockstan.models.age_structured.history import History, Recruiting


@pytest.fixture
def make_history():
    """Three arbitrary draws of eight years, with some fishing before spawning."""

    def make(curve="beverton_holt", first_age=1, **recruiting):
        rng = np.random.default_rng(first_age)
        recent = random_schedule(rng, 5)
        recent = replace(recent, f_before_spawning=np.full(5, 0.3))
        recent.maturity[0] = 0
        by_year = replace(recent, **{n: np.tile(getattr(recent, n), (8, 1)) for n in AT_AGE})
        slopes = np.array([3.0, 4, 5]) / unfished_spr(recent)
        return History(
            Config(model="sam"),
            np.arange(2000, 2008),
            first_age + np.arange(5),
            rng.uniform(50, 150, (3, 8, 5)),
            rng.uniform(0.1, 0.6, (3, 8, 5)),
            AgeBiology(by_year, recent, ()),
            Recruiting(Curve(curve, slopes, np.full(3, 80.0), 2.0), np.full(3, 0.3), **recruiting),
            2007,
            np.array([False, True, True, True, False]),
        )

    return make
