"""What is refused before any work, and what a procedure takes from the truth."""

import pandas as pd
import pytest
import yaml
from aged_stocks import REPO
from closed_loops import EXAMPLE, PERFECT, SELF, SIMPLE, TYPE_2, opened
from refitting import read_config
from said import topics

from stockstan import InputError, models
from stockstan.workflows.mse import open_closed_loop

YDDM = REPO / "configs" / "red_seabream_yddm.yaml"
BY_YDDM = {"assessment": str(YDDM)}


@pytest.fixture(autouse=True)
def no_fit(monkeypatch):
    monkeypatch.setattr(models, "fit", lambda *_: pytest.fail("a fit was started"))


def stock_of(procedure, truth=EXAMPLE, **settings):
    return opened(truth, {"one": procedure}, **settings).plan.procedures[0].stock


@pytest.mark.parametrize(
    ("procedure", "cause"),
    [
        ({"assessment": "last_know"}, "there is no config `last_know`. Did you mean `last_known`"),
        ({"assessment": {"sd": 0.2}}, "a config needs `model`. A shortcut has a `cv`"),
        ({"assessment": {"model": "catch_curve"}}, "gives no catch advice"),
        ({"assessment": {"model": "index_rule"}}, "index_rule.rule: give `fra_type_2`"),
        (PERFECT | {"set": {"vpa.ridge": 0.5}}, "can `set` only `projection.rule`"),
        (PERFECT | {"interim": "last_advice"}, "one.interim: only `last_known` and"),
        (SIMPLE | {"indices": "setnet"}, "reads no data"),
        (SELF | {"indices": "trawl"}, "it has no index `trawl`"),
        (SELF | {"set": {"vpa.rigde": 0.5}}, "vpa.rigde: unknown key"),
        (BY_YDDM | {"set": {"units.catch": "kt"}}, "its `units.catch` is kt, and the truth's is t"),
    ],
)
def test_a_bad_procedure_is_refused_by_name(procedure, cause):
    with pytest.raises(InputError, match=r"mse\.procedures\.one") as error:
        stock_of(procedure)
    assert cause in str(error.value)


@pytest.mark.parametrize("model", ["vpa", "sam"])
def test_a_truth_without_ages_cannot_feed_a_model_by_age(model):
    for given in ({"model": model}, str(REPO / "configs" / f"red_seabream_{model}.yaml")):
        with pytest.raises(InputError, match=f"{model} needs a catch at age, and a yddm truth"):
            stock_of({"assessment": given}, YDDM)


def test_a_truth_that_was_fitted_without_mean_weights_cannot_give_them():
    with pytest.raises(InputError, match="fitted without mean weights"):
        stock_of(BY_YDDM, YDDM, overrides={"data.mean_weight": None})


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (
            "indices",
            lambda x: x.assign(setnet=2 * x["setnet"]),
            "has other values than the truth's",
        ),
        (
            "indices",
            lambda x: x.rename(columns={"setnet": "trawl"}),
            "no more values of index trawl",
        ),
        ("indices", lambda x: x.iloc[:-3], "none of its indices has a value since 2023"),
        ("catch", lambda x: pd.concat([x, x.tail(1).assign(year=2025)]), "its catch ends in 2025"),
    ],
)
def test_data_that_the_truth_cannot_go_on_with_are_refused(kind, change, cause, tmp_path):
    change(pd.read_csv(read_config(YDDM)["data"][kind])).to_csv(tmp_path / "own.csv", index=False)
    with pytest.raises(InputError, match=cause):
        stock_of(BY_YDDM | {"set": {f"data.{kind}": str(tmp_path / "own.csv")}})


@pytest.mark.parametrize(
    ("procedure", "settings", "cause"),
    [
        (PERFECT, {"replicates": 10_001}, "mse.replicates"),
        (
            SELF,
            {"replicates": 10_000, "years": 100, "robustness": {"a": {"index_power": 0.5}}},
            "2,000,000 refits",
        ),
        (BY_YDDM, {"replicates": 10_000, "years": 20}, "200,000 refits by MCMC"),
        (
            PERFECT,
            {
                "replicates": 10_000,
                "years": 100,
                "robustness": {n: {"index_power": 0} for n in "abcde"},
            },
            "6,000,000 simulated years",
        ),
        (PERFECT, {"risk_from": 2040}, "is not a year of the advice, 2026 to 2028"),
        (PERFECT, {"robustness": {"base": {"index_power": 0.5}}}, "choose another name"),
        (PERFECT, {"robustness": {"same": {}}}, "`same` changes nothing"),
        (PERFECT, {"overrides": {"projection.first_year": 2025}}, "so from 2026 on"),
        (PERFECT, {"overrides": {"projection.known_catches": {2027: 5000}}}, "from 2026 on; move"),
        (PERFECT, {"weights": [1, 2]}, "there are 2 for 1 fits"),
    ],
)
def test_a_bad_or_too_large_job_is_refused(procedure, settings, cause):
    with pytest.raises(InputError, match=cause):
        stock_of(procedure, **settings)


def test_a_job_needs_a_procedure_and_only_a_vpa_takes_a_catch_cv():
    with pytest.raises(InputError, match=r"mse\.procedures: name at least one"):
        open_closed_loop([YDDM], {})
    with pytest.raises(InputError, match=r"mse\.catch_cv: this truth has its own error"):
        stock_of(PERFECT, YDDM, catch_cv=0.1)


def test_a_procedure_takes_the_truths_rule_unless_it_has_its_own(tmp_path):
    assert stock_of(BY_YDDM).config.projection.rule.ssb_limit.value == 9000
    rule = stock_of(BY_YDDM | {"set": {"projection.rule.beta": 0.5}}).config.projection.rule
    assert (rule.beta, rule.ssb_limit.value) == (0.5, 9000)
    own = read_config(YDDM) | {"projection": {"rule": {"beta": 0.7}}}
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(own), encoding="utf-8")
    for changes, beta in (({}, 0.7), ({"projection.rule.beta": 0.5}, 0.5)):
        procedure = {"assessment": str(tmp_path / "own.yaml"), "set": changes}
        rule = stock_of(procedure).config.projection.rule
        assert (rule.beta, rule.ssb_limit.percent_of_msy) == (beta, 60)


def test_the_shipped_comparison_has_a_yddm_with_and_one_without_mean_weights():
    asked = open_closed_loop([REPO / "configs" / "red_seabream_models_mse.yaml"], {})
    stocks = {one.name: one.stock for one in asked.plan.procedures}
    assert [stocks[name].fits_mean_weight for name in ("yddm", "yddm_no_weights")] == [True, False]
    assert stocks["yddm"].tables["catch"]["year"].min() == 1969  # its own real past
    assert topics(asked.plan.messages) == []


def test_an_index_rule_gets_the_catch_at_age_in_weight():
    data = REPO / "examples" / "red_seabream"
    numbers, life = (
        pd.read_csv(data / x, index_col=0) for x in ("catch_at_age.csv", "biology.csv")
    )
    catch = stock_of(TYPE_2).tables["catch"]
    assert catch["catch"].tolist() == pytest.approx(numbers.to_numpy() @ life["weight"].to_numpy())
