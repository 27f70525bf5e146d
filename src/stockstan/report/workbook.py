"""The report's main tables as one Excel workbook, with numbers unrounded and text kept as text."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.tables import by_year
from stockstan.core.language import marked, tr
from stockstan.evaluation.findings import Findings
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Value
from stockstan.report.figure import label_with_ages, quantities_of
from stockstan.report.fit import index_rule, summary
from stockstan.report.fit.advice import advice_headline
from stockstan.report.fit.data_fit import observed_label
from stockstan.report.fit.history import by_year_and_age
from stockstan.report.fit.tables import ices_options, projected_name, with_scenarios
from stockstan.report.labels import fitted_by, interval_name, label_of

WORKBOOK = "report.xlsx"
# What XML cannot hold, and text that Excel would take for its own spelling of such a character.
_TO_SPELL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST = 90  # letters in a column
_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")
_PARTS = {"estimate": marked("Estimate"), "lower": marked("Lower"), "upper": marked("Upper")}
_BY_AGE = {
    "numbers": marked("Numbers at age"),
    "fishing_mortality": marked("F at age"),
    "biomass": marked("Biomass at age"),
}


def write_workbook(sheets: Mapping[str, pd.DataFrame], folder: Path) -> Path:
    """A sheet a frame, without its index. The sheets' names are never a user's text."""
    book = Workbook(write_only=True)
    for name, frame in sheets.items():
        if not frame.empty:
            _fill(book.create_sheet(name), frame)
    book.save(folder / WORKBOOK)
    return folder / WORKBOOK


def fit_sheets(findings: Findings, advice: CatchAdvice | None) -> dict[str, pd.DataFrame]:
    fit = findings.fit
    facts = {
        tr("Stock"): fit.stock.config.name,
        tr("Model"): fitted_by(fit),
        tr("Verdict"): summary.verdict_headline(fit, findings.verdict),
        tr("Intervals"): interval_name(fit),
    }
    forecast = {name: value for name, value in fit.forecast.items() if name != "year"}
    forecast_title = tr("Forecast for {year}", year=fit.forecast.get("year"))
    return {
        tr("Summary"): _facts(facts, fit, advice),
        tr("Checks"): summary.checks_table(summary.worst_first(findings)),
        tr("By year"): _by_year(fit),
        tr("Reference points"): _values(fit, fit.reference_points),
        forecast_title: _values(fit, forecast),
        tr("Parameters"): _values(fit, fit.parameters),
        **index_rule.sheets(fit, advice),
        **_by_age(fit),
        tr("Fit to the data"): _observations(findings),
        **(_advice(fit, advice) if advice else {}),
    }


def pool_sheets(fit: Assessment, advice: CatchAdvice) -> dict[str, pd.DataFrame]:
    """`fit` is any of the pool's, and gives the units."""
    facts = {tr("Pooled fits"): ", ".join(own["name"] for own in advice.fits)}
    return {tr("Summary"): _facts(facts, fit, advice), **_advice(fit, advice)}


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes = "B2"
    for place, (name, column) in enumerate(frame.items(), start=1):
        texts = [str(name), *(value for value in column if isinstance(value, str))]
        width = min(max(10, *map(cell_len, texts)) + 2, _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = width
    headings = [_text_cell(sheet, str(name)) for name in frame.columns]
    for heading in headings:
        heading.font = _BOLD
    sheet.append(headings)
    for row in frame.to_numpy(dtype=object):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return _text_cell(sheet, value)
    if pd.isna(value):
        return None
    if math.isinf(value):  # a workbook has no such number
        return _text_cell(sheet, "∞" if value > 0 else "-∞")
    return value


def _text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, _TO_SPELL.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.quotePrefix = True  # so that it stays text when the cell is edited
    if cell_len(text) > _WIDEST:
        cell.alignment = _WRAPPED
    return cell


def _facts(
    facts: Mapping[str, str | None], fit: Assessment, advice: CatchAdvice | None
) -> pd.DataFrame:
    rows = [(name, fact) for name, fact in facts.items() if fact]
    if advice:
        rows.append((tr("Catch advice"), advice_headline(fit, advice)))
        rows += [(tr("Warning"), said.worded()) for said in advice.warnings]
    return pd.DataFrame(rows, columns=[tr("Item"), tr("Value")])


def _by_year(fit: Assessment) -> pd.DataFrame:
    columns = {
        _heading(label_with_ages(fit, name), part): fit.series(name)[part]
        for name in quantities_of(fit.timeseries)
        for part in VALUE_COLUMNS
    }
    table = pd.DataFrame(columns).dropna(axis="columns", how="all")
    return table.sort_index().rename_axis(tr("Year")).reset_index()


def _heading(name: str, part: str) -> str:
    return name if part == "estimate" else tr("{name}: {text}", name=name, text=tr(_PARTS[part]))


def _values(fit: Assessment, values: Mapping[str, Value]) -> pd.DataFrame:
    table = pd.DataFrame(list(values.values()), columns=VALUE_COLUMNS, dtype=float)
    table.columns = [tr(_PARTS[part]) for part in VALUE_COLUMNS]
    table.insert(0, tr("Quantity"), [label_of(fit.stock, key) for key in values])
    return table.dropna(axis="columns", how="all")


def _by_age(fit: Assessment) -> dict[str, pd.DataFrame]:
    """The first heading gives the unit."""
    known = quantities_of(fit.tables.get("at_age"))
    return {
        tr(title): by_year_and_age(fit, name).rename_axis(label_of(fit.stock, name)).reset_index()
        for name, title in _BY_AGE.items()
        if name in known
    }


def _observations(findings: Findings) -> pd.DataFrame:
    stock = findings.fit.stock
    series = [one.series for one in findings.tested]
    parts = [one.rows.assign(series=observed_label(stock, one)) for one in series]
    if not parts:
        return pd.DataFrame()
    headings = {"series": tr("Series"), "year": tr("Year"), "month": tr("Month")}
    headings |= {"observed": tr("Observed")}
    headings |= {part: _heading(tr("Fitted"), part) for part in VALUE_COLUMNS}
    headings |= {"residual": tr("Log residual"), "whitened_residual": tr("Whitened residual (SD)")}
    table = pd.concat(parts).reindex(columns=list(headings))
    return table.dropna(axis="columns", how="all").rename(columns=headings)


def _advice(fit: Assessment, advice: CatchAdvice) -> dict[str, pd.DataFrame]:
    has_options = advice.projection["option"].any()
    return {
        tr("Catch options"): ices_options(fit, advice) if has_options else pd.DataFrame(),
        tr("Levels of the advice"): _values(fit, advice.reference_points),
        tr("Projection"): _projection(fit, advice),
    }


def _projection(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """A row a quantity and scenario, and a column a year: means, or else probabilities."""
    years = sorted(advice.projection["year"].unique().tolist())
    tables = {}
    for name in advice.projection["quantity"].unique():
        table = by_year(advice.projection, name).reindex(columns=years)
        tables[projected_name(fit, name)] = with_scenarios(table, advice)
    return pd.concat(tables, names=[tr("Quantity")]).reset_index(level=0)
