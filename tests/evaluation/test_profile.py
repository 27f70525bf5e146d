from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sam_stocks
from refitting import evaluation_of, refit
from said import topics
from scipy import optimize, stats

from stockstan.errors import InputError
from stockstan.evaluation.conclusions import conclude
from stockstan.evaluation.profile_target import target_of
from stockstan.inputs.load import read_stock, with_overrides

M_SCALE = "natural_mortality_scale"


def wide(evaluation):
    """A column a component. They must add up to the total."""
    table = evaluation.tables["profile"]
    table = table.pivot(index="value", columns="component", values="log_likelihood")
    assert table.drop(columns="total").sum(axis=1).tolist() == pytest.approx(
        table["total"].tolist()
    )
    return table


def with_two_indices(stock, **overrides):
    """The second falls by 6% a year against the first, and so wants a smaller stock."""
    first = stock.tables["indices"]
    falling = first["value"] * 0.94 ** (first["year"] - 2007)
    table = pd.concat([first, first.assign(index="total", value=falling)], ignore_index=True)
    return with_overrides(replace(stock, tables={**stock.tables, "indices": table}), overrides)


@pytest.mark.parametrize(
    "settings",
    [{}, {"vpa.objective": "likelihood"}, {"vpa.ridge": 0.3, "indices.setnet.weight": 2}],
    ids=str,
)
def test_a_vpa_is_best_at_its_own_ssb_and_each_index_pulls_its_way(
    seabream_stock, tmp_path, settings
):
    stock = with_two_indices(seabream_stock, **settings)
    ssb = refit(stock).fit.series("ssb")["estimate"][2024]
    values = (0.8 * ssb, 0.99 * ssb, ssb, 1.01 * ssb, 1.25 * ssb)
    evaluation = evaluation_of(stock, tmp_path, over="scale", values=values)
    table, held = wide(evaluation), evaluation.tables["profile_stock"].query("quantity == 'ssb'")
    assert table["total"].idxmax() == ssb
    assert held["estimate"].tolist() == pytest.approx(values)
    assert table["setnet"].idxmax() > ssb > table["index total"].idxmax()
    assert ("ridge" in table) == ("vpa.ridge" in settings)
    assert evaluation.warnings == []


@pytest.mark.parametrize(
    ("values", "topic"), [((3e3, 5e3), "best_at_end"), ((5e3, 8e3, 1e4), "pulled_down")]
)
def test_the_conclusion_names_an_end_or_a_conflict(seabream_stock, tmp_path, values, topic):
    stock = with_two_indices(seabream_stock)
    assert conclude(evaluation_of(stock, tmp_path, over="ssb", values=values)).topic == topic


@pytest.mark.parametrize("objective", ["least_squares", "likelihood"])
def test_a_vpas_total_is_its_objective(seabream_stock, tmp_path, objective):
    stock = with_two_indices(seabream_stock, **{"vpa.objective": objective, "vpa.ridge": 0.2})
    table = wide(evaluation_of(stock, tmp_path, over=M_SCALE, values=(0.7, 1.4)))
    for scale, total in table["total"].items():
        fit = refit(with_overrides(stock, {f"biology.{M_SCALE}": scale})).fit
        least, count = fit.diagnostics["objective"], len(fit.tables["observations"])
        if objective == "least_squares":
            least = count / 2 * (np.log(2 * np.pi * least / count) + 1)
        assert total == pytest.approx(-least)


def test_the_default_values_hold_the_estimate_of_a_freed_power(seabream_stock, tmp_path):
    evaluation = evaluation_of(seabream_stock, tmp_path, over="power")
    free = refit(with_overrides(seabream_stock, {"indices.setnet.power": "estimate"})).fit
    summary, total = evaluation.summary, wide(evaluation)["total"]
    assert summary["best"] == summary["estimate"] == free.parameters["power[setnet]"]["estimate"]
    assert (summary["given"], topics(evaluation.notes)) == (1, ["freed"])
    assert conclude(evaluation).topic == "no_conflict"
    assert len(total) == 10


@pytest.mark.slow
def test_the_interval_ends_where_the_likelihood_ratio_test_does(seabream_stock, tmp_path):
    stock = with_two_indices(seabream_stock, **{"indices.total.power": "estimate"})
    free = refit(stock).fit

    def above_the_limit(power):
        fit = refit(with_overrides(stock, {"indices.total.power": power})).fit
        ratio = fit.diagnostics["objective"] / free.diagnostics["objective"]
        return len(fit.tables["observations"]) * np.log(ratio) - stats.chi2.ppf(0.95, 1)

    summary = evaluation_of(stock, tmp_path, over="power[total]").summary
    lower = optimize.brentq(above_the_limit, summary["values"][0], summary["best"], xtol=1e-2)
    assert summary["lower"] == pytest.approx(lower, rel=0.02)


