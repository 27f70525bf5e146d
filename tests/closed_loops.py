"""Small closed loops, run in the test's own process."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import aged_stocks
import numpy as np
from aged_stocks import AGES, MATURITY, REPO, WEIGHT, YEARS, M
from refitting import InProcess

from stockstan.evaluation.closed_loop.truth import Truths
from stockstan.inputs.config.mse_keys import Mse
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.workflows.evaluation import Session
from stockstan.workflows.mse import open_closed_loop, run_closed_loop

EXAMPLE = REPO / "configs" / "red_seabream_mse.yaml"
PERFECT, SIMPLE, SELF = ({"assessment": name} for name in ("truth", "last_known", "self"))
TYPE_2 = {"assessment": {"model": "index_rule", "index_rule": {"rule": "fra_type_2"}}}
SELECTIVITY = np.array([0.3, 0.8, 1.1, 1, 1])
QUICK_MSY = {"msy": "deterministic", "stochastic_runs": 10, "stochastic_years": 20}
RULE = {"f_target": 0.45, "ssb_target": 700, "ssb_limit": 450, "ssb_ban": 50, "beta": 1.0}


@cache
def seabream():
    return aged_stocks.fit(
        read_stock(EXAMPLE, overrides={"vpa.bootstrap": 50, "reference_points": QUICK_MSY})
    )


@cache
def exact(sd=0.2):
    """A VPA of a stock that was run cell by cell, with a steady selectivity and exact data."""
    rng = np.random.default_rng(3)
    f = np.outer(np.linspace(0.15, 0.3, len(YEARS)), SELECTIVITY)
    numbers = np.zeros(f.shape)
    numbers[0], numbers[:, 0] = (
        [0, 600, 380, 250, 400],
        rng.lognormal(np.log(1000), 0.1, len(YEARS)),
    )
    for y in range(1, len(YEARS)):
        for a in range(len(AGES)):
            numbers[y, min(a + 1, len(AGES) - 1)] += numbers[y - 1, a] * np.exp(-f[y - 1, a] - M[a])
    truth = SimpleNamespace(numbers=numbers, catch=numbers * (1 - np.exp(-f)) * np.exp(-M / 2))
    curve = {"slope": 4.0, "break_point": 250, "sd": sd, "autocorrelation": 0}
    stock = aged_stocks.stock_of(
        truth,
        vpa={"catch_equation": "pope", "terminal_f": "recent_selectivity"},
        recruitment={"curve": "hockey_stick", "fixed": curve},
        reference_points=QUICK_MSY,
        projection={"rule": RULE},
    )
    assert (numbers @ (WEIGHT * MATURITY))[-1] > RULE["ssb_target"]
    return aged_stocks.fit(stock)


def changed(fit, overrides):
    return replace(fit, stock=with_overrides(fit.stock, overrides))


def opened(truth, procedures, overrides=None, weights=None, **settings):
    section = {"years": 3, "replicates": 2, "procedures": procedures, **settings}
    truths = truth if isinstance(truth, list) else [truth]
    return open_closed_loop(truths, {"mse": section, **(overrides or {})}, weights)


def run(truth, procedures, folder=None, workers=None, **settings):
    workers = workers or InProcess()
    with patch("stockstan.workflows.evaluation.workers_for", lambda *_: workers):
        return run_closed_loop(opened(truth, procedures, **settings), Session(folder), bar=False)


def truths_of(fit, **settings):
    return Truths({"fit": fit}, None, Mse(**{"years": 3, **settings}))


def scores(result, statistic, column="estimate", truth="base"):
    rows = result.tables["mse"].query("statistic == @statistic and truth == @truth")
    return rows.set_index("procedure")[column]


def paths(result, quantity, procedure, truth="base"):
    """Of the first replicates, as (replicate, year)."""
    rows = result.tables["mse_paths"].query("procedure == @procedure and truth == @truth")
    return rows.pivot(index="replicate", columns="year", values=quantity).to_numpy()
