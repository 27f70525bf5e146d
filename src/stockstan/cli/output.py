"""What commands print. Names and paths come from users, so nothing is read as markup."""

import re
import textwrap
import warnings
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from stockstan.errors import ResultsWarning

if TYPE_CHECKING:
    import pandas as pd

    from stockstan.checks.verdict import Verdict
    from stockstan.models.assessment import Assessment

BAD_INPUT = 2
UNUSABLE = 3
INTERRUPTED = 130  # the shells' convention for Ctrl-C

_NUMBER = re.compile(r"[-+<>]?[\d,.]+%?|.?")  # as text, or the mark of a missing one
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a terminal would obey these


def say(message: str = "", style: str = "") -> None:
    # Lines are left for the terminal to wrap, so that a path can be copied whole.
    Console().print(_text(message, style), soft_wrap=True)


def complain(message: str) -> None:
    Console(stderr=True).print(_text(message, "red"), soft_wrap=True)


def show_messages(notes: Iterable[object], warnings: Iterable[object] = ()) -> None:
    for note in notes:
        say(f"Note: {note}")
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def count_notes(notes: Collection[object]) -> None:
    """Printed whole, they would bury the warnings and the answer."""
    if notes:
        count = f"{len(notes)} note{'s' * (len(notes) > 1)}"
        say(f"The results have {count} on what was assumed or left out.")


def show_table(frame: "pd.DataFrame", title: str = "") -> None:
    """Print a frame's columns, without its index."""
    console, table = Console(), _table(frame, narrow=False)
    if console.measure(table).maximum >= console.width:
        table = _table(frame, narrow=True)
    say()
    if title:
        say(title, "bold")
    console.print(table)


def show_fit(assessment: "Assessment", verdict: "Verdict | None" = None) -> None:
    """The main results, then the warnings and the verdict."""
    from stockstan.advice.status import as_shown
    from stockstan.report.fit.index_rule import factor_tables

    show_estimates(as_shown(assessment))
    for table in factor_tables(assessment):
        show_table(table.frame, table.caption)
    say()
    count_notes(assessment.notes)
    show_verdict(assessment, verdict)


def show_estimates(assessment: "Assessment", only: Container[str] | None = None) -> None:
    """The last year's estimates and the reference points, of which `only` chooses some."""
    from stockstan.report.fit.summary import main_parameters
    from stockstan.report.fit.tables import msy_caption

    last = assessment.timeseries.dropna(subset="estimate").groupby("quantity", sort=False).tail(1)
    latest = [(row["quantity"], f", {row['year']}", row) for row in last.to_dict("records")]
    points = [(name, "", value) for name, value in assessment.reference_points.items()]
    points = [point for point in points if only is None or point[0] in only]
    main = main_parameters(assessment) if latest or points else assessment.parameters
    if rows := [*((name, "", value) for name, value in main.items()), *latest, *points]:
        show_table(_value_table(assessment, rows))
    if (why := msy_caption(assessment)) and only is None:
        say(why)


def show_verdict(assessment: "Assessment", verdict: "Verdict | None" = None) -> None:
    from stockstan.checks.verdict import judge
    from stockstan.report.fit.summary import verdict_headline

    verdict = verdict or judge(assessment)
    show_messages((), verdict.other_warnings)
    if not assessment.converged:
        say(f"NOT CONVERGED{_evidence(assessment)}. Do not use these estimates.", "bold red")
    elif assessment.engine:
        say(f"Converged{_evidence(assessment)}.")
    for tone, word, colour in (("warn", "Caution", "yellow"), ("fail", "Fail", "red")):
        for check in verdict.checks:
            if check.tone == tone:
                say(f"{word}: {check.name}: {check.finding}", colour)
    say(f"Verdict: {verdict_headline(assessment, verdict)}", f"bold {verdict.colour}")


def finish(report: Path, usable: bool, bad_input: bool = False, answer: str = "") -> None:
    say(f"Report: {report}" if report.exists() else f"Results: {report.parent}")
    if answer:
        say(answer, "bold" if usable else "bold red")
    if bad_input or not usable:
        raise typer.Exit(BAD_INPUT if bad_input else UNUSABLE)


@contextmanager
def edits_shown() -> Iterator[None]:
    usual, shown = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if category is not ResultsWarning:
            usual(message, category, *args, **kwargs)
        elif str(message) not in shown:  # a command may open a folder more than once
            shown.add(str(message))
            show_messages((), [str(message)])

    warnings.filterwarnings("always", category=ResultsWarning)
    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual


def _text(value: object, style: str = "") -> Text:
    return Text(_CONTROL.sub(" ", str(value)), style=style)


def _table(frame: "pd.DataFrame", narrow: bool) -> Table:
    """A narrow table gives up gaps and one-line headings, before Rich would split a name."""
    from stockstan.core.formats import MISSING, cell

    table = Table(box=None, pad_edge=False, collapse_padding=narrow)
    for name, column in frame.items():
        numeric = column.dtype.kind in "iuf" or all(_NUMBER.fullmatch(cell(x)) for x in column)
        side: Any = "right" if numeric else "left"
        heading = _stacked(str(name)) if narrow and side == "right" else name
        table.add_column(_text(heading), justify=side, overflow="fold")
    for row in frame.itertuples(index=False):
        # cp932 has no en dash.
        table.add_row(*(_text(cell(value).replace(MISSING, "-")) for value in row))
    return table


def _stacked(heading: str) -> str:
    """On as many lines as make it no wider than its longest word."""
    return textwrap.fill(heading, max(map(len, heading.split()), default=1), break_on_hyphens=False)


def _value_table(
    assessment: "Assessment", rows: Sequence[tuple[str, str, Mapping[str, Any]]]
) -> "pd.DataFrame":
    import pandas as pd

    from stockstan.report.labels import label_of

    columns = {"estimate": "Estimate", "lower": "2.5%", "upper": "97.5%"}
    table = pd.DataFrame([[value[key] for key in columns] for *_, value in rows], dtype=float)
    table = table.set_axis(list(columns.values()), axis=1).dropna(axis=1, how="all")
    table.insert(0, "", [label_of(assessment.stock, name) + year for name, year, _ in rows])
    return table


def _evidence(assessment: "Assessment") -> str:
    found = assessment.diagnostics
    if assessment.method == "ml":
        return (
            f": maximum likelihood, log likelihood {found['log_likelihood']:.2f}, "
            f"{found['estimated_parameters']} parameters, AIC {found['aic']:.2f}, "
            f"largest gradient {found['max_gradient']:.1g} ({found['fitting_seconds']:.1f} s)"
        )
    if found.get("max_rhat") is None:
        return ""
    return (
        f": largest R-hat {found['max_rhat']:.3f}, least ESS {found['min_ess_bulk']:,.0f}, "
        f"{found['divergences']:,} of {found['draws']:,} draws divergent "
        f"(MCMC, {assessment.engine} engine, {found['sampling_seconds']:.0f} s)"
    )
