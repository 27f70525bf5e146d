import delay_stocks as stocks
import numpy as np
import pandas as pd
import pytest
from said import about, topics

from stockstan.errors import InputError
from stockstan.models import check
from stockstan.models.delay.design import Design
from stockstan.models.peel import until


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"biology.natural_mortality": [0.5, 0.4]}, "biology.natural_mortality: give one number"),
        ({"biology.growth": None}, "biology.growth: give weights"),
        ({"biology.growth": {"weights": [3, 2, 1]}}, "from the recruits upwards"),
        ({"biology.growth": {"omega": 0.09, "rho": 0.8, "w0": 25}}, "fish would shrink"),
        ({"biology.recruitment_age": None}, "biology.recruitment_age: the model needs"),
        ({"biology.recruitment_age_months": 5}, "months: .* use `model: mddm`"),
        ({"biology.maturity": [0.2, 1]}, "their own parents"),
        ({"biology.maturity": [0, 0]}, "cannot be 0"),
        ({"recruitment.curve": "ricker"}, "beverton_holt or hockey_stick"),
        ({"recruitment.fixed": {"sd": 0.3}}, "under `priors`"),
        ({"indices.a.ages": "2001-2007"}, "give ages, not years"),
        ({"indices.a.sd_groups": "each"}, "indices.a.sd_groups"),
        ({"priors.f_over_m": {"uniform": [0.5, 2]}}, "priors.f_over_m: give {lognormal"),
        ({"priors.power[a]": {"fixed": 0.5}}, "no such parameter"),
        (
            {"model": "mddm", "biology.recruitment_month": 4, "indices.a.time_of_year": 0.5},
            "times an index by its `months`",
        ),
        ({"indices.a.catchability_months": "each"}, "a value a month"),
        ({"indices.a": {"ages": 0, "measures": "ssb"}}, "indices.a: in 2001"),
        ({"indices.a.ages": 0, "biology.recruitment_age": 1}, "below the recruitment age, 1"),
        ({"priors.sigma_R": {"fixed": 0.5}}, "did you mean sigma_r"),
        ({"priors.steepness": {"uniform": [0.1, 1]}}, "outside the possible range"),
        ({"priors.steepness": {"fixed": 0.2}}, "above 0.2"),
        ({"priors.ssb0": {"beta": [1, 1]}}, "between 0 and 1"),
        ({"model": "mddm"}, "biology.recruitment_month"),
        ({"model": "mddm", "biology.recruitment_month": 4}, "fishing.monthly_shares"),
    ],
)
def test_a_config_that_cannot_be_honoured_is_refused_by_key(overrides, message):
    with pytest.raises(InputError, match=message):
        check(stocks.stock(**overrides))


def test_an_index_of_recruits_before_they_recruit_is_refused():
    stock = stocks.stock(stocks.config("mddm"), indices={"a": {"ages": 0, "months": [1, 3]}})
    with pytest.raises(InputError, match="have not recruited"):
        check(stock)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("a", 0, "index a, year 2007: a lognormal"), ("year", 2008, "year 2008: the year is outside")],
)
def test_an_unusable_index_value_is_refused_until_it_is_excluded(column, value, message):
    data = stocks.tables()
    data["indices"].loc[6, column] = value
    with pytest.raises(InputError, match=message):
        check(stocks.stock(data=data))
    left_out = {name: {"exclude_years": "2007-2008"} for name in "abc"}
    assert Design.of(stocks.stock(data=data, indices=left_out)).surveys.rows["year"].max() == 2006


def test_zero_and_missing_catches_differ_and_are_named():
    data = stocks.tables()
    data["catch"].loc[[1, 3], "catch"] = [0, np.nan]
    stock = stocks.stock(data=data)
    catches, notes = Design.of(stock).catches, check(stock)
    assert np.flatnonzero(~catches.fished).tolist() == [1]
    assert np.flatnonzero(~catches.observed).tolist() == [1, 3]
    assert about(notes, "zero_catch")["when"] == "2002"
    assert about(notes, "missing_catch")["when"] == "2004"


def mixed_catch(yearly_catch="split"):
    early, late = np.arange(1.0, 13), np.full(12, 50.0)
    rows = [(year, None, 240.0) for year in range(2001, 2006)]
    rows += [(y, m + 1, c[m]) for y, c in ((2006, early), (2007, late)) for m in range(12)]
    catch = pd.DataFrame(rows, columns=["year", "month", "catch"])
    data = stocks.tables() | {"catch": catch}
    return stocks.stock(stocks.config("mddm"), data, fishing__yearly_catch=yearly_catch), early


