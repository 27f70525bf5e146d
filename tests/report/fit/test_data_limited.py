"""Each data-limited method from its config to a saved fit and report."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stockstan
from stockstan import models
from stockstan.inputs.load import read_stock

WITH_WEIGHT = {"catch_effort.bootstrap": 20, "biology.growth.weights": [20, 40, 55]}


@pytest.mark.parametrize(
    ("config", "overrides", "figures"),
    [
        ("yellowfin_catch_effort", WITH_WEIGHT, "catch_effort_fit sustainable_catch"),
        (
            "kunimasu_mixed_stock",
            {"mixed_stock.species": "<b>クニマス$x^$"},
            "ages_by_length catch_curves life_spans species_split species_at_age method_comparison",
        ),
    ],
)
def test_example_is_saved_with_its_figures(repo, tmp_path, config, overrides, figures):
    fit = stockstan.fit(repo / "configs" / f"{config}.yaml", overrides=overrides)
    fit.save(tmp_path)
    assert set(figures.split()) <= {path.stem for path in (tmp_path / "figures").iterdir()}
    assert "<b>クニマス" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    loaded, refitted = stockstan.load(tmp_path), stockstan.fit(tmp_path / "inputs/config.yaml")
    for name, table in fit.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    pd.testing.assert_frame_equal(refitted.timeseries, fit.timeseries)


def test_saved_index_tunes_a_model(repo, tmp_path):
    overrides = {"delta_glm.bootstrap": 10, "delta_glm.index_name": "=定置網"}
    fit = stockstan.fit(repo / "configs/simulated_logbook_delta_glm.yaml", overrides=overrides)
    fit.save(tmp_path)
    assert (tmp_path / "figures/delta_glm_checks.png").is_file()
    index = {"data.indices": str(tmp_path / "tables/index.csv")}
    stock = read_stock(repo / "configs/red_seabream_yddm.yaml", overrides=index)
    models.check(stock)
    assert set(stock.observations()["index"]) == {"=定置網"}
    assert_allclose(stock.observations()["value"], fit.tables["cpue"]["estimate"])


@pytest.mark.parametrize(
    "model", ["catch_effort", "catch_curve", "simplified_cohort", "mixed_stock", "delta_glm"]
)
def test_starter_fits_without_a_warning(tmp_path, model):
    models.write_starter(model, tmp_path)
    few = {"catch_effort.bootstrap": 10, "delta_glm.bootstrap": 10}
    fit = stockstan.fit(tmp_path / "config.yaml", overrides=few)
    assert fit.warnings == ()
    assert (fit.timeseries["estimate"] > 0).all()
