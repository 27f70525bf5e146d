import delay_stocks as stocks
import numpy as np
import pandas as pd
import pytest
from said import about, topics
from typer.testing import CliRunner

from stockstan.cli.app import build_app
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.models import check
from stockstan.models.delay.catches import Calendar
from stockstan.models.delay.priors import growth_of
from stockstan.models.delay.simulate import simulate, write_simulated

EXACT = dict.fromkeys(("sigma_c", "sigma_index", "sigma_catch_at_age"), 0)


def run(*arguments):
    result = CliRunner().invoke(build_app(), ["simulate", *map(str, arguments)])
    assert result.exit_code == 0, result.output


def test_the_shipped_stock_is_what_its_recipe_writes(repo, tmp_path):
    run(repo / "examples/simulated_jack_mackerel.yaml", "--out", tmp_path)
    for table in ("catch", "indices", "catch_at_age", "weight_at_age", "truth"):
        shipped = pd.read_csv(repo / f"examples/simulated_jack_mackerel/{table}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{table}.csv"), shipped, rtol=2e-4)
    assert check(read_stock(tmp_path / "config.yaml"))


def test_a_real_stocks_config_gives_a_labelled_look_alike_that_the_seed_changes(repo, tmp_path):
    for seed in (1, 2):
        run(repo / "configs/red_seabream_yddm.yaml", "--out", tmp_path / str(seed), "--seed", seed)
    first, second = (read_stock(tmp_path / seed / "config.yaml") for seed in "12")
    assert first.config.name.startswith("Simulated")
    assert list(first.tables["indices"]["year"]) == list(range(2007, 2025))
    assert not first.tables["catch"].equals(second.tables["catch"])


@pytest.mark.parametrize("model", ["yddm", "mddm"])
def test_without_errors_the_catch_at_age_adds_up_to_the_true_catch(model):
    simulated = simulate(stocks.stock(stocks.config(model), simulation=EXACT), seed=3)
    by_age = simulated.at_age["catch_at_age"] * simulated.at_age["weight_at_age"]
    total = simulated.stock.tables["catch"].groupby("year")["catch"].sum()
    np.testing.assert_allclose(by_age.sum(axis=1), simulated.truth["catch"], rtol=2e-4)
    np.testing.assert_allclose(total, simulated.truth["catch"], rtol=2e-4)


def test_the_truth_is_that_of_the_cohorts():
    simulated = simulate(stocks.stock(simulation=EXACT), seed=3)
    stock, truth = simulated.stock, simulated.truth
    start = {"initial_depletion": truth["ssb"].iloc[0] / simulated.parameters["ssb0"]}
    cohorts = stocks.Cohorts(
        stock,
        growth_of(stock, Calendar.of(stock)),
        simulated.parameters | start,
        truth["recruits"].to_numpy(),
        truth["fishing_mortality"].to_numpy(),
    )
    index = stock.tables["indices"].query("index == 'a'")["value"]
    np.testing.assert_allclose(truth["biomass"], cohorts.biomass, rtol=3e-4)
    np.testing.assert_allclose(index, cohorts.biomass / cohorts.biomass.mean(), rtol=3e-4)


def test_a_start_that_the_stock_cannot_sustain_is_refused():
    with pytest.raises(InputError, match=r"simulation\.fishing_mortality"):
        simulate(stocks.stock(simulation={"fishing_mortality": [5]}), seed=1)


def long_indices(names="c", **columns):
    cells = {"index": list(names), "year": range(2001, 2008), **columns}
    return pd.MultiIndex.from_product(cells.values(), names=cells).to_frame(False).assign(value=1)


