"""`stockstan report`."""

from pathlib import Path
from typing import Annotated

import typer

from stockstan.cli import options
from stockstan.cli.output import finish, show_fit


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    language: options.LanguageOption = None,
) -> None:
    """Draw the report of saved results again, without sampling."""
    from stockstan.workflows.reopening import rewrite_report

    with options.out_folder(folder, folder) as claimed:
        assessment = rewrite_report(claimed, options.language_code(language))
    show_fit(assessment)
    finish(claimed.path / "report.html", assessment.converged)
