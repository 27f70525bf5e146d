"""`stockstan report`."""

from pathlib import Path
from typing import Annotated

import typer

from stockstan.cli import options
from stockstan.cli.output import finish, say, show_fit


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
) -> None:
    """Draw the report of saved results again, without sampling."""
    from stockstan import results, storage

    assessment = storage.load_assessment(folder.expanduser())
    with options.out_folder(folder, folder) as claimed:
        results.rewrite_report(assessment, claimed)
    show_fit(assessment)
    say(f"Report: {claimed.path / 'report.html'}")
    finish(assessment.converged)
