"""The page of an index rule: its factors multiply to the answer, and its lines are its levels."""

import math

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import stockstan
from stockstan.core.language import in_language
from stockstan.report.fit import index_rule
from stockstan.report.page import Text


def fit_of(rule, index, **keys):
    table = pd.DataFrame({"year": range(2020, 2025), "catch": 100, "<b>a": index})
    return stockstan.apply_index_rule(table, rule, **keys).fit._assessment


def factors(fit):
    return index_rule.factor_tables(fit)[0].frame.set_index("Factor")


def test_fra_s_factors_multiply_to_the_abc():
    values = factors(fit_of("fra_type_2", [5, 4, 3, 2, 2.5], beta=0.9))["Value"]
    parts = values[["Mean catch, 2020-2024 (t)", "Catch factor, alpha", "Beta"]]
    assert parts.prod() == pytest.approx(values["ABC (t)"])


@pytest.mark.parametrize(
    ("index", "catch", "how"),
    [
        ([1, 2, 3, 6, 6], 240, "+20%"),
        ([1, 2, 3, 2, 2], 140, "-30%"),
        ([2, 2, 2, 2, 2], 100 / 1.4, "no cap"),
    ],
)
def test_the_last_row_of_the_rb_rule_says_which_cap_holds(index, catch, how):
    value, words = factors(fit_of("ices_rb", index, last_advice=200)).iloc[-1]
    assert (value, how in words) == (pytest.approx(catch), True)


def test_the_index_is_drawn_with_the_values_at_its_levels():
    fit = fit_of("fra_type_2", [2, 1, 3, 4, 5], ban=0.1)
    ax = Figure().subplots()
    index_rule.own_sections(fit, Text(""))[0].blocks[-1].panels[0](ax)
    drawn = [line.get_ydata()[0] for line in ax.lines[1:]]
    assert drawn == pytest.approx(norm.ppf([0.8, 0.56, 0.1], 3, math.sqrt(2.5)))


@pytest.mark.parametrize(
    ("rule", "keys"), [("fra_type_2", {"ban": 0.2}), ("ices_rb", {"trigger": 2})]
)
def test_a_page_is_drawn_in_japanese_and_keeps_a_name_as_text(tmp_path, rule, keys):
    fit = fit_of(rule, [4, 5, 3, 2, 1], **keys)
    stockstan.Fit(fit).save(tmp_path, language="ja")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    with in_language("ja"):
        assert index_rule.own_headline(fit).partition("（")[0] in page
    assert "<b>a" not in page
    assert (tmp_path / "figures/index_rule.png").is_file()
