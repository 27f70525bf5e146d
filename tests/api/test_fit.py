import pandas as pd
import pytest
import toy
import yaml

import stockstan
from stockstan.workflows import saving


@pytest.fixture(scope="module")
def config(repo):
    return repo / "configs" / "red_seabream_vpa.yaml"


@pytest.fixture(scope="module")
def fit(config):
    return stockstan.fit(config)


def test_frames_give_the_same_fit_as_files(config, fit):
    settings = yaml.safe_load(config.read_text(encoding="utf-8"))
    tables = {
        name: pd.read_csv(config.parent / file) for name, file in settings.pop("data").items()
    }
    pd.testing.assert_frame_equal(stockstan.fit(settings, tables).timeseries, fit.timeseries)


def test_results_are_labelled_frames(fit):
    assert fit.reference_points().loc["msy", "estimate"] == pytest.approx(6730, rel=0.01)
    assert fit.forecast().loc["biomass", "year"] == 2025
    assert list(fit.summary().columns) == ["estimate", "lower", "upper"]
    assert fit.posterior is None


def test_a_sampled_summary_has_convergence_columns():
    fit = stockstan.Fit(toy.assessment())
    free, fixed = fit.summary().to_dict("records")
    assert free["r_hat"] < 1.02
    assert free["ess_bulk"] > 400
    assert pd.isna(fixed["r_hat"])
    assert fit.posterior["posterior"]["biomass"].dims == ("chain", "draw", "year")


def test_changing_a_frame_does_not_change_the_fit(fit):
    frame = fit.timeseries
    frame["estimate"] = 0.0
    assert fit.timeseries["estimate"].max() > 0


def test_a_saved_fit_loads_and_runs_again_from_its_inputs(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "write_report", lambda *arguments: None)
    folder = fit.save(str(tmp_path / "out"))
    for again in (stockstan.load(folder), stockstan.fit(folder / "inputs" / "config.yaml")):
        pd.testing.assert_frame_equal(again.timeseries, fit.timeseries)
        pd.testing.assert_frame_equal(again.reference_points(), fit.reference_points())


@pytest.mark.parametrize("options", [{"engine": "jags"}, {"cores": 0}, {"overrides": {"mdel": 1}}])
def test_bad_options_are_input_errors(config, options):
    with pytest.raises(stockstan.InputError):
        stockstan.fit(config, **options)


def test_every_public_name_is_documented(repo):
    manual = "".join(page.read_text(encoding="utf-8") for page in (repo / "docs").glob("*.md"))
    for name in stockstan.__all__:
        assert getattr(stockstan, name).__doc__
        assert name in manual
