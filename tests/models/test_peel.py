import pickle

import delay_stocks
import numpy as np
import pandas as pd
import pytest
import sam_stocks
from aged_stocks import SEABREAM
from said import about

from stockstan import models
from stockstan.errors import InputError
from stockstan.evaluation.sensitivity import scenarios
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_stock
from stockstan.models.peel import until, without_indices, without_mean_weight


@pytest.fixture(scope="module")
def seabream():
    return read_stock(SEABREAM)


def saved(stock, folder):
    write_stock(stock, folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}, stock.notes, stock.hashes


def test_nothing_of_the_dropped_years_survives(seabream):
    tables = pickle.loads(pickle.dumps(seabream.tables))
    tables["catch_at_age"].loc[2021:] = 0
    tables["hatchery"].loc[2021:] /= 2
    tables["indices"].loc[tables["indices"]["year"] > 2020, "value"] = 0
    later = {"projection.known_recruits": {2025: 9}, "indices.setnet.exclude_years": "2022+"}
    same = {"indices.setnet.power": 1}
    original = read_stock({"model": "vpa"}, tables=seabream.tables, overrides=same)
    altered = read_stock({"model": "vpa"}, tables=tables, overrides=same | later)
    one, other = until(original, 2020), until(altered, 2020)
    assert one.config == other.config
    assert (one.notes, one.hashes) == (other.notes, other.hashes)
    assert all(one.tables[kind].equals(other.tables[kind]) for kind in tables)
    assert one.tables["hatchery"].index.max() == one.tables["indices"]["year"].max() == 2020
    assert len(one.tables["biology"]) == 7


def test_empty_indices_and_blocks_are_dropped_and_named(seabream):
    stock = with_overrides(seabream, {"indices.setnet.catchability_breaks": [2010, 2022]})
    peeled = until(stock, 2020)
    assert peeled.index("setnet").catchability_breaks == (2010,)
    assert [note["what"].fields for note in peeled.notes] == [{"index": "setnet", "year": 2022}]
    early = until(stock, 2000)
    assert ("indices" in early.tables, early.config.indices) == (False, {})
    assert about(early.notes, "peel")["what"].fields == {"index": "setnet"}


def fixed(names):
    return {name: {"fixed": 0.5} for name in names}


def priors_left(stock):
    models.check(stock)
    return [name for name in stock.config.priors if name != "preset"]


def sam_tables():
    """`survey` and `eggs` span 2013-2024; `late` has the ages 3-5 from 2023, and 2 throughout."""
    tables = sam_stocks.simulated(years=12).tables
    rows = tables["indices"]
    survey = rows.query("index == 'survey'")
    late = survey.assign(index="late", age=survey["age"] + 2).query("year >= 2023")
    young = survey.query("age == 2").assign(index="late")
    return tables | {"indices": pd.concat([rows.replace("cpue", "eggs"), late, young])}


def test_sam_loses_the_priors_of_what_it_loses_with_its_last_years():
    kept = [
        *("catchability[both]", "sigma_c[all]", "distance[catch]", "mean_recruits[from 2020]"),
        *("power[survey, age 1-2]", "cholesky[survey, age 3, age 1]", "power", "sigma_index"),
        *("catch_scale[2015]", "catchability[survey, age 1, from 2018]"),
    ]
    gone = [
        *("catchability[old]", "power[late, age 3]", "distance[steps]", "link_alpha[late]"),
        *(
            "mean_recruits[from 2023]",
            "catch_scale[2023]",
            "catchability[survey, age 1, from 2023]",
        ),
    ]
    linked = {"link_beta": {"fixed": 2}, "link_beta[link]": {"fixed": 2}}
    overrides = {
        "recruitment": {"curve": "constant", "breaks": [2023, 2020]},
        "sam": {"catch_correlation": "ar1", "catch_sd_groups": {"all": "1+"}},
        "sam.catch_scaling_years": [2015, 2023],
        "indices.eggs": {"catchability_group": "both", "sd_group": "all"},
        "indices.survey": {"power_groups": ["1-2"], "correlation": "unstructured"},
        "indices.survey.catchability_breaks": [2018, 2023],
        "indices.late": {
            "catchability_groups": {"both": "2-3", "old": "4+"},
            "power_groups": "each",
            "correlation": "ar1",
            "correlation_groups": {"steps": "2-4"},
            "variance_link_groups": {"link": "3+"},
        },
        "priors": fixed(kept + gone) | linked,
    }
    stock = sam_stocks.stock_of(sam_tables(), overrides)
    assert priors_left(until(stock, 2024)) == [*kept, *gone, *linked]
    peeled = until(stock, 2022)
    assert (priors_left(peeled), peeled.config.recruitment.breaks) == (kept, (2020,))


