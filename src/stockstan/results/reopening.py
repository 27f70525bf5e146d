"""Draw the report of saved results again."""

from stockstan.models.assessment import Assessment
from stockstan.report import write_report
from stockstan.results.advice import saved_sections
from stockstan.storage import Folder, load_assessment


def rewrite_report(folder: Folder) -> Assessment:
    """Replace the report of the folder's fit and advice, and give that fit."""
    assessment = load_assessment(folder.path)
    with folder.writing("report") as staging:
        write_report(assessment, staging, saved_sections(assessment, folder.path))
    return assessment
