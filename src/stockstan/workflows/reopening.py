"""Draw the report of saved results again."""

from stockstan.language import Language
from stockstan.models.assessment import Assessment
from stockstan.storage import Folder, load_assessment
from stockstan.workflows.saving import redraw


def rewrite_report(folder: Folder, language: Language | None = None) -> Assessment:
    """Replace the pages of the folder's fit, advice and evaluations, and give that fit."""
    assessment = load_assessment(folder.path)
    redraw(assessment, folder, language)
    return assessment