def test_by_default_a_yearly_catch_is_a_total_and_none_of_its_months_is_observed():
    stock, _ = mixed_catch(yearly_catch=None)
    catches = Design.of(stock).catches
    assert catches.totals.tolist() == [True] * 5 + [False] * 2
    assert catches.observed.sum(axis=1).tolist() == [0] * 5 + [12] * 2
    assert not catches.split.any()
    assert about(check(stock), "yearly_totals")["years"] == "2001-2005"


def test_yearly_catches_are_split_by_the_mean_of_the_shares_not_of_the_catches():
    stock, early = mixed_catch()
    catches = Design.of(stock).catches
    np.testing.assert_allclose(catches.by_step[0], 240 * (early / 78 + 1 / 12) / 2)
    assert catches.split.tolist() == [True] * 5 + [False] * 2
    assert about(check(stock), "split_catch")["years"] == "2001-2005"


def test_a_peel_splits_by_its_own_years():
    stock, early = mixed_catch()
    np.testing.assert_allclose(Design.of(until(stock, 2006)).catches.by_step[0], 240 * early / 78)


def test_the_config_gives_the_shares_where_no_month_was_observed():
    shares = [0, 0, *[3] * 10]
    stock = stocks.stock(stocks.config("mddm"), stocks.tables(), fishing__monthly_shares=shares)
    catches = Design.of(stock).catches
    np.testing.assert_allclose(catches.by_step[:, 5], stock.tables["catch"]["catch"] / 10)
    assert not catches.fished[:, :2].any()


def test_a_yearly_model_sums_months_and_does_not_pass_off_a_part_as_the_year():
    data = stocks.tables("mddm")
    whole = data["catch"].groupby("year")["catch"].sum().to_numpy()
    data["catch"].loc[14, "catch"] = np.nan
    by_step = Design.of(stocks.stock(data=data)).catches.by_step[:, 0]
    np.testing.assert_allclose(by_step, [whole[0], np.nan, *whole[2:]])


def test_one_index_can_have_priors_of_its_own():
    priors = {"sigma_index": {"uniform": [0.1, 1]}, "sigma_index[b]": {"fixed": 0.2}}
    found = Design.of(stocks.stock(priors=priors)).priors.named
    assert (found["sigma_index[a]"].upper, found["sigma_index[b]"].a) == (1, 0.2)


def test_default_biomass_priors_follow_the_mean_catch():
    stock = stocks.stock()
    prior, mean = Design.of(stock).priors.named["ssb0"], stock.tables["catch"]["catch"].mean()
    assert (prior.lower, prior.upper) == pytest.approx((0.5 * mean, 100 * mean))


def test_a_closed_season_left_empty_is_pointed_out():
    data, settings = stocks.tables("mddm"), stocks.config("mddm")
    catch = data["catch"]
    catch.loc[catch["month"] >= 11, "catch"] = 0
    catch.loc[(catch["year"] == 2007) & (catch["month"] == 10), "catch"] = np.nan
    assert "unseen_month" not in topics(check(stocks.stock(settings, data)))
    catch.loc[catch.index[-2:], "catch"] = np.nan
    notes = check(stocks.stock(settings, data))
    assert about(notes, "unseen_month").fields == {"months": "11-12", "years": "2007"}


def test_a_catchability_block_takes_a_prior_under_its_name_in_the_results():
    priors = {"catchability[a]": "loguniform", "catchability[a, from 2006]": {"fixed": 2}}
    stock = stocks.stock(priors=priors, indices__a__catchability_breaks=[2004, 2006])
    found = Design.of(stock).priors.catchability
    assert {block: prior.family for block, prior in found.items()} == {
        "a": "loguniform",
        "a, from 2004": "loguniform",
        "a, from 2006": "fixed",
        "b": "uniform",
        "c": "uniform",
    }
    assert "a, from 2006" not in Design.of(until(stock, 2005)).priors.catchability


def test_priors_that_do_less_than_they_seem_to_are_named():
    priors = {"fishing_mortality": {"lognormal": [-1, 0.2]}, "sigma_index[a]": {"fixed": 0.2}}
    notes = check(stocks.stock(priors=priors, indices__a__exclude_years="2001+"))
    walk = about(notes, "f_prior")
    assert (walk["lower"], walk["upper"]) == (1e-6, 10)
    assert (str(walk["first"]), str(walk["step"])) == ("the first year", "per year")
    assert about(notes, "idle_prior")["name"] == "sigma_index[a]"


def test_an_index_cannot_share_a_catchability_by_its_name():
    data = stocks.tables()
    data["indices"] = data["indices"].rename(columns={"b": "a, from 2004"})
    with pytest.raises(InputError, match="rename one"):
        check(stocks.stock(data=data, indices__a__catchability_breaks=2004))