def test_a_named_group_keeps_its_prior_until_its_last_index_is_gone():
    shared = {"indices.eggs.sd_group": "nets", "indices.survey.sd_group": "nets"}
    stock = sam_stocks.stock_of(sam_tables(), shared | {"priors": fixed(["sigma_index[nets]"])})
    assert priors_left(without_indices(stock, ["eggs"])) == ["sigma_index[nets]"]
    assert priors_left(without_indices(stock, ["eggs", "survey"])) == []


def delay_stock(priors, **overrides):
    data, years = delay_stocks.with_mean_weights(n=9), np.arange(2001, 2010)
    data["mean_weight"] = data["mean_weight"].query("year > 2007")
    data["covariates"] = pd.DataFrame({"year": years, "sst": years % 3, "gear": 1 * (years > 2007)})
    return delay_stocks.stock(data=data, priors=fixed(priors), **overrides)


def test_a_delay_model_loses_the_priors_of_what_it_loses_with_its_last_years():
    kept = ["sigma_r", "covariate_effect[a, sst]", "catchability[a, from 2004]"]
    gone = [
        "sigma_weight",
        "weight_bias",
        "covariate_effect[a, gear]",
        "catchability[a, from 2008]",
    ]
    index = {"covariates": ["sst", "gear"], "catchability_breaks": [2004, 2008]}
    stock = delay_stock(kept + gone, indices__a=index)
    assert priors_left(until(stock, 2008)) == kept + gone
    assert priors_left(until(stock, 2007)) == kept
    assert priors_left(without_mean_weight(stock)) == kept + gone[2:]


def test_a_dropped_index_takes_only_its_own_priors():
    kept = ["power[b]", "sigma_index[shared]", "sigma_index"]
    gone = ["covariate_effect", "covariate_effect[a]", "covariate_effect[a, sst]", "power[a]"]
    shared = {"power": "estimate", "sd_group": "shared"}
    stock = delay_stock(kept + gone, indices={"a": {"covariates": "sst", **shared}, "b": shared})
    assert priors_left(without_indices(stock, ["a"])) == kept
    assert set(gone) < set(priors_left(without_indices(stock, ["b"])))


def test_a_mistyped_prior_stays_for_the_model_to_refuse():
    assert "sigma_index[d]" in until(delay_stock(["sigma_index[d]"]), 2007).config.priors


@pytest.mark.parametrize("model", ["sam", "yddm"])
def test_an_index_named_like_another_and_a_comma_has_its_own_scenario(repo, model):
    stock = read_stock(repo / "configs" / f"red_seabream_{model}.yaml")
    names, rows = ["setnet", "setnet, nominal"], stock.tables["indices"].query("index == 'setnet'")
    tables = {**stock.tables, "indices": pd.concat([rows.assign(index=name) for name in names])}
    priors = [f"sigma_index[{name}]" for name in names]
    config = stock.config.model_dump(
        mode="json", exclude={"data", "sensitivity"}, exclude_unset=True
    )
    stock = read_stock(config | {"priors": fixed(priors)}, tables=tables)
    found = {scenario.name: scenario.stock for scenario in scenarios(stock)[0]}
    assert priors_left(found["without setnet"]) == priors[1:]
    assert priors_left(found["without setnet, nominal"]) == priors[:1]


def test_a_second_cut_changes_nothing(seabream, tmp_path):
    once = until(seabream, 2000)
    assert saved(until(once, 2000), tmp_path / "a") == saved(once, tmp_path / "b")


def test_a_cut_before_the_catch_is_refused(seabream):
    with pytest.raises(InputError, match="no data would be left"):
        until(seabream, 1900)
