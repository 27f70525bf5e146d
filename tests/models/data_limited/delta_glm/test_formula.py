from itertools import combinations

import pytest

from stockstan.models.data_limited.delta_glm import data


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("year * month + vessel", "year + month + vessel + year:month"),
        ("Year*(month+area)", "year + area + month + year:area + year:month"),
        ("a * b:c", "a + b:c + a:b:c"),
        ("年＊月＋経営体", "year + month + 経営体 + year:month"),
    ],
)
def test_parse(text, terms):
    assert data.spell(data.parse(text)) == terms


@pytest.mark.parametrize(
    "text",
    [
        *("", "year +", "(year", "year)", "year month", "year - 1", "cpue ~ year", "C(year)"),
        *("year + print('x')", "year + I(depth**2)", "{year}", "(" * 900 + "year" + ")" * 900),
        "*".join("abcdefghijklmnopqrstuvwxyz"),
    ],
)
def test_anything_but_names_and_operators_is_refused(text):
    with pytest.raises(ValueError, match=r"write only column names|more than"):
        data.parse(text)


def test_candidates_are_the_subsets_that_keep_year_and_marginality():
    full = data.with_margins(data.parse("year:month:area + vessel"))
    assert len(full) == 8
    expected = {
        subset
        for size in range(1, 9)
        for subset in combinations(full, size)
        if data.YEAR in subset
        and all(lower in subset for term in subset for lower in full if lower < term)
    }
    found = data.candidates(full)
    assert len(found) == len(expected)
    assert set(found) == expected


def test_too_many_candidates_are_refused():
    with pytest.raises(ValueError, match="sub-models"):
        data.candidates(data.with_margins(data.parse("+".join("abcdefghijklmnop"))))
