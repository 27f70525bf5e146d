"""Write a fit and its report into a claimed folder, all or nothing."""

from collections.abc import Callable, Sequence
from pathlib import Path

from stockstan.models.assessment import Assessment
from stockstan.report import write_report
from stockstan.report.blocks import Section
from stockstan.storage import Folder, save_assessment
from stockstan.storage.saved import holds

# Beside a new fit these would be taken for its own, whoever put them there.
_OF_AN_EARLIER_FIT = (
    "posterior.nc",
    "advice.json",
    "projection.csv",
    "catch_options.csv",
    "kobe_matrix.csv",
    "retro.json",
)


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
    with folder.staging(alone=not adding, stale=() if adding else _OF_AN_EARLIER_FIT) as staging:
        if write is not None:
            write(staging.path)
            staging.label(part)
        if not adding:
            save_assessment(assessment, staging.path)
            staging.label("fit")
        if sections or not (adding and folder.has("report")):
            write_report(assessment, staging.path, sections)
            staging.label("report")
