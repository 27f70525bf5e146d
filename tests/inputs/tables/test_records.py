import pytest
from said import about, facts, found

from stockstan.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "age,weight,natural_mortality,maturity\n1,0.1,0.24,0\n2+,0.4,0.17,0.5\n",
        "年齢,体重 (kg),自然死亡係数,成熟率 (%)\n2歳以上,0.4,0.17,50\n1歳,0.1,0.24,0\n",
        "Age,1,2+\nWeight,0.1,0.4\nM,0.24,0.17\nMaturity,0,0.5\n",
        ",1,2\nweight,0.1,0.4\nnatural mortality,0.24,0.17\nmaturity,0%,50%\n",
    ],
)
def test_biology_forms(read, text):
    assert read("biology", text).tables["biology"].to_dict("index") == {
        1: {"weight": 0.1, "natural_mortality": 0.24, "maturity": 0},
        2: {"weight": 0.4, "natural_mortality": 0.17, "maturity": 0.5},
    }


def test_levels_that_differ_only_in_case_are_named(read):
    stock = read("logbook", "year,cpue,area\n2001,1,north\n2001,2,North\n")
    said = facts(about(stock.notes, "letter_cases"))
    assert (said["name"], said["levels"]) == ("area", ["north"])


def test_a_column_that_is_not_used_is_named(read):
    stock = read("hatchery", "year,released,mixing_rate,cost\n2001,5,0.1,9\n")
    assert found(stock.notes, "names") == [("unused_columns", ["cost"])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,weight\n1,1\n1,2\n", "line 3: age 1 appears twice"),
        ("age,weight\n1,1\n3,2\n", "gap: age 2"),
        ("age,wieght\n1,1\n", "no `weight` column.*`wieght`"),
        ("age,weight,maturty\n1,1,1\n", "no `maturity` column.*`maturty`"),
        ("age,weight (g)\n1,136\n", "gives the unit g, but `units.weight` is kg"),
        ("age,maturity (%)\n1,0.5\n2,1\n", "says percent, but no value is above 1"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read("biology", text)
