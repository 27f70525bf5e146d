"""Small simulated stocks that were once assessed wrongly. The numbers expected are frasyr's."""

from pathlib import Path

import pandas as pd
import pytest
from aged_stocks import UNITS, at_age, estimates, fit
from numpy.testing import assert_allclose
from said import about

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.peel import until

FOLDER = Path(__file__).parent / "faults"
MEASURING = {
    "age1": {"ages": 1, "measures": "numbers"},
    "eggs": {"measures": "ssb"},
    "rec": {"ages": 0, "measures": "numbers"},
}


def stock(name, tables=None, recruitment=None, **vpa):
    data = {"biology": "biology.csv", "catch_at_age": f"{name}_catch.csv"}
    names = []
    if (path := FOLDER / f"{name}_indices.csv").exists():
        data["indices"], names = path.name, pd.read_csv(path, encoding="utf-8").columns
    config = {
        "model": "vpa",
        "units": UNITS,
        "data": {kind: str(FOLDER / file) for kind, file in data.items()},
        "indices": {index: MEASURING[index] for index in names if index in MEASURING},
        "recruitment": recruitment or {},
        "vpa": vpa,
    }
    return read_stock(config, tables=tables)


def last_ssb(found):
    return found.series("ssb")["estimate"][2023]


def test_autocorrelation_after_an_absolute_loss():
    curve = {"curve": "hockey_stick", "loss": "absolute", "autocorrelation": "two_step"}
    found = estimates(fit(stock("absolute_loss_autocorrelation", recruitment=curve)).parameters)
    assert_allclose([found["autocorrelation"], found["sigma_r"]], [0.259, 0.283], atol=0.001)


def test_the_plus_groups_f_ratio_holds_in_the_last_year():
    found = fit(stock("alpha_not_held", plus_group_f_ratio=0.3))
    assert_allclose(at_age(found, "fishing_mortality")[-1, -2:], [1.009, 0.303], atol=0.001)
    assert_allclose(last_ssb(found), 50.44, atol=0.01)


def test_selectivity_scaled_by_the_greatest_f():
    f = at_age(fit(stock("selectivity_by_max", selectivity_scale="greatest")), "fishing_mortality")
    assert_allclose(f[-1], [0.264, 0.767, 0.478, 0.227, 0.227], atol=0.001)


@pytest.mark.parametrize(("towards", "ssb"), [("zero", 84.91), ("recent_f", 71.55)])
def test_a_ridge_that_leaves_out_the_plus_group(towards, ssb):
    ridge = {"ridge": 0.45, "ridge_towards": towards, "ridge_weights": [1, 1, 1, 1, 0]}
    found = fit(stock("ridge_differs", terminal_f="by_age", **ridge))
    assert_allclose(last_ssb(found), ssb, atol=0.01)


def test_the_automatic_ridge_passes_over_weights_that_do_not_converge():
    found = fit(stock("ridge_auto_unconverged", terminal_f="by_age", ridge="auto"))
    profile = found.tables["ridge"].set_index("ridge")
    assert profile["mohn_rho"].abs().idxmin() == 0
    assert not profile["converged"][0]
    assert (found.converged, found.diagnostics["ridge"]) == (True, 0.01)
    chosen = with_overrides(found.stock, {"vpa.ridge": 0.01})
    assert all(fit(until(chosen, year)).converged for year in range(2018, 2023))


def test_the_automatic_ridge_fails_if_a_peel_does_at_every_weight():
    indices = pd.read_csv(FOLDER / "two_point_index_indices.csv", encoding="utf-8")
    indices["new"] = indices["year"].map({2021: 3, 2022: 4, 2023: 1})
    found = fit(
        stock("two_point_index", {"indices": indices}, objective="likelihood", ridge="auto")
    )
    assert not found.converged
    assert found.warnings[len(found.stock.warnings)].topic == "no_ridge"


def test_an_index_of_two_values_cannot_set_the_stock():
    alone = stock("two_point_index", objective="likelihood")
    found = fit(alone)
    assert not found.converged
    assert str(about([found.warnings[len(alone.warnings)]], "short_index")["index"]) == "new"
    shared = {f"indices.{name}.sd_group": "all" for name in ("new", "eggs")}
    assert fit(with_overrides(alone, shared)).converged


def test_a_plus_group_that_changes_is_not_to_be_written_as_zeros():
    with pytest.raises(InputError, match=r"vpa\.plus_group: changing") as refusal:
        fit(stock("plus_group_change"))
    assert "write 0" not in str(refusal.value)
    zeros = pd.read_csv(FOLDER / "plus_group_change_catch.csv", encoding="utf-8").fillna(0)
    found = fit(stock("plus_group_change", {"catch_at_age": zeros}))
    assert about(found.warnings[:1], "empty_plus_group").fields == {"first": 2008, "last": 2015}


def test_a_plus_group_that_changes_gives_nearly_the_unpooled_ssb_if_it_has_its_own_weight():
    found = fit(stock("plus_group_change", plus_group="changing"))
    assert found.warnings[0].topic == "constant_weight"
    unpooled = fit(stock("ridge_differs"))  # the same stock, with 4+ throughout
    numbers, biomass = at_age(unpooled, "numbers"), at_age(unpooled, "biomass")
    weight = pd.DataFrame(biomass / numbers, pd.Index(range(2008, 2024), name="year"))
    weight.loc[:2015, 3] = biomass[:8, 3:].sum(axis=1) / numbers[:8, 3:].sum(axis=1)
    biology = found.stock.tables["biology"].drop(columns="weight")
    tables = {"weight_at_age": weight, "biology": biology}
    found = fit(stock("plus_group_change", tables, plus_group="changing"))
    assert not found.warnings
    assert_allclose(found.series("ssb")["estimate"][2010], 127.3, rtol=0.05)
