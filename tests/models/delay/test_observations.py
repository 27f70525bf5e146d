"""The year after the data and replicates, from draws made by hand."""

import delay_stocks as stocks
import numpy as np
import pandas as pd

from stockstan.models.delay.design import Design
from stockstan.models.delay.observations import predict_indices, replicate
from stockstan.models.delay.posterior import Posterior
from stockstan.models.peel import until


def posterior_of(stock):
    design = Design.of(stock)
    given = {"ssb0": 9000, "initial_depletion": 0.3, "steepness": 0.8, "initial_f": 0.3}
    parameters = {
        name: np.full(2, x) for name, x in (dict.fromkeys(design.priors.named, 0.2) | given).items()
    }
    shape = (2, *design.catches.by_step.shape)
    recruits, f = np.full(shape[:2], 3e4), np.full(shape, 0.3 / shape[2])
    return Posterior(design, parameters, recruits, f, np.zeros(shape[:2]))


def test_a_held_out_yearly_catch_is_split_by_the_configs_shares():
    data, shares = stocks.tables("mddm", 8), [1] + [0] * 11
    by_month = pd.DataFrame(
        {"year": 2008, "month": range(1, 13), "catch": np.multiply(shares, 900)}
    )
    by_year = pd.DataFrame({"year": [2008], "catch": [900]})
    found = []
    for last in (by_month, by_year):
        catch = pd.concat([data["catch"][:-12], last])
        full = stocks.stock(
            stocks.config("mddm"), data | {"catch": catch}, fishing__monthly_shares=shares
        )
        found.append(predict_indices(posterior_of(until(full, 2007)), full, 2008).log_median)
    np.testing.assert_allclose(*found)


def test_a_replicate_drops_the_settings_of_an_index_that_is_wholly_excluded():
    priors = {"sigma_index[a]": {"fixed": 0.2}}
    stock = stocks.stock(priors=priors, indices__a__exclude_years="2001+")
    again = replicate(posterior_of(stock), np.random.default_rng(1)).stock
    assert Design.of(again).surveys.names == ["b", "c"]
    assert "a" not in again.config.indices
