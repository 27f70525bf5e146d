"""The projection's options, and the advice's warnings."""

from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import WEIGHT, estimates, fit, frame, seabream, simulate, stock_of
from numpy.testing import assert_allclose
from said import about, topics
from saved_fits import advised, first_year, quick, saved

from stockstan.advice.tables import by_year, catch_options
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.models.peel import until
from stockstan.report.fit.advice import advice_headline
from stockstan.workflows.advice import advise_again


def bream(**projection):
    adopted = seabream().stock.config.projection.rule.model_dump(mode="json")
    projection["rule"] = adopted | projection.get("rule", {})
    return advise_again(seabream(), quick({"years": 6, "hatchery_recruits": 0} | projection))


def test_the_abc_takes_the_monthly_catches_of_the_interim_year():
    def with_months(model, months):
        return advise_again(saved(model), quick() | {"fishing.next_year_catch": months})

    year, total = first_year("mddm"), saved("mddm").series("catch")["estimate"].iloc[-1]
    none, even = with_months("mddm", [0] * 12), with_months("mddm", [total / 12] * 12)
    late = with_months("mddm", [0] * 9 + [total / 3] * 3)
    assert none.abc == pytest.approx(advised("mddm", {"known_f": {year: 0}}).abc)
    assert even.abc["estimate"] < 0.9 * none.abc["estimate"]
    assert_allclose(by_year(late.projection, "catch")[year], total, rtol=1e-6)
    # Fish caught late have had their M and spawned, so the month matters.
    assert late.abc["estimate"] != pytest.approx(even.abc["estimate"], rel=1e-3)
    yearly = advised("yddm", {"known_catches": {first_year("yddm"): 120}})
    assert with_months("yddm", [10] * 12).abc == yearly.abc


def test_a_known_catch_has_the_selectivity_of_current_f_and_then_the_rules():
    free = by_year(bream().projection, "catch").loc["beta 1"]
    same = bream(known_catches={2025: free[2025], 2026: free[2026]})
    ssb, before = (by_year(found.projection, "ssb").loc["beta 1"] for found in (same, bream()))
    assert_allclose(ssb[:3], before[:3], rtol=2e-4)
    assert_allclose(by_year(same.projection, "catch")[2026], free[2026])
    assert about(same.warnings, "abc_is_known")["year"] == 2026


def test_a_years_own_beta_holds_in_every_beta_scenario():
    found = bream(rule={"beta_by_year": {2026: 0.5}}, betas=[0])
    catch = by_year(found.projection, "catch")
    assert_allclose(
        catch.loc[["beta 1", "beta 0"], 2026], bream(rule={"beta": 0.5}).abc["estimate"]
    )
    assert catch.loc["beta 0", 2027] == 0


def test_the_rules_catch_moves_no_faster_than_allowed():
    change = {"down": 10, "up": 5, "years": "2026-2028"}
    found = bream(rule={"catch_change": change}, betas=[0, 3], known_catches={2027: 3000})
    catch = by_year(found.projection, "catch")
    assert_allclose(catch.loc[["beta 0", "beta 3"], 2026] / catch.loc["beta 0", 2025], [0.9, 1.05])
    assert_allclose(catch.loc[["beta 0", "beta 3"], 2028], [2700, 3150])
    assert catch.loc["beta 0", 2029] == 0
    assert catch.loc["current F", 2028] > 5000


def test_the_first_limit_can_rest_on_the_last_fitted_catch():
    found = bream(rule={"catch_change": {"down": 20}, "beta": 0}, first_year=2025)
    assert found.abc["estimate"] == pytest.approx(
        0.8 * seabream().series("catch")["estimate"][2024]
    )


