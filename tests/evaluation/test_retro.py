from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from refitting import evaluation_of, refit
from said import about

from stockstan import InputError
from stockstan.core.messages import verbatim
from stockstan.core.quantities import in_words
from stockstan.evaluation import peels, retro
from stockstan.evaluation.jobs import Failure, run_job
from stockstan.evaluation.result import Refit
from stockstan.inputs.load import read_stock

# Mohn's rho as FRA published it, and each peel's error from an independent implementation.
SEABREAM = {
    "biomass": (-0.06, [-0.014, -0.079, 0.034, -0.120, -0.128]),
    "ssb": (-0.09, [-0.003, -0.081, -0.078, -0.127, -0.143]),
    "recruits": (-0.03, [-0.086, -0.012, 0.373, -0.250, -0.188]),
}


@pytest.fixture(scope="module")
def seabream_peels(seabream_stock):
    return [Refit.of(job.name, run_job(job, 1)) for job in retro.jobs(seabream_stock, 5)]


@pytest.mark.parametrize("quantity", SEABREAM)
def test_seabream_mohn_rho_is_the_published_one(seabream_base, seabream_peels, quantity):
    evaluation = retro.summarise(seabream_base, seabream_peels)
    rho, by_peel = SEABREAM[quantity]
    rows = evaluation.tables["retro"].query("quantity == @quantity")
    assert evaluation.summary["mohn_rho"][quantity] == pytest.approx(rho, abs=0.006)
    assert rows["relative_error"].tolist() == pytest.approx(by_peel, abs=0.002)
    assert rows["year"].tolist() == [2023, 2022, 2021, 2020, 2019]


def test_unconverged_and_failed_peels_are_flagged_and_not_averaged(seabream_base, seabream_peels):
    refits = list(seabream_peels)
    refits[2] = Refit.of("Peel 3", replace(refits[2].fit, converged=False))
    refits[4] = Refit.of("Peel 5", Failure(verbatim("no memory")))
    evaluation = retro.summarise(seabream_base, refits)
    skill = evaluation.summary["hindcast"]
    assert evaluation.summary["peels_used"] == [1, 2, 4]
    expected = np.mean([-0.086, -0.012, -0.250])
    assert evaluation.summary["mohn_rho"]["recruits"] == pytest.approx(expected, abs=0.002)
    assert skill["mse"] == pytest.approx(np.mean([skill["by_peel"][p]["mse"] for p in "124"]))
    assert set(evaluation.tables["retro"].query("peel == 3")["status"]) == {"not converged"}
    assert about(evaluation.warnings, "unconverged_refit")["names"] == (refits[2].label,)
    assert str(about(evaluation.warnings, "failed_refit")) == "Peel 5 failed: no memory"
    assert not evaluation.converged
    assert not evaluation.complete


def test_too_many_peels_are_refused(seabream_stock):
    with pytest.raises(InputError, match="allow 1 to 36, not 37"):
        retro.jobs(seabream_stock, 37)


def test_a_last_year_with_indices_only_is_fitted_and_so_not_predicted(seabream_stock, tmp_path):
    catch = seabream_stock.tables["catch_at_age"].astype(float)
    catch.loc[2024] = 0.0
    stock = replace(seabream_stock, tables={**seabream_stock.tables, "catch_at_age": catch})
    evaluation = evaluation_of(stock, tmp_path, peels=1)
    assert set(evaluation.tables["retro"]["year"]) == {2022}
    assert evaluation.tables["hindcast"]["year"].tolist() == [2024]
    assert np.isfinite(list(evaluation.summary["mohn_rho"].values())).all()


def test_rho_is_for_the_last_catch_year_and_also_given_for_a_later_one(
    seabream_base, seabream_peels
):
    """Like SAM's, these fits estimate the stock in a year that has no catch."""
    tables = seabream_base.stock.tables
    stock = replace(
        seabream_base.stock, tables={**tables, "catch_at_age": tables["catch_at_age"][:-1]}
    )
    evaluation = retro.summarise(replace(seabream_base, stock=stock), seabream_peels[:1])
    ratio = seabream_peels[0].fit.series("recruits") / seabream_base.series("recruits")
    rho, latest = evaluation.summary["mohn_rho"], evaluation.summary["mohn_rho_last_year"]
    assert rho["recruits"] == pytest.approx(ratio.loc[2022, "estimate"] - 1)
    assert latest["recruits"] == pytest.approx(-0.086, abs=0.001)
    assert latest["fishing_mortality"] == rho["fishing_mortality"]
    said = {one["name"]: one["rho"] for one in about(evaluation.notes, "later_rho")["values"]}
    assert said[in_words("recruits")] == latest["recruits"]


def scrambled(stock, after):
    """Other values in every table, in the years after `after`."""
    rng, tables = np.random.default_rng(0), {}
    for name, table in stock.tables.items():
        table = table.copy()
        if "year" in table.reset_index():
            later = table.reset_index()["year"].to_numpy() > after
            for column in table.select_dtypes("float"):
                table.loc[later, column] *= rng.uniform(0.3, 0.9, later.sum())
        tables[name] = table
    return replace(stock, tables=tables)


@pytest.mark.parametrize(
    "config", ["red_seabream_vpa", "red_seabream_sam", "simulated_yddm_bh", "simulated_mddm_bh"]
)
def test_the_dropped_years_do_not_reach_a_peel(repo, config):
    """The draws need not have converged to be identical, so the chains are tiny."""
    sampler = {"chains": 1, "warmup": 4, "iterations": 12, "thin": 1, "engine": "embedded"}
    stock = read_stock(repo / "configs" / f"{config}.yaml", overrides={"sampler": sampler})
    end = peels.last_year(stock) - 2
    changed = scrambled(stock, after=end)
    assert not changed.tables["indices"].equals(stock.tables["indices"])
    one, other = (refit(peels.peel(each, 2)).fit for each in (stock, changed))
    assert one.timeseries["year"].max() == end
    pd.testing.assert_frame_equal(one.timeseries, other.timeseries, check_exact=True)
    assert (one.parameters, one.forecast) == (other.parameters, other.forecast)
    assert one.reference_points == other.reference_points
