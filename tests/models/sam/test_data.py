import numpy as np
import pandas as pd
import pytest
from said import about, topics
from sam_stocks import program_of, simulated, stock_of

from stockstan.core.messages import Message
from stockstan.errors import InputError
from stockstan.models import check
from stockstan.models.sam.design import design_of


@pytest.fixture
def tables():
    return simulated().tables  # 2017-2024


def notes_of(tables=None, overrides=None):
    return check(stock_of(tables, overrides))


def places(note):
    return [(p["year"], *p["ages"]) if isinstance(p, Message) else p for p in note["places"]]


def test_a_complete_stock_needs_no_note():
    assert check(stock_of()) == []


def test_missing_zero_and_negative_catches_are_listed_and_left_out(tables):
    catch = tables["catch_at_age"]
    catch.iloc[1, 1], catch.iloc[1, 3], catch.iloc[4, 5] = 0, np.nan, -1
    assert places(about(notes_of(tables), "missing_catch")) == [(2018, 1, 3), (2021, 5)]
    observed = program_of(stock_of(tables)).data()["catch_observed"]
    assert np.argwhere(observed == 0).tolist() == [[1, 0], [1, 2], [4, 4]]


def test_a_year_of_zeros_is_a_closure_and_an_empty_one_is_not(tables):
    tables["catch_at_age"].iloc[3, 1:] = 0
    assert design_of(stock_of(tables)).closed_years == [2020]
    tables["catch_at_age"].iloc[3, 1:] = float("nan")
    assert about(notes_of(tables), "year_without_catch")["years"] == (2020,)


def test_zero_and_negative_index_values_are_listed_and_left_out(tables):
    indices = tables["indices"]
    indices.loc[[1, len(indices) - 2], "value"] = [0, -1]
    found = {n["index"]: places(n) for n in notes_of(tables) if n.topic == "missing_index"}
    assert found == {"survey": [(2017, 2)], "cpue": [2023]}
    assert len(design_of(stock_of(tables)).surveys.rows) == len(indices) - 2


@pytest.mark.parametrize("marked_by_zeros", [True, False])
def test_the_last_year_may_have_indices_only(tables, marked_by_zeros):
    tables["catch_at_age"].iloc[-1, 1:] = 0
    if not marked_by_zeros:
        tables["catch_at_age"] = tables["catch_at_age"].iloc[:-1]
    design = design_of(stock_of(tables))
    assert (design.years[-1], design.last_catch_year) == (2024, 2023)
    assert design.closed_years == [2024] * marked_by_zeros
    assert marked_by_zeros or about(notes_of(tables), "indices_only")["year"] == 2024


def test_indices_outside_the_years_of_the_catch_are_named(tables):
    tables["catch_at_age"] = tables["catch_at_age"].iloc[1:-2]
    found = [(n["span"], n["years"]) for n in notes_of(tables) if n.topic == "index_years"]
    assert found == [("2018-2023", (2017, 2024))] * 2


def test_empty_years_at_either_end_are_cut(tables):
    tables["catch_at_age"].iloc[[0, -1], 1:] = float("nan")
    tables["indices"] = tables["indices"].query("year < 2024")
    assert design_of(stock_of(tables)).years == list(range(2018, 2024))
    assert about(notes_of(tables), "first_year")["year"] == 2018
    assert about(notes_of(tables), "last_year")["year"] == 2023


def test_series_are_joined_by_label(tables):
    shuffled = {
        "catch_at_age": tables["catch_at_age"].iloc[::-1, [0, 3, 1, 2, 5, 4]],
        "biology": tables["biology"].iloc[::-1],
        "indices": tables["indices"].sort_values(["index", "value"], ascending=False),
    }
    np.testing.assert_equal(*(program_of(stock_of(t)).data() for t in (tables, shuffled)))


