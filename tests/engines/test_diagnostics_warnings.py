from dataclasses import replace

import numpy as np
import pytest
import toy

from stockstan.engines import diagnostics


@pytest.fixture
def variables():
    rng = np.random.default_rng(1)
    return {
        "x": rng.normal(size=(4, 500, 2)),
        "scale": np.full((4, 500), 0.5),
        "product": rng.normal(size=(4, 500, 2)),
    }


def test_a_fixed_reported_value_is_passed_over(variables):
    assert diagnostics.mixing(toy.problem(), variables, ["x"]).precise


def test_a_parameter_that_never_moved_has_not_converged(variables):
    assert not diagnostics.mixing(toy.problem(), variables, ["x", "scale"]).converged


def test_a_missing_derived_value_is_named_and_has_not_converged(variables):
    variables["product"][2, 7, 1] = np.nan
    mixed = diagnostics.mixing(toy.problem(), variables, ["x"])
    assert (mixed.converged, mixed.rhat.quantity) == (False, "product[2002]")


@pytest.mark.parametrize(
    ("trouble", "topic", "fields"),
    [
        ({"divergences": 6}, "divergences", {"count": 6, "target": 0.95}),
        ({"min_ebfmi": 0.1}, "energy", {"ebfmi": 0.1}),
    ],
)
def test_each_kind_of_trouble_gets_its_advice(trouble, topic, fields):
    calm = {"draws": 1000, "divergences": 5, "max_tree_depth_hits": 200, "min_ebfmi": 0.9}
    settings = replace(toy.SETTINGS, target_accept=0.8)
    assert list(diagnostics.sampler_warnings(calm, settings)) == []
    (warning,) = diagnostics.sampler_warnings(calm | trouble, settings)
    assert warning.topic == topic
    assert warning.fields.items() >= fields.items()


def test_deep_trees_are_only_a_note():
    assert not list(
        diagnostics.sampler_notes({"draws": 1000, "max_tree_depth_hits": 10}, toy.SETTINGS)
    )
    (note,) = diagnostics.sampler_notes({"draws": 1000, "max_tree_depth_hits": 200}, toy.SETTINGS)
    assert (note.severity, note.topic) == ("note", "tree_depth")
    assert note.fields == {"share": 0.2, "depth": 10}
