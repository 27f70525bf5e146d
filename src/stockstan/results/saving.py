"""Write a fit and its report into a claimed folder, all or nothing."""

from collections.abc import Callable, Sequence
from pathlib import Path

from stockstan.models.assessment import Assessment
from stockstan.report import write_report
from stockstan.report.blocks import Section
from stockstan.results.leftovers import of_an_earlier_fit
from stockstan.storage import Folder, save_assessment
from stockstan.storage.checksums import write_checksums
from stockstan.storage.saved import holds


def save(
    assessment: Assessment,
    folder: Folder,
    *,
    part: str = "extra",
    write: Callable[[Path], object] | None = None,
    sections: Sequence[Section] = (),
) -> None:
    """Save a fit. Whatever was computed from the folder's earlier fit is removed.

    `write` adds a `part`, such as the advice, by writing files into the directory it is given, and
    `sections` join the report. A part leaves the others in place if they come from this same fit.
    """
    adding = write is not None and folder.has("fit") and holds(folder.path, assessment)
    stale = () if adding else of_an_earlier_fit(folder.path)
    with folder.staging(alone=not adding, stale=stale) as staging:
        if write is not None:
            write(staging.path)
            staging.label(part)
        if not adding:
            save_assessment(assessment, staging.path)
            write_checksums(staging.path)
            staging.label("fit")
        if sections or not (adding and folder.has("report")):
            write_report(assessment, staging.path, sections)
            staging.label("report")
