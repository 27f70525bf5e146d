"""Peels by maximum likelihood start from the full fit."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from refitting import InProcess
from sam_stocks import simulated, stock_of

from stockstan import models
from stockstan.engines.problem import Run
from stockstan.errors import StockstanError
from stockstan.evaluation import plan, retro
from stockstan.evaluation.executor import Executor
from stockstan.evaluation.jobs import run_job
from stockstan.inputs.load import read_stock
from stockstan.models.assessment import VALUE_COLUMNS
from stockstan.models.sam import ml

ML = {"sampler.method": "ml"}


def assert_ends_as_a_cold_one(stock, monkeypatch):
    base, starts, maximise = models.fit(stock, Run()), [], ml.maximise

    def recorded(problem, *rest):
        starts.append(np.exp(problem.start[problem.names.index("sigma_r")]))
        return maximise(problem, *rest)

    monkeypatch.setattr(ml, "maximise", recorded)
    peel = retro.jobs(stock, 3)[-1]
    (started,) = pickle.loads(pickle.dumps(retro.started([peel], base)))
    warm, cold = run_job(started, 1), run_job(peel, 1)
    assert starts[0] == pytest.approx(base.parameters["sigma_r"]["estimate"]) != starts[1]
    assert started.key != peel.key
    assert warm.converged and cold.converged
    assert warm.diagnostics["aic"] == pytest.approx(cold.diagnostics["aic"], abs=1e-5)
    one, other = (fit.timeseries[VALUE_COLUMNS] for fit in (warm, cold))
    np.testing.assert_allclose(one["estimate"], other["estimate"], rtol=1e-4)
    np.testing.assert_allclose(one, other, rtol=5e-3)


@pytest.mark.parametrize(
    "overrides", [{"recruitment.curve": "random_walk"}, {"indices.cpue.power": "estimate"}]
)
def test_a_peel_ends_where_a_cold_one_does(overrides, monkeypatch):
    assert_ends_as_a_cold_one(stock_of(simulated(25).tables, ML | overrides), monkeypatch)


def test_a_peel_of_cod_ends_where_a_cold_one_does(external, monkeypatch):
    stock = read_stock(external / "north_sea_cod" / "sam.yaml", overrides=ML)
    assert_ends_as_a_cold_one(stock, monkeypatch)


def peels_of(source, folder):
    planned = plan.Plan(source, plan.Wanted(peels=1))
    plan.run([planned], Executor(InProcess(), folder))
    return planned._outcomes["retro"]


def test_only_a_full_fit_that_converged_is_a_start(tmp_path, monkeypatch):
    stock = stock_of(simulated(15).tables, ML)
    assert peels_of(plan.Source("new", stock), tmp_path / "a")[0].job.start is not None
    poor = replace(models.fit(stock, Run()), converged=False)
    assert peels_of(plan.Source("poor", stock, poor), tmp_path / "b")[0].job.start is None

    def fails(self):
        raise StockstanError("no fit")

    monkeypatch.setattr(plan.Plan, "base", fails)
    (peel,) = peels_of(plan.Source("failed", stock), tmp_path / "c")
    assert (peel.job.start, peel.status) == (None, "converged")
