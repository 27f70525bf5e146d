"""Small simulated stocks for the tests of SAM."""

import numpy as np

from stockstan.inputs.load import read_stock
from stockstan.models.sam.design import design_of
from stockstan.models.sam.priors import parameters_of
from stockstan.models.sam.sampler_data import Program
from stockstan.models.sam.stan_data import Layout
from stockstan.models.sam.template import simulate

CONFIG = {
    "name": "Simulated stock",
    "model": "sam",
    "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
    "indices": {"survey": {"time_of_year": 0.5, "plus_group": False}},
    "recruitment": {"curve": "beverton_holt"},
}


def simulated(years=8, seed=1):
    return simulate(np.random.default_rng(seed), years)


def stock_of(tables=None, overrides=None):
    return read_stock(CONFIG, tables=tables or simulated().tables, overrides=overrides)


def program_of(stock):
    design = design_of(stock)
    return Program(Layout(stock, design, parameters_of(stock, design)))
