"""The commands that fit a model again, from `stockstan retro` to `stockstan batch`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from stockstan.cli import options
from stockstan.cli.options import Fitting, OutOption, with_fitting
from stockstan.cli.output import count_notes, finish, say, show_messages, show_table
from stockstan.errors import InputError

if TYPE_CHECKING:
    from stockstan.evaluation.result import EvaluationResult
    from stockstan.workflows.evaluation import Session

Subject = Annotated[
    Path, Argument(metavar="CONFIG", help="The stock's YAML file, or a results folder.")
]
Subjects = Annotated[
    list[Path], Argument(metavar="CONFIG...", help="YAML files or results folders.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run the fits on this Dask cluster.")
]
_HOLD = (
    "Keep a parameter, or all of a kind, at the full fit's estimate. Repeatable. "
    "There is then no hindcast."
)
_OVER = "M, scale for the size of the stock, or the name of a parameter."
_VALUES = "The values to try. By default they lie around the estimate."
Hold = Annotated[list[str] | None, Option("--hold", metavar="NAME", help=_HOLD)]


def _count(flag: str, least: int, meaning: str) -> Any:
    return Option(flag, metavar="N", min=least, help=meaning)


@with_fitting
def retro(
    config: Subject,
    fitting: Fitting,
    peels: Annotated[int, _count("--peels", 1, "Drop the last 1 to N years.")] = 5,
    hold: Hold = None,
    out: OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit without the last years: Mohn's rho and the hindcast."""
    _evaluate(config, fitting, out, scheduler, peels=peels, hold=tuple(hold or ()))


@with_fitting
def sensitivity(
    config: Subject, fitting: Fitting, out: OutOption = None, scheduler: Scheduler = None
) -> None:
    """Refit under other assumptions: what moves the biomass and the advice."""
    _evaluate(config, fitting, out, scheduler, sensitivity=True)


@with_fitting
def self_test(
    config: Subject,
    fitting: Fitting,
    replicates: Annotated[int, _count("--replicates", 1, "Simulate and refit N times.")] = 20,
    out: OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit data simulated from the fit: bias and interval coverage."""
    _evaluate(config, fitting, out, scheduler, replicates=replicates)


@with_fitting
def profile(
    config: Subject,
    fitting: Fitting,
    over: Annotated[str, Option("--over", metavar="NAME", help=_OVER)],
    values: Annotated[str | None, Option("--values", metavar="X,Y,...", help=_VALUES)] = None,
    out: OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Show which series pulls M, the stock's scale or a parameter which way."""
    try:
        numbers = () if values is None else tuple(map(float, values.split(",")))
    except ValueError:
        raise InputError(f"--values {values}: write numbers with commas, as in 0.1,0.2") from None
    _evaluate(config, fitting, out, scheduler, over=over, values=numbers)


@with_fitting
def compare(
    configs: Subjects,
    fitting: Fitting,
    peels: Annotated[int, _count("--peels", 0, "Peels of each model; 0 for none.")] = 5,
    out: options.OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Put several models of one stock side by side."""
    from stockstan.workflows.evaluation import compare_models, names_of, open_sources, owners_of

    configs = options.expanded(configs)
    opened = open_sources(configs, names_of(configs), fitting.overrides())
    owners = owners_of(configs, [source.stock for source in opened])
    with session_for(out, "compare", owners, fitting, scheduler) as session:
        evaluation = compare_models(opened, peels, session)
    conclude(evaluation, session)


@with_fitting
def bridge(
    old: Annotated[Path, Argument(metavar="OLD", help="Last year's YAML file or results folder.")],
    new: Annotated[Path, Argument(metavar="NEW", help="This year's YAML file or results folder.")],
    fitting: Fitting,
    out: OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Go from last year's assessment to this year's, one change at a time."""
    from stockstan.workflows.bridge import run_bridge
    from stockstan.workflows.evaluation import open_sources, owners_of

    first, last = open_sources([old, new], ["old", "new"], fitting.overrides())
    owners = owners_of([old, new], [first.stock, last.stock])
    with session_for(out, "bridge", owners, fitting, scheduler) as session:
        evaluation = run_bridge(first, last, session)
    conclude(evaluation, session)


@with_fitting
def batch(
    configs: Subjects,
    fitting: Fitting,
    peels: Annotated[int, _count("--peels", 0, "Add a retrospective of N peels.")] = 0,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Add the sensitivity analysis.")
    ] = False,
    replicates: Annotated[int, _count("--replicates", 0, "Add a self-test of N replicates.")] = 0,
    out: options.OutOption = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit many stocks, on this computer or on a cluster."""
    from stockstan.evaluation.plan import Wanted
    from stockstan.workflows.batch import run_batch

    configs = options.expanded(configs)
    wanted = Wanted(peels or None, sensitivity, replicates or None)
    with session_for(out, "batch", dict.fromkeys(configs, ""), fitting, scheduler) as session:
        evaluation = run_batch(configs, fitting.overrides(), wanted, session)
    conclude(evaluation, session, any(stock["bad_input"] for stock in evaluation.summary["stocks"]))


def _evaluate(
    config: Path, fitting: Fitting, out: Path | None, scheduler: str | None, **wanted: Any
) -> None:
    from stockstan.evaluation.plan import Wanted
    from stockstan.workflows.evaluation import evaluate, open_sources

    (source,) = open_sources([config], ["fit"], fitting.overrides())
    owners = {config: source.stock.config.name}
    with session_for(out or source.folder, config.stem, owners, fitting, scheduler) as session:
        evaluation = evaluate(source, Wanted(**wanted), session)
    conclude(evaluation, session)


@contextmanager
def session_for(
    out: Path | None, stem: str, owners: dict[Path, str], fitting: Fitting, scheduler: str | None
) -> Iterator["Session"]:
    from stockstan.workflows.evaluation import Session

    with options.out_folder(out, stem, owners) as folder:
        try:
            language = options.language_code(fitting.language)
            yield Session(folder, fitting.cores, scheduler, say, language)
        except KeyboardInterrupt:
            say("The finished fits are kept: run the same command again to resume.")
            raise


def conclude(evaluation: "EvaluationResult", session: "Session", bad_input: bool = False) -> None:
    from stockstan.report.evaluation.pages import headline, last_word, page_name
    from stockstan.report.labels import METHODS

    show_table(headline(evaluation))
    say()
    if evaluation.methods:
        say(f"Method: {'; '.join(METHODS[method] for method in evaluation.methods)}")
    count_notes(evaluation.notes)
    show_messages((), evaluation.warnings)
    answer = verdict.text if (verdict := last_word(evaluation)) else ""
    assert session.folder is not None
    # A red peel or scenario is a finding of the evaluation, but a red stock must not be used.
    red = any(said.topic in ("red_base", "red_fit") for said in evaluation.warnings)
    usable = evaluation.converged and evaluation.complete and not red
    finish(session.folder.path / page_name(evaluation.kind), usable, bad_input, answer)