def test_ages_choose_among_a_survey_by_age():
    overrides = {"indices.survey.ages": "2+"}
    assert about(notes_of(overrides=overrides), "index_ages")["ages"] == (1,)
    rows = design_of(stock_of(overrides=overrides)).surveys.rows.query("index == 'survey'")
    assert set(rows["q"]) == {"catchability[survey, age 2-3]"}


def test_without_a_curve_there_is_no_msy():
    assert "no_msy" in topics(notes_of(overrides={"recruitment.curve": None}))


def test_what_has_no_effect_is_noted():
    overrides = {"vpa.selectivity_years": 5, "indices.cpue.catchability_breaks": [1990, 2024]}
    notes = notes_of(overrides=overrides)
    assert about(notes, "unused_key")["keys"] == ("vpa.selectivity_years",)
    assert about(notes, "idle_break")["years"] == (1990,)
    assert about(notes, "few_values")["names"] == ("catchability[cpue, from 2024]",)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("sam.catch_sd_groups", ["1-2", "4+"], "age 3 is in no group"),
        ("sam.catch_sd_groups", ["1-3", "3+"], "age 3 is in more than one group"),
        ("sam.f_sd_groups", ["0-1", "2+"], "age 0 is not among the ages"),
        ("sam.f_sd_groups", ["1-4", 5], "two oldest ages share F"),
        ("sam.survival_sd_groups", ["1+"], "age 1 is not among the ages"),
        ("sam.mean_f_ages", "4-7", "age 6 is not among the ages"),
        ("sam.catch_scaling_years", "2010-2018", "2010 has no catch"),
        ("sam.catch_scaling_years", "2017+", "every year scaled"),
        ("indices.cpue.sd_groups", "each", "not by age"),
        ("indices.cpue.months", [9, 1], "span two years"),
        ("indices.cpue", {"ages": 1, "measures": "ssb"}, "no ssb in 2017"),
        ("recruitment.autocorrelation", "joint", "use `model: vpa`"),
        ("recruitment.fixed", {"break_point": 5}, "only slope, half_saturation, sd"),
        ("biology.growth", {"weights": [1, 2, 3]}, "takes weights from"),
        ("biology.recruitment_age", 0, "youngest age"),
        ("priors.sigma_rr", {"fixed": 1}, "did you mean sigma_r"),
        ("priors.initial_f", {"uniform": [0.1, 1]}, "needs {lognormal"),
        ("priors.rho", "loguniform", "a range above 0"),
        ("priors.rho", {"fixed": 1}, "short of 1"),
    ],
)
def test_a_config_that_cannot_be_fitted_is_refused_by_key(key, value, message):
    with pytest.raises(InputError, match=key) as refusal:
        check(stock_of(overrides={key: value}))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("catch_at_age", lambda t: t.iloc[:4], "at least 5"),
        ("catch_at_age", lambda t: t.assign(**{"1": np.nan}), "age 1: .* `sam.unfished_ages`"),
        ("catch_at_age", lambda t: t.assign(**{"5+": 0.0}), "age 5: no catch is above zero"),
        ("indices", lambda t: t.assign(year=t["year"] - 50), "needs an index"),
        ("indices", lambda t: t.assign(value=0.0), "needs an index"),
        ("indices", lambda t: t.assign(age=t["age"] + 3), "index survey, age 6"),
        (
            "hatchery",
            lambda t: pd.DataFrame({"year": [2020], "mixing_rate": [0.1]}),
            "hatchery fish from wild ones",
        ),
    ],
)
def test_tables_that_cannot_be_fitted_are_refused(tables, table, change, message):
    with pytest.raises(InputError, match=message):
        check(stock_of(tables | {table: change(tables.get(table))}))


def test_a_catchability_by_month_is_refused(tables):
    cpue = tables["indices"].query("index == 'cpue'").drop(columns="age")
    tables["indices"] = pd.concat([cpue.assign(month=3), cpue.assign(month=9)])
    assert check(stock_of(tables, {"indices": None})) == []
    with pytest.raises(InputError, match=r"indices\.cpue\.catchability_months: .* its own index"):
        check(stock_of(tables, {"indices": {"cpue": {"catchability_months": "each"}}}))


