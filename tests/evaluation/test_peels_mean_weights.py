import pandas as pd
import pytest
from said import about
from synthetic_fit import make_fit, make_weighed_fit

from stockstan.evaluation import compare, peels
from stockstan.evaluation.result import Refit
from stockstan.evaluation.sensitivity import scenarios
from stockstan.inputs.load import read_stock

WEIGHTS = pd.DataFrame({"year": [2021, 2022], "mean_weight": [0.8, 0.7]})


def stock_of(repo, model):
    return read_stock(repo / f"configs/red_seabream_{model}.yaml", tables={"mean_weight": WEIGHTS})


def test_a_peel_keeps_those_that_were_known_at_the_time(repo):
    stock = stock_of(repo, "yddm")
    last = peels.last_catch_year(stock)
    kept = [peels.peel(stock, last - year).tables.get("mean_weight") for year in (2022, 2021, 2020)]
    assert [list(table.index) for table in kept[:2]] == [[2021, 2022], [2021]]
    assert kept[2] is None


@pytest.mark.parametrize(("model", "count"), [("yddm", 1), ("vpa", 0)])
def test_only_a_model_that_fits_them_predicts_them_and_is_tried_without(repo, model, count):
    stock = stock_of(repo, model)
    without = [one for one in scenarios(stock)[0] if "mean_weight" not in one.stock.tables]
    assert [one.name for one in without] == ["no mean weights"] * count
    predicted = peels.predictable(stock).query("index == 'mean_weight'")
    assert predicted["value"].tolist() == [0.8, 0.7] * count


def test_loo_ranks_no_fit_with_them_against_one_without():
    fits = {"one": make_weighed_fit(), "two": make_weighed_fit(0.2), "plain": make_fit()}
    candidates = [
        compare.Candidate(Refit.of(name, fit), elpd=elpd)
        for (name, fit), elpd in zip(fits.items(), (-10, -12, 5), strict=True)
    ]
    result = compare.summarise(candidates)
    differences = result.tables["compare"]["elpd_difference"]
    assert differences.dropna().to_dict() == {0: 0, 1: -2}
    assert about(result.notes, "mean_weights")["names"] == ("one", "two")
