from dataclasses import replace

import pandas as pd
import pytest
from refitting import refit

from stockstan.evaluation import compare
from stockstan.evaluation.result import Refit
from stockstan.inputs.load import with_overrides


def candidate(name, fit, elpd=float("nan"), rho=0.1, **skill):
    hindcast = {"mse": 1.0, "mase": 1.0, "held_out": "x", "by_index": {}, **skill}
    retro = {"mohn_rho": {"biomass": rho}, "hindcast": hindcast, "fits": [], "warnings": []}
    return compare.Candidate(Refit.of(name, fit), retro, elpd)


def overview(*candidates):
    return compare.result(candidates).tables["compare"].set_index("name")


def test_the_same_stock_in_other_units_is_converted(seabream_stock):
    plain = with_overrides(seabream_stock, {"recruitment.fixed": None, "projection": None})
    other = with_overrides(plain, {"units.catch": "kt", "units.numbers": "million"})
    catch = other.tables["catch_at_age"] / 1000
    other = replace(other, tables={**other.tables, "catch_at_age": catch})
    evaluation = compare.result(
        [compare.Candidate(refit(s, n)) for n, s in (("t", plain), ("kt", other))]
    )
    one, two = evaluation.assessments.values()
    pd.testing.assert_frame_equal(one.timeseries, two.timeseries, rtol=1e-4)
    for name in ("stock_recruit", "recruitment_curve"):
        pd.testing.assert_frame_equal(one.tables[name], two.tables[name], rtol=1e-3)
    values = evaluation.tables["compare_parameters"].pivot(
        index="parameter", columns="fit", values="estimate"
    )
    assert {"msy", "ssb0", "break_point", "slope"} <= set(values.dropna().index)
    assert values.dropna()["kt"].tolist() == pytest.approx(values.dropna()["t"].tolist(), rel=1e-3)
    assert evaluation.notes[0].startswith("kt is converted from kt and million to t and thousand")


def test_recent_ratios_are_three_year_means(seabream_base):
    table = overview(candidate("a", seabream_base), candidate("b", seabream_base))
    f_ratio = seabream_base.series("f_ratio")["estimate"]
    assert table.loc["a", "recent_f_ratio"] == pytest.approx(f_ratio.loc[2022:2024].mean())


def test_likelihoods_are_compared_only_on_the_same_data(seabream_base):
    fewer = replace(
        seabream_base, tables={"observations": seabream_base.tables["observations"][1:]}
    )
    table = overview(
        candidate("a", seabream_base, elpd=-10, log_predictive_density=-1.0),
        candidate("b", seabream_base, elpd=-12, log_predictive_density=-2.0, held_out="y"),
        candidate("c", fewer, elpd=50, log_predictive_density=-1.5),
    )
    assert table["elpd_difference"].dropna().to_dict() == {"a": 0, "b": -2}
    assert table["log_predictive_density_difference"].dropna().to_dict() == {"a": 0, "c": -0.5}
    assert not {"elpd", "log_predictive_density"} & set(table.columns)


def test_only_converged_fits_of_the_same_held_out_data_are_ranked(seabream_base):
    candidates = [
        candidate("a", seabream_base, rho=-0.3, mse=2.0),
        candidate("b", seabream_base, rho=0.2, mse=3.0),
        candidate("other years", seabream_base, rho=0.4, mse=0.1, held_out="y"),
        candidate("stuck", replace(seabream_base, converged=False), rho=0.0, mse=0.1),
    ]
    table = overview(*candidates)
    assert table["mse_rank"].dropna().to_dict() == {"a": 1, "b": 2}
    assert table["rho_rank"].dropna().to_dict() == {"a": 2, "b": 1, "other years": 3}
    assert "did not all predict the same" in compare.result(candidates).warnings[1]