def test_a_word_for_a_power_that_no_other_index_shares_is_noted():
    assert (
        about(notes_of(overrides={"indices.cpue.power": "none"}), "lone_power")["group"] == "none"
    )
    assert notes_of(overrides={"indices.cpue.power": "b", "indices.survey.power": "b"}) == []


def test_what_may_be_a_changing_plus_group_is_named(tables):
    tables["catch_at_age"].iloc[:2, -1] = np.nan
    tables["catch_at_age"].iloc[3, -1] = 0
    assert about(notes_of(tables), "empty_plus_group")["years"]["items"] == (2017, 2018)


def test_an_age_that_is_never_caught_has_no_f_and_keeps_its_index(tables):
    tables["catch_at_age"]["1"] = 0.0
    assert [(note.topic, note["ages"]) for note in notes_of(tables)] == [("uncaught_age", (1,))]
    design = program_of(stock_of(tables)).layout.design
    assert design.fishing.groups == [[2], [3], [4, 5]]
    assert (design.surveys.rows["age"] == 1).sum() == 8


def test_the_catch_at_an_age_called_unfished_is_not_dropped_silently():
    assert about(notes_of(overrides={"sam.unfished_ages": 1}), "unfished_age")["ages"] == (1,)


def test_a_survey_that_ends_below_the_plus_group_is_told_what_is_assumed():
    notes = notes_of(overrides={"indices.survey.plus_group": None})
    assert about(notes, "index_oldest_age")["age"] == 3


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sam.f_groups": [1, "2-4"]}, "sam.f_groups: age 5 is in no group"),
        ({"sam.unfished_ages": "4+"}, "the plus group must be fished"),
        ({"sam.unfished_ages": 1, "sam.mean_f_ages": 1}, "none of these ages is fished"),
        ({"indices.cpue.correlation": "ar1"}, "indices.cpue.correlation: this index is not by age"),
        ({"indices.cpue.plus_group": True}, "indices.cpue.plus_group: this index is not by age"),
        ({"indices.survey.correlation_groups": "each"}, "correlation: ar1`; set that too"),
        ({"indices.survey": {"power": 2, "power_groups": "each"}}, "`power` is set too"),
        ({"recruitment": {"curve": "constant", "breaks": [2018]}}, "must be from 2019 to 2024"),
        ({"priors.sigma_index": {"fixed": 0}}, "outside the possible range"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_by_key(overrides, message):
    with pytest.raises(InputError, match=message):
        check(stock_of(overrides=overrides))


def test_an_sd_may_be_zero_where_every_value_has_its_own(tables):
    errors = tables["indices"].query("index == 'cpue'").assign(value=0.2)
    stock = stock_of(tables | {"index_se": errors}, {"priors": {"sigma_index[cpue]": {"fixed": 0}}})
    assert program_of(stock).layout.parameters.priors["sigma_index[cpue]"].a == 0


def test_an_index_named_catch_shares_nothing_with_the_catch(tables):
    tables["indices"]["index"] = tables["indices"]["index"].replace("survey", "catch")
    overrides = {"indices": {"catch": {"correlation": "ar1"}}}
    assert "distance[catch]" in program_of(stock_of(tables, overrides)).layout.parameters.priors
    with pytest.raises(InputError, match=r"index catch: .* share distance\[catch\] .* rename"):
        check(stock_of(tables, overrides | {"sam.catch_correlation": "ar1"}))


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"sd_group": "g", "sd_groups": {"a": "1+"}}, "sd_group"),
        ({"power_groups": [4]}, "power_groups"),
        ({"variance_link_groups": [4]}, "variance_link_groups"),
    ],
)
def test_groups_that_do_nothing_are_named(settings, key):
    note = about(notes_of(overrides={"indices.survey": settings}), "idle_group")
    assert note.fields == {"index": "survey", "key": key}
