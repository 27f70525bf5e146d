import numpy as np
import pandas as pd
import pytest
from refitting import refit
from scipy import stats

from stockstan.evaluation import hindcast, peels
from stockstan.inputs.load import with_overrides
from stockstan.models.interface import IndexPrediction


def observations(*rows):
    table = pd.DataFrame(rows, columns=["index", "year", "month", "age", "value"])
    return table.astype({"month": "Int64", "age": "Int64"})


SEEN = observations(
    ("a", 2008, None, None, 9.0),
    ("a", 2009, None, None, 2.0),
    ("b", 2007, None, 1, 8.0),
    ("b", 2007, None, 2, 3.0),
)
HELD_OUT = observations(
    ("a", 2010, None, None, 4.0), ("b", 2010, None, 1, 2.0), ("b", 2010, None, 2, 6.0)
)


def test_scores_against_a_calculation_by_hand():
    log2 = np.log(2)
    prediction = IndexPrediction(
        HELD_OUT, np.log([[8.0, 2.0, 3.0]]), np.array([[1, 1, 0.5]]) * log2
    )
    table = hindcast.prediction_table(prediction, SEEN).assign(peel=1)
    summary = hindcast.hindcast_summary(table, table)
    assert table["previous"].tolist() == [2.0, 8.0, 3.0]
    # In doublings the errors are -1, 0 and 1, the SDs 1, 1 and 1/2, the naive errors 1, -2 and 1.
    assert summary["by_index"]["b"]["mse"] == pytest.approx((0 + 4) / 2)
    assert summary["mse"] == pytest.approx((1 + 2) / 2)
    assert summary["mase"] == pytest.approx(2 / 4)
    assert np.isnan([summary["coverage"], summary["log_predictive_density"]]).all()


def test_draws_give_a_predictive_density_and_coverage():
    log_median = np.log([[4.0, 2.0, 1.0]] * 2)
    prediction = IndexPrediction(HELD_OUT, log_median, np.full((2, 3), 0.5))
    score = hindcast.score(hindcast.prediction_table(prediction, SEEN).assign(peel=1))
    expected = stats.norm(log_median[0], 0.5).logpdf(np.log([4, 2, 6])).mean()
    assert score["log_predictive_density"] == pytest.approx(expected)
    assert score["coverage"] == pytest.approx(2 / 3)


def test_the_vpa_hindcast_against_survivors_worked_out_here(seabream_stock):
    stock = with_overrides(seabream_stock, {"indices.setnet.ages": "2+"})
    fit = refit(peels.peel(stock, 1)).fit
    (row,) = hindcast.Hindcast(stock)(fit).itertuples()

    at_age = fit.tables["at_age"].query("year == 2023")
    numbers, f = (
        at_age.loc[at_age["quantity"] == name, "estimate"].to_numpy()
        for name in ("numbers", "fishing_mortality")
    )
    biology = stock.tables["biology"]
    survivors = numbers * np.exp(-f - biology["natural_mortality"].to_numpy())
    older = np.append(survivors[:-2], survivors[-2:].sum())
    q = fit.parameters["catchability[setnet]"]["estimate"]
    assert (row.year, row.observed, row.previous) == (2024, 6.01, 6.24)
    assert row.estimate == pytest.approx(q * older @ biology["weight"].to_numpy()[1:])


def test_the_first_year_of_a_new_catchability_is_not_predicted(seabream_stock):
    stock = with_overrides(seabream_stock, {"indices.setnet.catchability_breaks": [2022]})
    predicted = [len(hindcast.Hindcast(stock)(refit(peels.peel(stock, p)).fit)) for p in (3, 4)]
    assert predicted == [0, 1]


def test_the_mean_weight_is_scored_apart_from_the_indices():
    def summary(held_out, seen, **options):
        shape = (1, len(held_out))
        prediction = IndexPrediction(held_out, np.zeros(shape), np.full(shape, np.log(2)))
        table = hindcast.prediction_table(prediction, seen).assign(peel=1)
        return hindcast.hindcast_summary(table, table, **options)

    held_out = pd.concat([HELD_OUT, observations(("mean_weight", 2010, None, None, 8.0))])
    seen = pd.concat([SEEN, observations(("mean_weight", 2009, None, None, 2.0))])
    both = summary(held_out, seen, weights=True)
    own = both.pop("mean_weight")
    assert (own["mse"], own["mase"]) == pytest.approx((9, 3 / 2))
    np.testing.assert_equal(both, summary(HELD_OUT, SEEN))
    assert "mean_weight" in summary(held_out, seen)["by_index"]  # a user's index of that name
