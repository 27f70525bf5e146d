from dataclasses import replace

import aged_stocks
import numpy as np
import pandas as pd
import pytest
import sam_stocks
from refitting import refit
from said import about, topics

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.core.messages import verbatim
from stockstan.core.quantities import ParameterId
from stockstan.evaluation import compare
from stockstan.evaluation.peels import peel
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.load import with_overrides
from stockstan.report.evaluation.pages import headline


def candidate(name, fit, elpd=float("nan"), rho=0.1, **skill):
    hindcast = {"mse": 1.0, "mase": 1.0, "held_out": "x", "by_index": {}, **skill}
    retro = EvaluationResult("retro", {"mohn_rho": {"biomass": rho}, "hindcast": hindcast}, {}, [])
    return compare.Candidate(Refit.of(name, fit), retro, elpd)


def overview(*candidates):
    return compare.summarise(candidates).tables["compare"].set_index("name")


def test_the_same_stock_in_other_units_is_converted(seabream_stock):
    plain = with_overrides(seabream_stock, {"recruitment.fixed": None, "projection": None})
    other = with_overrides(plain, {"units.catch": "kt", "units.numbers": "million"})
    catch = other.tables["catch_at_age"] / 1000
    other = replace(other, tables={**other.tables, "catch_at_age": catch})
    evaluation = compare.summarise(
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
    said = about(evaluation.notes, "converted_units").fields
    assert list(map(str, said.values())) == ["kt", "kt", "million fish", "t", "thousand fish"]


def in_thousands_and_millions(stock):
    """The second also has its catch in kt, and its weights in g."""
    units = {"units": {"catch": "kt", "numbers": "million", "weight": "g"}}
    other, biology = with_overrides(stock, units), stock.tables["biology"]
    tables = {"catch_at_age": stock.tables["catch_at_age"] / 1000}
    tables["biology"] = biology.assign(weight=1000 * biology["weight"])
    fits = {"t": stock, "kt": replace(other, tables={**other.tables, **tables})}
    return compare.summarise([compare.Candidate(refit(one, name)) for name, one in fits.items()])


def assert_all_agree(evaluation, expected):
    table = evaluation.tables["compare_parameters"]
    values = table.pivot(index="parameter", columns="fit", values="estimate")
    values = values[[ParameterId.parse(key).name != "catchability" for key in values.index]]
    assert expected <= set(values.index)
    assert values["kt"].to_dict() == pytest.approx(values["t"].to_dict(), rel=1e-3, abs=1e-6)
    one, two = evaluation.assessments.values()
    pd.testing.assert_frame_equal(
        *(fit.timeseries.drop(columns=["lower", "upper"]) for fit in (one, two)), rtol=1e-3
    )


@pytest.mark.parametrize("curve", SCALE_NAMES)
def test_every_value_of_a_vpa_is_converted(curve):
    truth = aged_stocks.simulate()
    noise = np.random.default_rng(1).lognormal(0, 0.1, (2, 21))
    recruits = np.append(truth.numbers[:, 0], 900) * noise[0]  # its last year has no catch
    indices = {"cpue": truth.numbers @ aged_stocks.WEIGHT * noise[1, 1:], "young": recruits}
    measuring = {"young": {"ages": 1, "measures": "numbers"}}
    stock = aged_stocks.stock_of(truth, indices, measuring=measuring, recruitment={"curve": curve})
    shape = {"shape"} if curve == "bent_hockey_stick" else set()
    expected = {"next_recruits", "slope", SCALE_NAMES[curve], "msy", "r0", *shape}
    assert_all_agree(in_thousands_and_millions(stock), expected)


@pytest.mark.parametrize(
    ("curve", "expected"), [("constant", "mean_recruits"), ("beverton_holt", "half_saturation")]
)
def test_every_value_of_a_sam_is_converted(curve, expected):
    settings = {"sampler.method": "ml", "sam.survival_sd": 0.05, "recruitment.curve": curve}
    stock = sam_stocks.stock_of(sam_stocks.simulated(20).tables, settings)
    assert_all_agree(in_thousands_and_millions(stock), {expected, "sigma_r", "f_current"})


def test_recent_ratios_are_three_year_means(seabream_base):
    table = overview(candidate("a", seabream_base), candidate("b", seabream_base))
    f_ratio = seabream_base.series("f_ratio")["estimate"]
    assert table.loc["a", "recent_f_ratio"] == pytest.approx(f_ratio.loc[2022:2024].mean())


@pytest.mark.parametrize(("kobe", "ratio"), [("spr", "SSB / SSBmsy"), (None, "B / Bmsy")])
def test_the_console_heads_the_recent_ratios_as_means(seabream_base, kobe, ratio):
    stock = with_overrides(seabream_base.stock, {"reference_points.kobe": kobe})
    fits = {"a": seabream_base, "b": refit(stock).fit}
    shown = headline(compare.summarise([candidate(*pair) for pair in fits.items()])).iloc[0]
    for key, name in {"b_ratio": ratio, "f_ratio": "F / Fmsy"}.items():
        mean = seabream_base.series(key)["estimate"].loc[2022:2024].mean()
        assert shown[f"{name}, 3-year mean"] == pytest.approx(mean)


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
    assert topics(compare.summarise(candidates).warnings) == [
        "unconverged_refit",
        "other_held_out_data",
    ]


def test_the_console_lists_only_aics_of_the_same_data(seabream_base):
    def by_ml(aic, skipped):
        tables = {"observations": seabream_base.tables["observations"][skipped:]}
        diagnostics = {"method": "ml", "aic": aic}
        fit = replace(seabream_base, tables=tables, engine="embedded", diagnostics=diagnostics)
        return compare.Candidate(Refit(verbatim(str(aic)), "converged", fit, (), "green"))

    alike = [by_ml(10.0, 0), by_ml(12.0, 0)]
    assert list(headline(compare.summarise(alike))["AIC"]) == ["10.00", "12.00"]
    assert "AIC" not in headline(compare.summarise([*alike, by_ml(3.0, 1)]))


def test_revisions_are_from_the_first_fit_in_the_years_of_both(seabream_base):
    earlier = refit(peel(seabream_base.stock, 2)).fit
    evaluation = compare.summarise([candidate("2022", earlier), candidate("2024", seabream_base)])
    last = evaluation.tables["compare_revisions"].query("quantity == 'ssb'").iloc[-1]
    before, after = (fit.series("ssb")["estimate"][2022] for fit in (earlier, seabream_base))
    assert (last["fit"], last["year"]) == ("2024", 2022)
    assert last["change"] == pytest.approx(after / before - 1)
