"""SAM by maximum likelihood, in the commands, the checks and the report."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from refitting import refit
from said import topics
from sam_stocks import CONFIG, simulated, stock_of
from typer.testing import CliRunner

import stockstan
from stockstan import storage
from stockstan.checks.verdict import judge
from stockstan.cli.app import build_app
from stockstan.errors import InputError
from stockstan.evaluation import compare, hindcast, peels, retro
from stockstan.evaluation.jobs import Job
from stockstan.evaluation.result import Refit
from stockstan.models.parameters import standard_errors
from stockstan.report.fit.page import write_report

pytestmark = pytest.mark.usefixtures("in_process", "no_figures")

TABLES = simulated(20).tables
ML = {"sampler.method": "ml", "sam.survival_sd": 0.05}


def command(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def checks_of(fit):
    return {check.name: check for check in judge(fit).checks}


def with_table(fit, name, table):
    return replace(fit, tables={**fit.tables, name: table})


@pytest.fixture(scope="module")
def fit():
    return refit(stock_of(TABLES, ML)).fit


@pytest.fixture
def config(tmp_path):
    for name, table in TABLES.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    content = CONFIG | {"data": {name: f"{name}.csv" for name in TABLES}}
    (tmp_path / "sam.yaml").write_text(yaml.safe_dump(content | {"sam": {"survival_sd": 0.05}}))
    return tmp_path / "sam.yaml"


def test_a_held_retrospective_says_so_and_has_no_hindcast(config, tmp_path, fit):
    out = tmp_path / "out"
    held = ("--hold", "catchability", "--hold", "sigma_index[cpue]")
    result = command("retro", config, "--method", "ml", "--peels", 1, *held, "--out", out)
    found = json.loads((out / "retro.json").read_bytes())
    assert result.exit_code == 0
    assert "Method: maximum likelihood" in result.output
    names = [n for n in fit.parameters if n.startswith("catchability") or n == held[-1]]
    assert found["held"] == pytest.approx({n: fit.parameters[n]["estimate"] for n in names})
    assert (found["hindcast"]["observations"], found["hindcast"]["mse"]) == (0, None)
    page = (out / "retro.html").read_text(encoding="utf-8")
    assert "SD of the log index (cpue)" in page
    assert "sigma_index" not in page
    assert json.loads((out / "summary.json").read_bytes())["method"] == "ml"
    page = (out / "report.html").read_text(encoding="utf-8").lower()
    assert "by maximum likelihood" in page and "95% confidence interval" in page
    assert not [word for word in ("posterior", "bootstrap", "credible") if word in page]

    # A comparison must not take these peels for a hindcast.
    both = stockstan.compare({"saved": out, "again": config}, peels=1, method="ml", progress=False)
    rows = both.tables["compare"]
    assert rows["mse"][0] == pytest.approx(rows["mse"][1])


def test_a_peel_keeps_what_is_held_even_with_a_slash_in_its_name():
    tables = TABLES | {"indices": TABLES["indices"].replace({"index": {"cpue": "kg/haul"}})}
    base = refit(stock_of(tables, ML)).fit
    peels.check_held(base.stock, ["sigma_index[kg/haul]"])
    held = peels.held_estimates(base, ["sigma_index[kg/haul]"])
    (job,) = retro.jobs(base.stock, 1, held)
    peeled, name = refit(job.stock).fit, "sigma_index[kg\N{FULLWIDTH SOLIDUS}haul]"
    assert peeled.parameters[name]["estimate"] == base.parameters[name]["estimate"]
    assert (
        peeled.diagnostics["estimated_parameters"] == base.diagnostics["estimated_parameters"] - 1
    )


def test_what_cannot_be_held_is_refused(config, repo, tmp_path, fit, in_process):
    for path, name, message in [
        (config, "sigma_x", "no such parameter; it has slope"),
        (config, "power", "no such parameter"),
        (repo / "configs" / "red_seabream_yddm.yaml", "rho", "no such parameter"),
        (repo / "configs" / "red_seabream_vpa.yaml", "power", "a VPA has no `priors`"),
    ]:
        result = command("retro", path, "--hold", name, "--out", tmp_path / "out")
        assert (result.exit_code, message in result.output) == (2, True), result.output
    assert in_process.tasks_run == 0
    with pytest.raises(InputError, match="does not estimate it"):
        peels.held_estimates(fit, ["sigma_survival"])
    with pytest.raises(InputError, match="cannot be fixed"):
        peels.held_estimates(fit, ["initial_numbers"])


def test_the_hindcast_is_from_the_estimate(fit):
    peeled = refit(peels.peel(fit.stock, 1)).fit
    table = hindcast.Hindcast(fit.stock)(peeled).query("index == 'cpue'")
    numbers, f = (peeled.pooled(name)[0] for name in ("numbers_at_age", "f_at_age"))
    value = {name: one["estimate"] for name, one in peeled.parameters.items()}
    alive, ssb = numbers[-1] * np.exp(-f[-1] - 0.3), peeled.series("ssb")["estimate"].iloc[-1]
    recruits = value["slope"] * ssb / (1 + ssb / value["half_saturation"])
    biomass = np.r_[recruits, alive[:-2], alive[-2:].sum()] @ TABLES["biology"]["weight"]
    assert table["estimate"].item() == pytest.approx(value["catchability[cpue]"] * biomass, 1e-5)
    assert table["lower"].item() < table["estimate"].item() < table["upper"].item()


def test_aic_is_ranked_only_among_fits_of_the_same_observations(fit, seabream_base):
    def changed(aic, rows=slice(None)):
        other = with_table(fit, "observations", fit.tables["observations"][rows])
        return replace(other, diagnostics={**fit.diagnostics, "aic": aic})

    fits = {"a": changed(12), "b": changed(10), "fewer": changed(1, slice(1, None))}
    fits |= {"mcmc": replace(fit, diagnostics={}), "vpa": seabream_base}
    evaluation = compare.summarise([compare.Candidate(Refit.of(*pair)) for pair in fits.items()])
    rows = evaluation.tables["compare"].set_index("name")
    assert rows["aic"].dropna().to_dict() == {"a": 12, "b": 10, "fewer": 1}
    assert rows["aic_difference"].dropna().to_dict() == {"a": 2, "b": 0}
    assert rows["aic_rank"].dropna().to_dict() == {"a": 2, "b": 1}
    assert "other_fitted_data" in topics(evaluation.warnings)


def test_a_method_that_cannot_be_honoured_is_refused_or_said(fit, repo):
    vpa = repo / "configs" / "red_seabream_vpa.yaml"
    both = {"saved": stockstan.Fit(fit), "vpa": vpa}
    with pytest.raises(InputError, match=r"sampler\.method"):
        stockstan.compare(both, peels=0, method="ml")
    said = stockstan.compare(both, peels=0, method="mcmc", progress=False).warnings
    assert list(said[:2]) == [
        "saved is not fitted by mcmc: it is a finished fit, by ml.",
        "vpa is not fitted by mcmc: vpa has a method of its own.",
    ]


def test_the_cache_tells_the_methods_apart():
    stocks = (stock_of(TABLES, {"sampler.method": method}) for method in ("ml", "mcmc"))
    assert len({Job("fit", stock).key for stock in stocks}) == 2


def test_the_summary_has_standard_errors_that_give_the_intervals(fit):
    public = stockstan.Fit(fit)
    row = public.summary().loc["sigma_r"]
    assert (public.method, row["scale"], "(ml)" in repr(public)) == ("ml", "log", True)
    assert row["lower"] == pytest.approx(
        row["estimate"] * np.exp(-1.96 * row["standard_error"]), 1e-4
    )


def test_a_flat_hessian_or_an_impossible_jump_is_red(fit):
    assert judge(fit).red == []
    flat = replace(
        fit, converged=False, diagnostics={**fit.diagnostics, "positive_definite": False}
    )
    assert judge(flat).red == ["Convergence", "Hessian"]
    series = fit.timeseries.copy()
    series.loc[(series["quantity"] == "recruits") & (series["year"] == 2015), "estimate"] *= 100
    assert judge(replace(fit, timeseries=series)).red == ["Recruitment"]


def test_a_range_that_decides_the_size_of_the_stock_is_red():
    bounded = refit(
        stock_of(TABLES, ML | {"priors": {"catchability[cpue]": {"uniform": [1e-5, 7e-4]}}})
    )
    assert np.isnan(standard_errors(bounded.fit)["standard_error"]["catchability[cpue]"])
    assert "Bounds" in judge(bounded.fit).red
    assert "search_bound" not in topics(judge(bounded.fit).other_warnings)
    assert checks_of(bounded.fit)["Bounds"].finding.worded().count("the catchability (cpue)") == 1


def test_arviz_reads_the_draws_around_a_maximum(fit, tmp_path):
    import arviz

    storage.save_assessment(fit, tmp_path)
    read = arviz.from_netcdf(tmp_path / "posterior.nc")
    np.testing.assert_array_equal(read.posterior["sigma_r"][0], fit.pooled("sigma_r"))


def test_year_effects_in_a_survey_point_to_correlated_errors(fit):
    assert checks_of(fit)["Correlation between ages"].tone == "pass"
    assert "Index residuals" not in checks_of(fit)
    tables = simulated(40).tables
    rows, rng = tables["indices"], np.random.default_rng(1)
    effects = pd.Series(rng.lognormal(0, 0.5, 40), rows["year"].unique())
    rows["value"] *= rows["year"].map(effects).where(rows["index"] == "survey", 1)
    found = checks_of(refit(stock_of(tables, ML)).fit)["Correlation between ages"]
    assert found.tone == "warn"
    assert "survey" in str(found.finding) and "`correlation: ar1`" in str(found.finding)
    mended = refit(stock_of(tables, ML | {"indices.survey.correlation": "ar1"})).fit
    assert checks_of(mended)["Correlation between ages"].tone == "pass"


def test_results_without_these_residuals_keep_the_runs_test(fit, tmp_path):
    old = with_table(
        fit, "observations", fit.tables["observations"].drop(columns="one_step_residual")
    )
    del old.tables["process_residuals"]
    assert "Index residuals" in checks_of(old) and "Normality" not in checks_of(old)
    assert "One-step-ahead" not in write_report(old, tmp_path).read_text(encoding="utf-8")


@pytest.mark.slow
def test_sound_stocks_seldom_get_a_caution():
    fits = (refit(stock_of(simulated(25, seed).tables, ML)).fit for seed in range(20))
    # A check that only repeats a warning of the fit, such as an SD at zero, is no test's alarm.
    alarms = [any(c.tone == "warn" and not c.covers for c in judge(fit).checks) for fit in fits]
    assert sum(alarms) <= 4
