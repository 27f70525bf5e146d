import pandas as pd
import pytest
from said import fields_in

from stockstan.core.language import in_language
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.models.input_checks import check_numbers

LISTED = {"weights": [0.3, 0.6, 0.9, 1.2]}


def checked(weights, growth=LISTED):
    table = pd.DataFrame({"year": range(2001, 2001 + len(weights)), "mean_weight": weights})
    config = {"model": "yddm", "biology": {"growth": growth, "recruitment_age": 2}}
    return check_numbers(read_stock(config, tables={"mean_weight": table}))


def test_a_catch_may_be_a_little_lighter_or_heavier_than_the_listed_ages():
    assert checked([0.2, 0.7, 2.0]) == []


def test_a_recursion_of_growth_is_followed_into_old_age():
    assert checked([5.0], {"w0": 0.1, "omega": 0.2, "rho": 0.98}) == []


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_another_unit_is_refused(factor):
    with pytest.raises(InputError, match=r"mean_weight table: year 2001: .*0.300 to 1.20 kg"):
        checked([0.7 * factor])


def test_a_misplaced_decimal_point_is_a_warning_in_either_language():
    (warning,) = checked([0.7, 7.1, 0.6, 0.07])
    assert (warning.severity, warning.topic) == ("warning", "mean_weight")
    said = fields_in(warning)
    assert (said["year"], said["weight"], str(said["unit"])) == (2002, 7.1, "kg")
    assert said["years"]["items"] == (2002, 2004)
    with in_language("ja"):
        assert "2002年: 平均体重 7.10 kg" in warning.worded()
        assert warning.worded().endswith("該当する年: 2002、2004。")
