import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from stockstan.storage import load_assessment
from stockstan.storage.saved import save_assessment

RELEASED = Path(__file__).parent / "format_1" / "mddm"


@pytest.mark.parametrize(("split", "expected"), [(True, "split"), (False, "total")])
def test_results_that_split_their_catches_reopen_with_that_setting(tmp_path, split, expected):
    fit = load_assessment(shutil.copytree(RELEASED, tmp_path / "released"))
    rows = fit.tables["observations"]
    rows = rows.assign(split=split & (rows["year"] == 2010) & (rows["kind"] == "catch"))
    save_assessment(replace(fit, tables={**fit.tables, "observations": rows}), tmp_path / "fit")
    exact = json.loads((tmp_path / "fit" / "fit.json").read_bytes())
    del exact["settings"]  # such results recorded none
    (tmp_path / "fit" / "fit.json").write_text(json.dumps(exact), encoding="ascii")
    assert load_assessment(tmp_path / "fit").stock.config.fishing.yearly_catch == expected