def test_m_is_given_by_year_and_the_series_pull_from_the_configs(seabream_stock, tmp_path):
    stock = with_overrides(seabream_stock, {f"biology.{M_SCALE}": 1.1})
    m = 1.1 * stock.tables["biology"]["natural_mortality"].mean()
    evaluation = evaluation_of(stock, tmp_path, over="M", values=(m / 1.1, round(m, 9)))
    ssb = evaluation.tables["profile_stock"].query("quantity == 'ssb'")["estimate"]
    expected = [refit(x).fit.series("ssb")["estimate"][2024] for x in (seabream_stock, stock)]
    assert ssb.tolist() == pytest.approx(expected)
    assert evaluation.summary["pulled_from"] == pytest.approx(m)
    assert conclude(evaluation).topic == "flat_profile"


def test_a_value_out_of_reach_is_named_and_left_out(seabream_stock, tmp_path):
    evaluation = evaluation_of(seabream_stock, tmp_path, over="scale", values=(1e4, 2e4, 1e12))
    assert list(wide(evaluation).index) == [1e4, 2e4]
    assert (evaluation.complete, topics(evaluation.warnings)) == (False, ["failed_refit"])


@pytest.fixture(scope="module")
def sam():
    return sam_stocks.stock_of(sam_stocks.simulated(years=14).tables, {"sampler.method": "ml"})


@pytest.mark.parametrize("over", ["sigma_r", pytest.param(M_SCALE, marks=pytest.mark.slow)])
def test_sam_is_best_at_its_free_fit(sam, tmp_path, over):
    freed = {f"priors.{M_SCALE}": {"loguniform": [1 / 3, 3]}} if over == M_SCALE else {}
    free = refit(with_overrides(sam, freed)).fit
    estimate = free.parameters[over]["estimate"]
    values = (0.9 * estimate, estimate, 1.1 * estimate)
    table = wide(evaluation_of(sam, tmp_path, over=over, values=values))
    assert table["total"].idxmax() == estimate
    assert table["total"].max() == pytest.approx(free.diagnostics["log_likelihood"], abs=1e-3)
    assert set(table) == {"catch", *sam.index_names, "rest", "total"}
    # The series come from a Kalman filter in NumPy, and the total from Laplace's method in Stan.
    assert table["rest"].abs().max() < 0.5


@pytest.mark.slow
def test_sams_profile_of_ssb_has_the_width_of_its_standard_error(sam, tmp_path):
    estimate, lower, upper = refit(sam).fit.series("ssb").iloc[-1]
    evaluation = evaluation_of(sam, tmp_path, over="scale", values=(lower, estimate, upper))
    total, held = wide(evaluation)["total"], evaluation.tables["profile_stock"]
    reached = held.query("quantity == 'ssb'")["estimate"]
    assert reached.tolist() == pytest.approx([lower, estimate, upper], rel=0.005)
    assert total.idxmax() == estimate
    assert (total[estimate] - total[[lower, upper]]).mean() == pytest.approx(1.92, abs=0.5)


@pytest.mark.slow
def test_a_posterior_is_profiled_from_its_draws(repo, tmp_path):
    path = repo / "configs" / "red_seabream_yddm.yaml"
    stock = read_stock(path, overrides={"sampler.quick": True})
    evaluation = evaluation_of(stock, tmp_path, over="sigma_r")
    table, summary = wide(evaluation), evaluation.summary
    assert set(table) == {"catch", "setnet", "mean_weight", "prior", "rest", "total"}
    assert summary["best"] == pytest.approx(evaluation.base.parameters["sigma_r"]["estimate"])
    logs = np.log(table.index / 0.55)
    assert np.ptp(table["prior"] + (logs / 0.45) ** 2 / 2) < 1e-6  # its default is lognormal


@pytest.mark.parametrize(
    ("config", "over", "key", "given"),
    [
        ("red_seabream_sam", "catchability", "catchability[setnet]", None),
        ("red_seabream_sam", "priors.break_point", "break_point", 12579),
        ("red_seabream_yddm", "sigma_c", "sigma_c", 0.1),
        ("red_seabream_yddm", "ssb0", "ssb0", None),
        ("simulated_mddm_bh", M_SCALE, M_SCALE, 1),
        ("red_seabream_vpa", "terminal_f[3]", "terminal_f[3]", None),
    ],
)
def test_a_parameter_that_the_config_fixes_is_freed(repo, config, over, key, given):
    target = target_of(read_stock(repo / "configs" / f"{config}.yaml"), over)
    assert (target.key, target.given, target.free is not None) == (key, given, given is not None)


def test_bad_input_is_refused_before_any_fit(repo, seabream_stock, sam, tmp_path):
    untuned = with_overrides(seabream_stock, {"vpa.terminal_f": "recent_mean"})
    bigeye = read_stock(repo / "configs" / "bigeye_catch_effort.yaml")
    for stock, over, values, cause in [
        (sam, "sigma_rr", (), "Did you mean `sigma_r`"),
        (sam, "catchability", (), "there are several"),
        (sam, "rho", (0.5, 1.5), "rho cannot be 1.5"),
        (seabream_stock, "scale", (-1, 1e4), "above 0"),
        (seabream_stock, "M", (0.2,), "from 2 to 100"),
        (untuned, "M", (), "untuned VPA"),
        (bigeye, "M", (), "through time"),
    ]:
        with pytest.raises(InputError, match=cause):
            evaluation_of(stock, tmp_path, over=over, values=values)
    assert list(tmp_path.iterdir()) == []
