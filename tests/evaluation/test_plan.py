import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from stockstan.evaluation.plan import Plan, Wanted
from stockstan.results.sources import open_source
from stockstan.storage import load_assessment

RELEASED = Path(__file__).parents[1] / "saved_results" / "format_1" / "mddm"


@pytest.mark.parametrize(("split", "expected"), [(True, "split"), (False, "total")])
def test_released_results_are_refitted_as_they_were_fitted(tmp_path, split, expected):
    fit = load_assessment(shutil.copytree(RELEASED, tmp_path / "fit"))
    rows = fit.tables["observations"]
    rows = rows.assign(split=split & (rows["year"] == 2010) & (rows["kind"] == "catch"))
    source = open_source(replace(fit, tables={**fit.tables, "observations": rows}), "fit", {})
    stocks = source.stock, Plan(source, Wanted()).base().stock
    assert [stock.config.fishing.yearly_catch for stock in stocks] == [expected] * 2
