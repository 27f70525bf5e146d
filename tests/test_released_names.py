"""What the top-level modules of 0.1.0 defined can still be imported from them."""

from importlib import import_module

import pytest

RELEASED = {
    "api": ["Fit", "fit", "load"],
    "arrays": ["Floats", "Ints", "Bools"],
    "errors": ["StockstanError", "InputError"],
    "figures": [
        "timeseries",
        "at_age",
        "catch_fit",
        "index_fit",
        "kobe",
        "stock_recruit",
        "yield_curve",
        "prior_posterior",
    ],
    "methods": [
        "fit_catch_effort",
        "standardise_cpue",
        "apply_age_length_key",
        "catch_curve",
        "simplified_cohort",
        "split_by_species",
        "compare_methods",
    ],
    "projections": ["Advice", "project"],
    "studies": [
        "Folder",
        "Subject",
        "Options",
        "Evaluation",
        "retro",
        "sensitivity",
        "self_test",
        "compare",
        "batch",
    ],
}


@pytest.mark.parametrize("module", RELEASED)
def test_each_name_is_there(module):
    assert set(RELEASED[module]) <= set(dir(import_module(f"stockstan.{module}")))
