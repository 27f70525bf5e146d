"""Suda's (1970) tables. The bigeye ones were worked by hand, hence their wider tolerances."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stockstan
from stockstan.inputs.load import read_stock
from stockstan.models.data_limited.catch_effort.data import Fishery, fishery_of

NO_BOOTSTRAP = {"catch_effort.bootstrap": 0}


@pytest.fixture(scope="module")
def published(repo):
    def read(stock, table):
        return pd.read_csv(repo / "examples" / stock / "published" / f"{table}.csv", index_col=0)

    return read


@pytest.fixture(scope="module")
def bigeye(repo):
    return stockstan.fit(repo / "configs/bigeye_catch_effort.yaml", overrides=NO_BOOTSTRAP)


@pytest.fixture(scope="module")
def yellowfin(repo):
    table = pd.read_csv(repo / "examples/yellowfin/catch_effort.csv")
    return stockstan.fit_catch_effort(table, natural_mortality=0.8, bootstrap=0)


def test_bigeye_estimates(bigeye):
    estimates = bigeye.summary()["estimate"]
    assert list(estimates.index) == ["recruitment", "natural_mortality", "catchability"]
    assert_allclose(estimates, [896_400, 0.7268, 0.6773], rtol=0.01)
    # The fixed point, from an independent implementation.
    assert_allclose(estimates, [902_450, 0.72939, 0.67319], rtol=1e-5)
    assert bigeye.warnings == ()


def test_bigeye_first_iteration(bigeye):
    first = bigeye.tables["iterations"].iloc[0]
    found = [first["alpha"] * 1e6, first["beta"] * 1e6, first["recruitment"] / 1e6]
    assert_allclose(found, [1.2291, 0.9361, 1.0683], rtol=0.015)


def test_bigeye_first_line_to_four_decimals_from_the_rounded_inputs(published):
    table = published("bigeye", "table1").dropna()
    effort = (table["hooks_1e4"] / 1e4).round(2)
    rounded = pd.DataFrame({"effort": effort, "catch": effort / table["inverse_cpue"]})
    fit = stockstan.fit_catch_effort(rounded, total_mortality=1.13, at_effort=0.5951, bootstrap=0)
    assert_allclose(fit.tables["iterations"].loc[0, ["alpha", "beta"]], [1.2291, 0.9361], atol=5e-5)


def test_bigeye_correction_factors(bigeye, published):
    table = published("bigeye", "table4_corrections")
    ours = bigeye.tables["corrections"].set_index("year").loc[table.index]
    assert_allclose(ours["x"], table["x_2"], atol=0.007)
    assert_allclose(ours["correction"], table["correction_2"], atol=0.007)


def test_bigeye_first_approximation_from_the_printed_parameters(bigeye, published):
    effort = bigeye.tables["corrections"]["effort"].to_numpy()
    fishery = Fishery(effort, effort > 0, 0.7447, 0.0, np.zeros_like(effort))
    printed = published("bigeye", "table4_corrections")["x_1"]
    assert_allclose(fishery.dynamics(0.7447 / 0.6473).x[2:], printed, atol=0.004)


def test_yellowfin_estimates(yellowfin):
    estimates = yellowfin.summary()["estimate"]
    # The paper's q of 0.239 is for 10^7 hooks, not 10^8.
    assert_allclose(estimates, [1_701_900, 0.8, 2.39], rtol=0.003)
    assert_allclose(estimates, [1_702_700, 0.8, 2.38769], rtol=1e-5)


def test_yellowfin_iterations(yellowfin, published):
    table = published("yellowfin", "table6_iterations").drop("mean_29_30").rename(int)
    history = yellowfin.tables["iterations"].set_index("iteration")
    ours = history.loc[table.index]
    assert_allclose(ours["recruitment"], table["r_hundreds"] * 100, rtol=2e-4)
    assert_allclose(ours["alpha"] * 1e7, table["alpha"], atol=0.001)
    assert_allclose(ours["beta"] * 1e6, table["beta"], atol=0.001)
    assert_allclose(ours["catchability"] / 10, table["q"], atol=0.001)
    assert_allclose(history["recruitment"].iloc[-1], yellowfin.summary().iloc[0, 0], rtol=1e-5)


def test_yellowfin_correction_factors(yellowfin, published):
    table, ours = published("yellowfin", "table7_corrections"), yellowfin.tables["corrections"]
    for column, tolerance in {"x": 0.002, "y": 0.004, "correction": 0.01}.items():
        assert_allclose(ours[column], table[column], atol=tolerance)


def test_yellowfin_correction_factors_at_the_papers_29th_iteration(yellowfin, published):
    table, years = published("yellowfin", "table7_corrections"), yellowfin.tables["corrections"]
    step = yellowfin.tables["iterations"].iloc[28]
    effort, loss = years["effort"].to_numpy(), years["recruit_loss"].to_numpy()
    dynamics = Fishery(effort, effort > 0, 0.8, 0.0, loss).dynamics(step["alpha"] / step["beta"])
    assert_allclose(dynamics.x, table["x"], atol=0.001)
    assert_allclose(dynamics.lost * step["beta"], table["y"], atol=0.001)
    assert_allclose(1 / dynamics.catch_ratio(step["recruitment"]), table["correction"], atol=0.004)


def test_yellowfin_lost_recruits_from_the_surface_catch(repo, published):
    fishery = fishery_of(read_stock(repo / "configs/yellowfin_catch_effort.yaml"))
    printed = published("yellowfin", "table5")["recruit_loss_1e2"].fillna(0) * 100
    assert_allclose(fishery.dynamics(1.0).recruit_loss, printed, atol=100)
