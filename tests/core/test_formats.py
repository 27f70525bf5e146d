import math

import numpy as np
import pandas as pd
import pytest

from stockstan.core.formats import cell, number, percent, probability, with_interval


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (21456.7, "21,457"),
        (1.5, "1.50"),
        (0.012345, "0.0123"),
        (9.996, "10.0"),
        (-0.5, "-0.500"),
        (1.234e-7, "1.23e-07"),
        (0, "0"),
        (math.inf, "∞"),
        (math.nan, "–"),
        (None, "–"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_a_value_shows_its_interval_if_it_has_one():
    assert with_interval({"estimate": 2, "lower": 1, "upper": 3}) == "2.00 (1.00 to 3.00)"
    assert with_interval({"estimate": 2, "lower": None, "upper": None}) == "2.00"


def test_rounding_never_makes_a_chance_certain():
    assert list(map(percent, (0, 0.004, 0.5, 0.996, 1))) == ["0%", "<1%", "50%", ">99%", "100%"]
    assert list(map(probability, (0.0004, 0.0496, None))) == ["<0.001", "0.050", "–"]


def test_cells():
    values = (np.int64(2024), np.float32(2024), pd.NA, True, "3+")
    assert list(map(cell, values)) == ["2024", "2,024", "–", "yes", "3+"]
