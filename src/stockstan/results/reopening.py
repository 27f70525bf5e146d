"""Draw the report of saved results again."""

import warnings
from pathlib import Path

from stockstan.errors import ResultsWarning
from stockstan.models.assessment import Assessment
from stockstan.report import write_report
from stockstan.report.blocks import Section
from stockstan.results.advice import ADVICE, PROJECTION, saved_sections
from stockstan.storage import Folder, load_assessment
from stockstan.storage.checksums import edited


def rewrite_report(folder: Folder) -> Assessment:
    """Replace the report of the folder's fit and advice, and give that fit."""
    assessment = load_assessment(folder.path)
    with folder.writing("report") as staging:
        write_report(assessment, staging, _advice(assessment, folder.path))
    return assessment


def _advice(fit: Assessment, folder: Path) -> list[Section]:
    """Only the advice that was computed may stand in the report."""
    if changed := edited(folder, [ADVICE, PROJECTION]):
        message = (
            f"{folder}: {', '.join(changed)}: edited after the projection, so the report leaves "
            "the advice out. Run `stockstan project` on the folder again."
        )
        warnings.warn(message, ResultsWarning, stacklevel=2)
        return []
    return saved_sections(fit, folder)
