from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic_fit import make_fit, make_stock

import stockstan
from stockstan.evaluation.findings import examine
from stockstan.models.assessment import Assessment, point_value
from stockstan.report.fit import summary
from stockstan.report.fit.summary import overview


def stock_of(ssb, **points):
    years = range(2021 - len(ssb), 2021)
    rows = pd.DataFrame({"year": years, "quantity": "ssb", "estimate": ssb})
    levels = {name: point_value(value) for name, value in points.items()}
    return Assessment(make_stock(), rows.assign(lower=np.nan, upper=np.nan), {}, levels)


def tiles(fit, advice=None):
    return {tile.title: tile for tile in overview(examine(fit), advice, ()).blocks[1].items}


@pytest.mark.parametrize(("last", "word"), [(106, "Rising"), (104, "Stable"), (94, "Falling")])
def test_the_trend_spans_five_years(last, word):
    tile = tiles(stock_of([500.0, 100, 1, 1, 1, last]))["Trend, 2016 to 2020"]
    assert (tile.value, tile.details) == (word, [f"Spawning biomass {last - 100:+d}%"])


def test_four_years_have_no_trend_and_no_curve_no_depletion():
    fit = stock_of([1.0, 2, 3, 4])
    assert (summary.trend(fit), summary.depletion(fit)) == (None, None)


def test_depletion_without_draws_is_the_ratio_of_the_estimates():
    assert tiles(stock_of([40.0, 30], ssb0=120))["Depletion, 2020"].value == "25%"


def test_depletion_pairs_each_draw_with_its_own_unfished_stock():
    ssb = make_fit().pooled("ssb")[:, -1]
    share = summary.depletion(make_fit(reference_points={"ssb0": 5 * ssb})).share
    assert list(share.values()) == pytest.approx([0.2, 0.2, 0.2])


def test_an_infinite_unfished_stock_has_no_depletion():
    assert (
        summary.depletion(replace(stock_of([1.0]), parameters={"ssb0": point_value(np.inf)}))
        is None
    )


def test_the_seabream_summary_is_that_of_fra(repo):
    """Its report's summary: SSB is rising, at 1.05 times the target and 0.35 times SBmsy."""
    config = repo / "configs" / "red_seabream_vpa.yaml"
    advice = stockstan.project(config, overrides={"projection.runs": 100}, progress=False)
    found = tiles(advice._assessment, advice._advice)
    assert found["Trend, 2020 to 2024"].value == "Rising"
    ratio = found["SSB / SSBmsy, 2024"]
    assert float(ratio.value) == pytest.approx(0.35, abs=0.005)
    assert ratio.details == ["SSB is 1.05 times the adopted target"]


def test_a_tile_says_when_its_year_has_no_catch():
    fit = make_fit()
    last = int(fit.timeseries["year"].max())

    def details(catch_years):
        reported = pd.DataFrame({"year": catch_years, "catch": 1.0})
        own = replace(fit, tables={**fit.tables, "reported_catch": reported})
        return {text for tile in summary._tiles(own, None) for text in tile.details}

    assert details([last - 1]) - details([last - 1, last]) == {"This year has no catch data"}
