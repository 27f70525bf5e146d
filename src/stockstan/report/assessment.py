"""The report of one fit. It draws whatever the Assessment holds, and never asks for its model."""

from collections.abc import Callable, Sequence
from pathlib import Path

from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Page, Section
from stockstan.report.labels import model_name
from stockstan.report.page import write_page
from stockstan.report.sections.history import history

# The results, in page order. The verdict comes before them, and the checks after.
SECTIONS: list[Callable[[Assessment], Section]] = [
    history,
]


def write_report(fit: Assessment, folder: Path, extra: Sequence[Section] = ()) -> Path:
    """Write report.html and figures/. `extra` sections, such as advice, follow the results."""
    sections = [*(section(fit) for section in SECTIONS), *extra]
    return write_page(Page(fit.stock.config.name, model_name(fit.stock), sections), Path(folder))
