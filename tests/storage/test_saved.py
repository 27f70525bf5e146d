import json
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
import toy
import xarray as xr

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.storage import load_assessment, save_assessment
from stockstan.storage.files import json_bytes
from stockstan.storage.stocks import decode_frame, decode_stock, encode_frame, encode_stock


@pytest.fixture
def saved(tmp_path):
    save_assessment(toy.assessment(), tmp_path / "結果 1")
    return tmp_path / "結果 1"


def edit_json(path, change):
    content = json.loads(path.read_text(encoding="utf-8"))
    change(content)
    path.write_text(json.dumps(content), encoding="utf-8")


def assert_same(loaded, original):
    for field in fields(original):
        found, expected = getattr(loaded, field.name), getattr(original, field.name)
        if field.name == "stock":
            assert_same(found, expected)
        elif field.name == "folder":  # a path would tell whose computer it was
            assert found is None
        elif field.name == "tables":
            assert list(found) == list(expected)
            for name in expected:
                pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True)
        elif isinstance(expected, pd.DataFrame | xr.DataTree):
            assert found.equals(expected)
        else:
            assert found == expected, field.name


def test_loading_gives_back_every_field(saved):
    assert_same(load_assessment(saved), toy.assessment())


def test_a_fit_without_draws(tmp_path):
    plain = replace(toy.assessment(), draws=None, engine=None, diagnostics={"iterations": 3})
    save_assessment(plain, tmp_path)
    assert_same(load_assessment(tmp_path), plain)
    assert not (tmp_path / "posterior.nc").exists()


def test_the_files_have_the_documented_form(saved):
    summary = json.loads((saved / "summary.json").read_text(encoding="ascii"))
    assert (summary["format"], summary["model"], summary["engine"]) == (1, "yddm", "embedded")
    assert (summary["converged"], summary["seed"]) == (True, 1)
    assert summary["diagnostics"]["draws"] == 1200
    assert list(summary["reference_points"]["msy"]) == ["estimate", "lower", "upper"]
    assert summary["forecast"]["biomass"]["lower"] is None
    assert {"stockstan", "stanli", "python"} <= set(summary["versions"])
    header = (saved / "timeseries.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    assert header == "year,quantity,estimate,lower,upper"
    with xr.open_datatree(saved / "posterior.nc") as tree:
        assert {"posterior", "sample_stats", "log_likelihood", "posterior_predictive"} <= set(tree)
    again = read_stock(saved / "inputs" / "config.yaml")
    assert again.tables["catch"].equals(toy.stock().tables["catch"])


def test_inputs_that_todays_checks_refuse_still_load(saved):
    def loosen(exact):
        config = exact["stock"]["config"]
        config["sampler"] = {"chains": -3, "seed": 5}
        config["indices"] = {"kg/haul": {"ages": "2-4", "time_of_year": 7}}
        config["biology"] = {"growth": {"rho": 0.5}}
        exact["stock"]["tables"]["catch"]["columns"][-1]["values"][0] = -1.0

    edit_json(saved / "fit.json", loosen)
    (saved / "inputs" / "config.yaml").write_text("not: [yaml", encoding="utf-8")
    stock = load_assessment(saved).stock
    assert (stock.config.sampler.chains, stock.config.sampler.engine) == (-3, "auto")
    assert 3 in stock.index("kg/haul").ages
    assert stock.config.biology.growth.rho == 0.5
    assert stock.tables["catch"]["catch"][0] == -1


@pytest.mark.parametrize("name", ["summary.json", "fit.json", "posterior.nc"])
def test_a_cut_file_is_named_as_damage(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:500])
    with pytest.raises(InputError, match=r"damaged or incomplete.*config\.yaml"):
        load_assessment(saved)


def test_a_later_format_asks_for_an_upgrade(saved):
    edit_json(saved / "summary.json", lambda summary: summary.update(format=2))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        load_assessment(saved)


def test_a_folder_without_results(tmp_path):
    with pytest.raises(InputError, match=r"no summary\.json"):
        load_assessment(tmp_path / "nothing")


MIXED = pd.DataFrame(
    {
        "float": [0.1 + 0.2, np.nan, -np.inf],
        "whole": pd.array([1, None, 3], "Int64"),
        "text": ["NA", None, "007"],
        "flag": [True, False, True],
        "date": pd.to_datetime(["2020-01-31", None, "2021-02-01"]),
    }
)
BY_AGE = pd.DataFrame(np.eye(2), pd.Index([2001, 2002], name="year"), pd.Index([0, 1], name="age"))


@pytest.mark.parametrize(
    "frame", [MIXED, MIXED[:0], MIXED.set_index(["flag", "whole"]), BY_AGE, MIXED.iloc[[2, 0]]]
)
def test_frames_keep_their_types_labels_and_digits(frame):
    again = decode_frame(json.loads(json_bytes(encode_frame(frame))))
    pd.testing.assert_frame_equal(again, frame, check_exact=True)


def test_every_shipped_stock_comes_back_the_same(repo):
    for config in (repo / "configs").glob("*.yaml"):
        stock = read_stock(config)
        assert_same(decode_stock(json.loads(json_bytes(encode_stock(stock)))), stock)
