import pandas as pd
import pytest

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.inputs.remarks import Doubt
from stockstan.language import in_language, message
from stockstan.models.sense import check_sense

LISTED = {"weights": [0.3, 0.6, 0.9, 1.2]}


def remarks(weights, growth=LISTED):
    table = pd.DataFrame({"year": range(2001, 2001 + len(weights)), "mean_weight": weights})
    config = {"model": "yddm", "biology": {"growth": growth, "recruitment_age": 2}}
    return check_sense(read_stock(config, tables={"mean_weight": table}))


def test_a_catch_may_be_a_little_lighter_or_heavier_than_the_listed_ages():
    assert remarks([0.2, 0.7, 2.0]) == []


def test_a_recursion_of_growth_is_followed_into_old_age():
    assert remarks([5.0], {"w0": 0.1, "omega": 0.2, "rho": 0.98}) == []


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_another_unit_is_refused(factor):
    with pytest.raises(InputError, match=r"mean_weight table: year 2001: .*0.300 to 1.20 kg"):
        remarks([0.7 * factor])


def test_a_misplaced_decimal_point_is_a_warning_in_either_language():
    (doubt,) = remarks([0.7, 7.1, 0.6, 0.07])
    assert isinstance(doubt, Doubt)
    assert "year 2002: a mean weight of 7.10 kg" in doubt
    assert doubt.endswith("The years in doubt are 2002, 2004.")
    with in_language("ja"):
        assert "2002年: 平均体重 7.10 kg" in message(doubt)
        assert message(doubt).endswith("疑わしい年: 2002, 2004。")