def test_an_abc_that_the_limit_on_change_sets_is_given_without_it_too():
    free = bream(known_catches={2025: 3000})
    held = bream(known_catches={2025: 3000}, rule={"catch_change": {"up": 10}})
    assert held.abc["estimate"] == pytest.approx(3300)
    said = about(held.notes, "catch_change")
    assert (said["year"], str(said["unit"])) == (2026, "t")
    assert said["abc"] == pytest.approx(free.abc["estimate"])
    assert "ABC for 2026: 3,300 t, the mean" in advice_headline(seabream(), held)
    assert "catch_change" not in topics(bream(rule={"catch_change": {"up": 100}}).notes)


def test_a_limit_on_change_does_not_prolong_a_closure():
    held = bream(known_catches={2025: 0}, rule={"catch_change": {"up": 10}})
    assert held.abc["estimate"] == pytest.approx(bream(known_catches={2025: 0}).abc["estimate"])


def test_a_walk_is_refused_with_a_selectivity_that_it_would_not_use():
    settings = quick({"fishing": "random_walk"})
    settings["reference_points"]["selectivity"] = [0, 0, 1, 1, 1]
    with pytest.raises(InputError, match=r"not used with `reference_points\.selectivity`"):
        advise_again(saved("sam"), settings)


def test_given_weights_hold_from_their_year_and_set_the_reference_points():
    weight = seabream().stock.tables["biology"]["weight"].to_numpy()
    plain, heavy = bream(), bream(weights={2026: list(2 * weight), 2028: list(3 * weight)})
    for quantity in ("ssb", "catch"):
        ratio = by_year(heavy.projection, quantity) / by_year(plain.projection, quantity)
        assert_allclose(ratio.loc["current F"], [1, 2, 2, 3, 3, 3], rtol=1e-3)
    msy = [estimates(found.reference_points)["msy"] for found in (plain, heavy)]
    assert msy[1] == pytest.approx(3 * msy[0])


@pytest.mark.parametrize("errors", ["resample", "backward"])
def test_resampled_residuals_keep_the_curve_as_the_mean(errors):
    found = bream(recruitment_errors=errors, residual_years="2015-2024", runs=4000)
    pairs = seabream().tables["stock_recruit"].tail(10)
    recruits = pairs["recruits"] / np.minimum(pairs["ssb"], 12_579)
    recruits = (1.2 * 12_579 * recruits / recruits.mean()).to_numpy()
    first = found.projection.query("quantity == 'recruits' and year == 2025").iloc[0]
    drawn = recruits if errors == "resample" else recruits[5:]
    assert_allclose(first[["lower", "upper"]].astype(float), [drawn.min(), drawn.max()])
    assert first["estimate"] == pytest.approx(drawn.mean(), rel=0.005)


def test_landings_are_the_landed_share_at_their_own_weights():
    share = np.tile([0, 0, 0, 0, 0.2], (20, 1))
    share[-1] *= 4  # so that the mean of the last three years is 0.4
    tables = {"landed_share_at_age": frame(share)}
    tables["landings_weight_at_age"] = frame(np.tile(1.5 * WEIGHT, (20, 1)))
    points = {"selectivity": [0, 0, 0, 0, 1]}
    options = {"options": {"a": {"f": 0.1}}, "years": 3, "runs": 50}
    stock = stock_of(simulate(), tables=tables, reference_points=points, projection=options)
    advice = advise_again(fit(stock), {})
    row = catch_options(advice.projection, advice.year).iloc[0]
    assert_allclose([row["landings"], row["discards"]], row["catch"] * np.array([0.6, 0.4]))
    assert not advice.has_rule
    assert advice.projection["scenario"].unique().tolist() == ["current F", "a"]


def test_the_warning_on_a_fixed_catch_quotes_its_worst_year():
    found = bream(catches=[7000], years=12)
    failing = 1 - by_year(found.projection, "p_catch_taken").iloc[0]
    first = failing[failing > 0.05]
    assert first.iloc[0] < 0.9 < first.max()
    said = about(found.warnings, "catch_not_taken")
    assert (str(said["scenario"]), said["year"]) == ("catch 7000", first.idxmax())
    assert (said["first_share"], said["first_year"]) == (first.iloc[0], first.index[0])


