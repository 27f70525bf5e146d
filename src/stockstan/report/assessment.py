"""The report of one fit. It draws whatever the Assessment holds, and never asks for its model."""

from collections.abc import Sequence
from pathlib import Path

from stockstan.advice.abc import CatchAdvice
from stockstan.evaluation.findings import Findings, examine
from stockstan.evaluation.result import EvaluationResult
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Page, Section
from stockstan.report.labels import CURVES, fitted_by
from stockstan.report.page import write_page
from stockstan.report.sections import (
    assumptions,
    cohorts,
    data_limited,
    estimates,
    fits,
    history,
    overview,
    posterior,
    productivity,
    provenance,
    residuals,
    verdict,
)
from stockstan.report.sections.advice import advice_sections
from stockstan.report.sheets import fit_sheets
from stockstan.report.workbook import write_workbook


def write_report(
    fit: Assessment,
    folder: Path,
    advice: CatchAdvice | None = None,
    evaluations: Sequence[EvaluationResult] = (),
    findings: Findings | None = None,
) -> Path:
    """Write report.html, figures/ and report.xlsx, in the language in use."""
    findings = findings or examine(fit)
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
    return [
        overview.overview(findings, advice, evaluations),
        estimates.key_figures(fit),
        *(advice_sections(fit, advice) if advice else ()),
        history.history(fit, advice),
        productivity.kobe_section(fit, advice),
        productivity.productivity(fit),
        history.age_structure(fit),
        *(section(fit) for section in cohorts.SECTIONS),
        history.months(fit),
        *(section(fit) for section in data_limited.SECTIONS),
        verdict.checks(findings),
        fits.data_fits(findings),
        residuals.residuals(findings),
        estimates.parameters(fit),
        posterior.priors(findings),
        posterior.sampling(findings),
        assumptions.assumptions(fit),
        provenance.notes(fit),
        provenance.provenance(fit),
    ]


def _subtitle(fit: Assessment) -> str:
    parts = [fitted_by(fit)]
    if curve := fit.stock.config.recruitment.curve:
        parts.append(tr("{curve} recruitment", curve=tr(CURVES[curve])))
    if not fit.timeseries.empty:
        years = fit.timeseries["year"]
        parts.append(tr("{lower} to {upper}", lower=years.min(), upper=years.max()))
    return tr(", ").join(parts)
