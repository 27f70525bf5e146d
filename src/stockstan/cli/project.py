"""`stockstan project`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stockstan.cli import options
from stockstan.cli.output import finish, say, show_fit, show_messages, show_table
from stockstan.errors import InputError, StockstanError

if TYPE_CHECKING:
    from stockstan.advice.abc import CatchAdvice
    from stockstan.inputs.stock import Stock
    from stockstan.models.assessment import Assessment
    from stockstan.storage import Folder

Sources = Annotated[
    list[Path],
    typer.Argument(
        metavar="CONFIG|DIR...",
        help="A config to fit first, a results folder, or several folders of one stock to pool.",
    ),
]
Weights = Annotated[
    str | None,
    typer.Option("--weights", metavar="W,W,...", help="Of pooled fits, in order; equal if none."),
]


@options.with_fitting
def project(
    sources: Sources,
    fitting: options.Fitting,
    out: options.OutOption = None,
    weights: Weights = None,
) -> None:
    """Project the stock under the control rule, and give the catch advice."""
    if len(sources) > 1 or weights is not None:
        _pool(sources, weights, out, fitting)
    else:
        _one(sources[0].expanduser(), out, fitting)


def _one(source: Path, out: Path | None, fitting: options.Fitting) -> None:
    from stockstan import storage
    from stockstan.advice.simulations import check_advice
    from stockstan.workflows.advice import advise_again, save_advice

    saved = source.is_dir()
    if not saved:
        stock = fitting.read(source)
        check_advice(stock)
    with options.out_folder(out or (source if saved else None), source) as folder:
        if saved:
            fit = storage.load_assessment(source)
            show_fit(fit)
            advice = advise_again(fit, fitting.overrides())
        else:
            fit, advice = _fit_and_advise(stock, folder, fitting)
        _show(fit, advice)
        save_advice(fit, advice, folder, options.language_code(fitting.language))
    finish(folder.path / "report.html", advice.converged)


def _pool(
    sources: list[Path], weights: str | None, out: Path | None, fitting: options.Fitting
) -> None:
    from stockstan.workflows.advice import advise_pool, finished_fits, save_pool
    from stockstan.workflows.saving import refuse_folder_of_a_fit

    try:
        numbers = None if weights is None else [float(part) for part in weights.split(",")]
    except ValueError:
        raise InputError(f"--weights {weights}: give a number a fit, such as 2,1,1") from None
    fits = finished_fits([source.expanduser() for source in sources])
    with options.out_folder(out, Path("pooled")) as folder:
        refuse_folder_of_a_fit(folder)
        advice = advise_pool(fits, numbers, fitting.overrides())
        _show(next(iter(fits.values())), advice)
        save_pool(fits, advice, folder, options.language_code(fitting.language))
    finish(folder.path / "report.html", advice.converged)


def _fit_and_advise(
    stock: "Stock", folder: "Folder", fitting: options.Fitting
) -> tuple["Assessment", "CatchAdvice"]:
    from stockstan import models
    from stockstan.advice.abc import advise
    from stockstan.engines.interface import Run
    from stockstan.workflows.saving import save

    say(f"Fitting {stock.config.model}: {stock.config.name}", "bold")
    fit = models.fit(stock, Run(cores=fitting.cores, progress=True))
    show_fit(fit)
    try:
        return fit, advise(fit)
    except StockstanError:
        if fit.engine is not None:  # a slip in the rule must not cost a long run of the sampler
            save(fit, folder, language=options.language_code(fitting.language))
            say(f"The fit is saved. To go on from it: stockstan project {folder.path} --set ...")
        raise


def _show(fit: "Assessment", advice: "CatchAdvice") -> None:
    from stockstan.report.sections.advice import goal_line, headline
    from stockstan.report.sections.advice_tables import summary_tables

    for table in summary_tables(fit, advice):
        show_table(table.frame, table.caption)
    say()
    show_messages(advice.notes, advice.warnings)
    if goal := goal_line(fit, advice):
        say(goal, "bold")
    say(headline(fit, advice), "bold red" if advice.verdict == "red" else "bold")