@pytest.mark.parametrize("has_table", [True, False])
def test_a_monthly_index_stays_monthly_in_other_years(has_table):
    settings = stocks.config("mddm") | {
        "indices": {"c": {"catchability_months": ["5-6", 9]}},
        "simulation": {"years": "2001-2009", "index_years": "2008-2009"},
    }
    tables = {"indices": long_indices(month=[5, 6, 9])} if has_table else None
    rows = simulate(read_stock(settings, tables=tables), seed=1).stock.tables["indices"]
    assert rows[["year", "month"]].to_numpy().tolist() == [
        [y, m] for y in (2008, 2009) for m in (5, 6, 9)
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"indices": long_indices(age=[1, 2])}, "the index is by age"),
        ({"indices": long_indices(month=[1, 2])}, "needs `model: mddm`"),
        ({"catch": stocks.tables()["catch"][:1]}, "give 5 to 500 years"),
    ],
)
def test_tables_that_could_not_be_fitted_are_not_imitated(tables, message):
    with pytest.raises(InputError, match=message):
        simulate(stocks.stock(data=stocks.tables() | tables), seed=1)


def test_monthly_shares_need_no_catch_table():
    stock = stocks.stock(
        stocks.config("mddm"),
        {"indices": stocks.tables()["indices"]},
        simulation__years="2001-2007",
        fishing__monthly_shares=[0] + [1] * 11,
    )
    catch = simulate(stock, seed=1).stock.tables["catch"]
    assert ((catch["catch"] == 0) == (catch["month"] == 1)).all()


def test_a_stock_without_a_size_is_refused_by_the_key_at_fault():
    data = stocks.tables()
    given = {"ssb0": 10, "break_point": 20, "fishing_mortality": [0.1]}
    with pytest.raises(InputError, match=r"simulation\.break_point: must be below"):
        simulate(stocks.stock(recruitment__curve="hockey_stick", simulation=given), seed=1)
    with pytest.raises(InputError, match=r"simulation\.ssb0: give it"):
        simulate(stocks.stock(data=data | {"catch": data["catch"].assign(catch=0)}), seed=1)


def test_the_true_msy_follows_the_years_of_the_reference_points():
    msy = [
        simulate(stocks.stock(stocks.config("mddm"), reference_points__years=n), 1).parameters[
            "msy"
        ]
        for n in (1, 7, 99)
    ]
    assert msy[0] != msy[1] == msy[2]


@pytest.mark.parametrize(
    ("model", "tables", "overrides", "names"),
    [
        ("mddm", {}, {"simulation.monthly_catch_from": 2050}, ["a", "b", "c"]),
        ("yddm", {}, {"indices.a.exclude_years": "2001+"}, ["b", "c"]),
        ("yddm", {"indices": long_indices(["catch", "year"])}, {}, ["catch", "year"]),
    ],
)
def test_what_is_written_can_be_fitted(model, tables, overrides, names, tmp_path):
    stock = stocks.stock(stocks.config(model), stocks.tables(model) | tables, **overrides)
    write_simulated(simulate(stock, seed=1), tmp_path)
    written = read_stock(tmp_path / "config.yaml")
    assert check(written)
    assert written.index_names == names


def test_idle_keys_and_a_truth_outside_the_priors_are_named():
    def notes(**given):
        return simulate(stocks.stock(simulation=given), seed=1).notes

    assert not {"unused_key", "truth_outside_prior"} & set(topics(notes()))
    assert about(notes(break_point=5), "unused_key")["keys"] == ("simulation.break_point",)
    outside = about(notes(fishing_mortality=[0.05]), "truth_outside_prior")
    assert (outside["name"], outside["lower"], outside["upper"]) == ("fishing_mortality", 0.1, 2)


def test_an_index_outside_the_simulated_years_takes_its_priors_with_it():
    data = stocks.tables(n=9)
    data["indices"].loc[:6, "a"] = np.nan
    priors = {"sigma_index[a]": {"fixed": 0.2}}
    found = simulate(stocks.stock(data=data, priors=priors, simulation__years="2001-2007"), seed=1)
    assert about(found.notes, "unsimulated_index")["index"] == "a"
    assert (found.stock.index_names, list(found.stock.config.priors)) == (["b", "c"], ["preset"])
