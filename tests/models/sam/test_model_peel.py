"""A peel is the same model as the whole stock, and its hindcast predicts with that model."""

import numpy as np
import pytest
from sam_stocks import program_of, simulated, stock_of

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.evaluation.peels import peel
from stockstan.models.sam.model import MODEL

ML = {"sampler.method": "ml"}


@pytest.fixture
def tables():
    return simulated(years=16, seed=2).tables  # 2009-2024


def without_early_age_3(tables):
    rows = tables["indices"]
    early = rows["age"].eq(3).fillna(False) & (rows["year"] < 2024)
    return tables | {"indices": rows[~early]}


def priors_of(stock):
    models.check(stock)
    return program_of(stock).layout.parameters.priors


def hindcast(fit, full):
    found = MODEL.predict_indices(fit, full, 2024)
    return found.observations.assign(log_median=found.at_estimate.log_median[0])


def test_a_peel_that_loses_an_age_keeps_the_groups_and_their_priors(tables):
    overrides = {
        "indices.survey.sd_groups": [1, "2-3"],
        "indices.survey.correlation": "ar1",
        "indices.survey.correlation_groups": [1, 2],
        "priors": {"sigma_index[survey, age 2-3]": {"fixed": 0.2}},
    }
    whole = stock_of(without_early_age_3(tables), overrides)
    priors = priors_of(peel(whole, 1))
    assert set(priors) == set(priors_of(whole)) - {"distance[survey, age 2]"}
    assert {"catchability[survey, age 1]", "catchability[survey, age 2-3]"} < set(priors)
    assert priors["sigma_index[survey, age 2-3]"].a == 0.2


def test_a_peel_loses_the_factors_and_levels_of_years_that_only_an_index_reaches(tables):
    tables["catch_at_age"] = tables["catch_at_age"].iloc[:-2]  # to 2022; the states, to 2023
    overrides = {
        "sam.catch_scaling_years": "2021-2022",
        "recruitment": {"curve": "constant", "breaks": [2022, 2023]},
        "priors": {"catch_scale[2022]": {"fixed": 1.2}},
    }
    whole = stock_of(tables, overrides)
    lost = set(priors_of(whole)) - set(priors_of(peel(whole, 1)))
    assert lost == {"catch_scale[2022]", "mean_recruits[from 2023]"}


def test_a_hindcast_does_not_take_a_younger_age_for_the_plus_group(tables):
    tables = without_early_age_3(tables)
    pooled, alone = (stock_of(tables, ML | {"indices.survey.plus_group": x}) for x in (True, False))
    fit = models.fit(peel(pooled, 1), Run())
    found = hindcast(fit, pooled)
    assert found["age"].dropna().tolist() == [1, 2]
    np.testing.assert_allclose(found["log_median"], hindcast(fit, alone)["log_median"])


def test_a_hindcast_takes_only_the_true_catch_of_the_fished_ages(tables):
    def full(factors, **overrides):
        catch = tables["catch_at_age"].copy()
        catch.iloc[-1, 1:] *= factors
        return stock_of(tables | {"catch_at_age": catch}, ML | {"sam.unfished_ages": 1} | overrides)

    fit, scaled = models.fit(peel(full(1), 1), Run()), {"sam.catch_scaling_years": 2024}
    pairs = [
        (full(1), full(np.array([9, 1, 1, 1, 1]))),
        (full(1), full(0.5, **scaled, priors={"catch_scale[2024]": {"fixed": 2}})),
        (full(np.nan), full(0.5, **scaled)),
    ]
    for plain, other in pairs:
        expected = hindcast(fit, plain)["log_median"]
        np.testing.assert_allclose(hindcast(fit, other)["log_median"], expected)
