import pytest

from stockstan.language import in_language
from stockstan.models.delay.yearly import raw_keys
from stockstan.quantities import in_words, title

COORDS = {"year": range(1972, 2020), "age": [1, 2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("recruit_raw[30]", "the recruitment deviation of 2002"),
        ("free_survival[8, 2]", "the survival deviation at age 3 in 1980"),
        ("free_entry[5]", "the numbers at age 5 in 1972"),
        ("free_entry[6]", "the recruitment of 1973"),
        ("free_f[3, 2]", "the course of F over the years"),
        ("slow_raw[12]", "the joint course of recruitment and F"),
        ("log_f[2015-11]", "the fishing mortality of 2015-11"),
        ("parameter[sigma_index[my_cpue]]", "the SD of the log index (my_cpue)"),
        ("sigma_c[0-1 5+]", "the SD of log catch (age 0-1 5+)"),
        ("every quantity", "every quantity"),
    ],
)
def test_a_key_is_said_in_words(key, words):
    assert in_words(key, COORDS) == words


@pytest.mark.parametrize(
    ("first_recruit", "deviations", "size", "last"),
    [(2, 0, 102, "the recruitment of 2019"), (1, 48, 151, "the survival deviation of 2019")],
)
def test_the_yddms_coordinates_are_named_to_the_last(first_recruit, deviations, size, last):
    data = {"n_free": 4, "first_recruit": first_recruit, "n_deviations": deviations}
    keys = raw_keys(COORDS["year"], data)
    assert len(keys) == size
    assert in_words(f"slow_raw[{keys[-1]}]", COORDS) == last


def test_titles_are_translated_but_not_users_names_or_stored_words():
    with in_language("ja"):
        assert title("catchability[age 1, age 2-3]") == "漁具能率（age 1、2-3歳）"
        assert title("catchability[{x}]") == "漁具能率（{x}）"
        assert in_words("biomass[2020]") == "the biomass of 2020"
