"""The report of one fit. It draws whatever the Assessment holds, and never asks for its model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.status import as_shown
from stockstan.core.language import tr
from stockstan.evaluation.findings import Findings, examine
from stockstan.evaluation.result import EvaluationResult
from stockstan.models.assessment import Assessment
from stockstan.report.fit import (
    data_fit,
    data_limited,
    history,
    index_rule,
    productivity,
    sampling,
    sheet,
    summary,
    tables,
)
from stockstan.report.fit.advice import advice_sections, answer
from stockstan.report.labels import CURVES, fitted_by
from stockstan.report.page import Page, Section, write_page
from stockstan.report.workbook import fit_sheets, write_workbook


def write_report(
    fit: Assessment,
    folder: Path,
    advice: CatchAdvice | None = None,
    evaluations: Sequence[EvaluationResult] = (),
    findings: Findings | None = None,
) -> Path:
    """Write report.html, figures/ and report.xlsx, in the language in use."""
    findings = replace(findings or examine(fit), fit=as_shown(fit, advice))
    sections = _sections(findings, advice, evaluations)
    page = Page(fit.stock.config.name, _subtitle(fit), sections, opens_with_summary=True)
    path = write_page(page, Path(folder))
    write_workbook(fit_sheets(findings, advice), Path(folder))
    return path


def _sections(
    findings: Findings, advice: CatchAdvice | None, evaluations: Sequence[EvaluationResult]
) -> list[Section]:
    """The answers, then the reasons to trust them, then what they were made from."""
    fit = findings.fit
    made_from = [tables.assumptions(fit), tables.notes(fit), tables.provenance(fit)]
    if own := index_rule.own_sections(fit, summary.verdict_box(findings)):
        return [*own, summary.checks_section(findings), *made_from]
    opening = answer(fit, advice) if advice else []
    plot = sheet.ices_plot(fit, advice) if advice and advice.ices else None
    of_advice = advice_sections(fit, advice) if advice else []
    return [
        summary.overview(findings, advice, evaluations, opening, plot),
        *of_advice[:1],
        tables.key_figures(fit),
        *index_rule.beside(fit.stock, advice),
        *of_advice[1:],
        history.history(fit, advice),
        productivity.kobe_section(fit, advice),
        productivity.productivity(fit),
        history.age_structure(fit),
        history.fishing_pressure(fit),
        history.hatchery(fit),
        history.model_choices(fit),
        history.months(fit),
        *data_limited.sections(fit),
        summary.checks_section(findings),
        data_fit.data_fits(findings),
        data_fit.one_step_residuals(findings),
        tables.parameters(fit),
        sampling.priors(findings),
        sampling.sampling(findings),
        *made_from,
    ]


def _subtitle(fit: Assessment) -> str:
    parts = [fitted_by(fit)]
    if curve := fit.stock.config.recruitment.curve:
        parts.append(tr("{curve} recruitment", curve=tr(CURVES[curve])))
    if not fit.timeseries.empty:
        years = fit.timeseries["year"]
        parts.append(tr("{lower} to {upper}", lower=years.min(), upper=years.max()))
    return tr(", ").join(parts)
