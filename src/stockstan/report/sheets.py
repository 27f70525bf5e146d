"""The tables that go into the workbook."""

from collections.abc import Mapping

import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.tables import by_year
from stockstan.evaluation.findings import Findings
from stockstan.language import marked, tr
from stockstan.models.assessment import VALUE_COLUMNS, Assessment, Value
from stockstan.report.labels import fitted_by, interval_name, label_of
from stockstan.report.plots.ages import by_year_and_age
from stockstan.report.plots.common import label_with_ages, quantities_of
from stockstan.report.plots.fits import observed_label
from stockstan.report.sections import verdict
from stockstan.report.sections.advice import headline
from stockstan.report.sections.advice_tables import ices_options, projected_name, with_scenarios

_PARTS = {"estimate": marked("Estimate"), "lower": marked("Lower"), "upper": marked("Upper")}
_BY_AGE = {
    "numbers": marked("Numbers at age"),
    "fishing_mortality": marked("F at age"),
    "biomass": marked("Biomass at age"),
}


def fit_sheets(findings: Findings, advice: CatchAdvice | None) -> dict[str, pd.DataFrame]:
    fit = findings.fit
    facts = {
        tr("Stock"): fit.stock.config.name,
        tr("Model"): fitted_by(fit),
        tr("Verdict"): verdict.headline(fit, findings.verdict),
        tr("Intervals"): interval_name(fit),
    }
    forecast = {name: value for name, value in fit.forecast.items() if name != "year"}
    forecast_title = tr("Forecast for {year}", year=fit.forecast.get("year"))
    return {
        tr("Summary"): _facts(facts, fit, advice),
        tr("Checks"): verdict.table(verdict.worst_first(findings)),
        tr("By year"): _by_year(fit),
        tr("Reference points"): _values(fit, fit.reference_points),
        forecast_title: _values(fit, forecast),
        tr("Parameters"): _values(fit, fit.parameters),
        **_by_age(fit),
        tr("Fit to the data"): _observations(findings),
        **(_advice(fit, advice) if advice else {}),
    }


def pool_sheets(fit: Assessment, advice: CatchAdvice) -> dict[str, pd.DataFrame]:
    """`fit` is any of the pool's, and gives the units."""
    facts = {tr("Pooled fits"): ", ".join(own["name"] for own in advice.fits)}
    return {tr("Summary"): _facts(facts, fit, advice), **_advice(fit, advice)}


def _facts(
    facts: Mapping[str, str | None], fit: Assessment, advice: CatchAdvice | None
) -> pd.DataFrame:
    rows = [(name, fact) for name, fact in facts.items() if fact]
    if advice:
        rows.append((tr("Catch advice"), headline(fit, advice)))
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
    parts = [
        one.series.rows.assign(series=observed_label(stock, one.series)) for one in findings.tested
    ]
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
    tables = {
        projected_name(fit, name): with_scenarios(
            by_year(advice.projection, name).reindex(columns=years), advice
        )
        for name in advice.projection["quantity"].unique()
    }
    return pd.concat(tables, names=[tr("Quantity")]).reset_index(level=0)
