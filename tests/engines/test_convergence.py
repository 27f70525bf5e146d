import numpy as np
import pytest
import toy

from stockstan.engines import convergence


@pytest.fixture
def variables():
    rng = np.random.default_rng(1)
    return {
        "x": rng.normal(size=(4, 500, 2)),
        "scale": np.full((4, 500), 0.5),
        "product": rng.normal(size=(4, 500, 2)),
    }


def test_a_fixed_reported_value_is_passed_over(variables):
    assert convergence.mixing(toy.problem(), variables, ["x"]).precise


def test_a_parameter_that_never_moved_has_not_converged(variables):
    assert not convergence.mixing(toy.problem(), variables, ["x", "scale"]).converged


def test_a_missing_derived_value_is_named_and_has_not_converged(variables):
    variables["product"][2, 7, 1] = np.nan
    mixed = convergence.mixing(toy.problem(), variables, ["x"])
    assert (mixed.converged, mixed.rhat.quantity) == (False, "product[2002]")


@pytest.mark.parametrize(
    ("trouble", "advice"),
    [
        ({"divergences": 6}, "target_accept"),
        ({"min_ebfmi": 0.1}, "E-BFMI is 0.10"),
    ],
)
def test_each_kind_of_trouble_gets_its_advice(trouble, advice):
    calm = {"draws": 1000, "divergences": 5, "max_tree_depth_hits": 200, "min_ebfmi": 0.9}
    assert convergence.sampler_warnings(calm, toy.SETTINGS) == []
    (warning,) = convergence.sampler_warnings(calm | trouble, toy.SETTINGS)
    assert advice in warning


def test_deep_trees_are_only_a_note():
    assert convergence.sampler_notes({"draws": 1000, "max_tree_depth_hits": 10}, toy.SETTINGS) == []
    (note,) = convergence.sampler_notes({"draws": 1000, "max_tree_depth_hits": 200}, toy.SETTINGS)
    assert "20% of draws reached the greatest tree depth, 10" in note
