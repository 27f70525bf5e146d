import pytest
from sam_stocks import stock_of

from stockstan.advice.simulations import check_advice
from stockstan.errors import InputError

RULE = {"f_target": {"spr": 30}, "ssb_limit": 100, "ssb_ban": 10}


@pytest.mark.parametrize("curve", [None, "random_walk"])
def test_a_rule_that_needs_an_msy_is_refused_before_the_fit(curve):
    def check(rule):
        check_advice(stock_of(overrides={"recruitment.curve": curve, "projection.rule": rule}))

    check(RULE)
    with pytest.raises(InputError, match=r"projection\.rule: with no stock-recruit curve"):
        check(None)
    with pytest.raises(InputError, match=r"projection\.rule\.ssb_target"):
        check(RULE | {"ssb_target": {"percent_of_msy": 80}})
