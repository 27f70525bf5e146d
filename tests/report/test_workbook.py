import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from python_calamine import CalamineWorkbook

from stockstan.core.language import in_language
from stockstan.evaluation.findings import examine
from stockstan.report.workbook import fit_sheets, write_workbook

TEXTS = ["=1+1", "+1", "-20%", "@SUM(A1)", "#N/A", "007", "1-2", "まき網", "a\x07b", "_x0041_"]


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    numbers = [1 / 3, np.nan, np.inf, *range(7)]
    path = write_workbook({"Sheet": pd.DataFrame({"=A1": TEXTS, "n": numbers})}, tmp_path)
    assert {cell.data_type for cell in load_workbook(path)["Sheet"]["A"]} == {"s"}
    texts, read = zip(
        *CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python(), strict=True
    )
    assert texts == ("=A1", *TEXTS)
    assert read == ("n", pytest.approx(1 / 3, rel=1e-15), "", "∞", *range(7))


@pytest.mark.parametrize(
    ("language", "sheet", "column"),
    [("en", "By year", "Spawning biomass (t)"), ("ja", "年別推定値", "親魚量（トン）")],
)
def test_it_holds_the_estimates_by_year(awkward_fit, tmp_path, language, sheet, column):
    with in_language(language):
        path = write_workbook(fit_sheets(examine(awkward_fit), None), tmp_path)
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    np.testing.assert_allclose(sheets[sheet][column], np.median(awkward_fit.pooled("ssb"), axis=0))
    assert next(iter(sheets.values())).iloc[0, 1] == awkward_fit.stock.config.name
