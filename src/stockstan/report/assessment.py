"""The report of one fit. It draws whatever the Assessment holds, and never asks for its model."""

from collections.abc import Callable, Sequence
from pathlib import Path

from stockstan.evaluation.findings import examine
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Page, Section
from stockstan.report.labels import fitted_by
from stockstan.report.page import write_page
from stockstan.report.sections import (
    assumptions,
    cohorts,
    data_limited,
    fits,
    history,
    posterior,
    productivity,
    provenance,
    residuals,
    status,
    verdict,
)

_CURVES = {"beverton_holt": "Beverton-Holt", "ricker": "Ricker"}

# The results, in page order. The verdict comes before them, and the checks after.
SECTIONS: list[Callable[[Assessment], Section]] = [
    status.key_figures,
    history.history,
    productivity.kobe_section,
    productivity.productivity,
    history.age_structure,
    *cohorts.SECTIONS,
    history.months,
    *data_limited.SECTIONS,
]


def write_report(fit: Assessment, folder: Path, extra: Sequence[Section] = ()) -> Path:
    """Write report.html and figures/. `extra` sections, such as advice, follow the results."""
    findings = examine(fit)
    sections = [
        verdict.verdict(findings),
        *(section(fit) for section in SECTIONS),
        *extra,
        fits.data_fits(findings),
        residuals.residuals(findings),
        status.parameters(fit),
        posterior.priors(findings),
        posterior.sampling(findings),
        assumptions.assumptions(fit),
        provenance.notes(fit),
        provenance.provenance(fit),
    ]
    return write_page(Page(fit.stock.config.name, _subtitle(fit), sections), Path(folder))


def _subtitle(fit: Assessment) -> str:
    parts = [fitted_by(fit)]
    if curve := fit.stock.config.recruitment.curve:
        parts.append(f"{_CURVES.get(curve, curve.replace('_', '-'))} recruitment")
    if not fit.timeseries.empty:
        parts.append(f"{fit.timeseries['year'].min()} to {fit.timeseries['year'].max()}")
    return ", ".join(parts)