def noisy(**fixed):
    curve = "hockey_stick" if "break_point" in fixed else "beverton_holt"
    return fit(stock_of(simulate(), recruitment={"curve": curve, "fixed": fixed}))


def test_a_limit_near_zero_is_not_passed_in_silence():
    def warnings(half_saturation, rule=None):
        curve = noisy(slope=1000 / half_saturation, half_saturation=half_saturation, sd=0.3)
        return topics(advise_again(curve, quick({"rule": rule or {}})).warnings)

    assert "low_limit" in warnings(30)
    assert "low_limit" not in warnings(30, {"ssb_limit": 20})
    assert "low_limit" not in warnings(600)


def test_a_deterministic_msy_that_noise_undoes_is_replaced_or_warned_of():
    edge = noisy(slope=1, break_point=1000, sd=0.7)
    sampled = replace(edge, engine="embedded")
    settings = quick(runs=200, years=60)
    assert "deterministic_msy" in topics(advise_again(sampled, settings).warnings)
    found = advise_again(sampled, settings | {"reference_points.msy": None})
    assert found.msy_method == "stochastic"
    assert found.reference_points["f_msy"]["estimate"] < edge.reference_points["f_msy"]["estimate"]
    assert (
        advise_again(
            saved("yddm"),
            quick(runs=500)
            | {"reference_points.msy": None, "reference_points.stochastic_years": 60},
        ).msy_method
        == "deterministic"
    )


def test_a_goal_that_no_beta_meets_is_said_to_be_missed():
    found = bream(beta_goal={"year": 2027, "above": "ssb_msy"})
    assert found.beta_goal == {"beta": None, "probability": 0, "catch": 0}


def test_a_peel_loses_the_projections_years():
    dated = {"known_catches": {2025: 1}, "weights": {2025: [1]}, "recruits": {"resample": 2024}}
    dated["rule"] = {"beta_by_year": {2026: 1}, "catch_change": {"up": 5, "years": 2026}}
    peeled = until(with_overrides(seabream().stock, {"projection": dated}), 2020)
    assert "202" not in peeled.config.projection.model_dump_json()


@pytest.mark.parametrize(
    ("projection", "message"),
    [
        ({"fishing": "random_walk"}, "fishing: vpa does not have .* `model: sam`"),
        ({"known_catches": {2024: 1}}, "known_catches.2024: is not a year of the projection"),
        ({"known_catches": {2025: 1}, "known_f": {2025: 1}}, "already sets the fishing of 2025"),
        ({"known_f": {2026: 1}, "options": {"a": {"f": 1}}}, "already sets the fishing of 2026"),
        ({"options": {"a": {"f": 1}}, "years": 2}, "need the SSB of 2027"),
        ({"options": {"a": {"f": 1, "catch": 1}}}, "give one of"),
        ({"options": {"current F": {"f": 1}}}, "another scenario has this name"),
        ({"rule": {"beta_by_year": {2025: 1}}}, "2025 is not a year under the rule"),
        ({"rule": {"beta": {2026: 1.3}}}, "go under `projection.rule.beta_by_year`"),
        ({"catches": {2025: 40}}, "go under `projection.known_catches`"),
        ({"beta_goal": {"year": 2050}}, "2050 is not a year under the rule"),
        ({"recruits": {"resample": "2020-2025"}}, "has none for 2025"),
        ({"recruits": "recent"}, "give `model`, or the years"),
        ({"recruits": "model", "recruitment_errors": "resample"}, "keep one"),
        ({"block_years": 3}, "needs `projection.recruitment_errors: backward`"),
        ({"recruitment_errors": "backward", "residual_years": "2022+"}, "at least 5 years"),
        ({"weights": {2025: [1] * 8}}, "8 values for the 7 ages"),
        ({"weights": {2025: [136, 382, 742]}}, "give weights in kg"),
    ],
)
def test_settings_that_cannot_hold_are_refused(projection, message):
    with pytest.raises(InputError, match=message):
        bream(**projection)
