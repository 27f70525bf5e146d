"""`stockstan project`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stockstan.cli import options
from stockstan.cli.output import finish, say, show_fit, show_remarks, show_table
from stockstan.errors import StockstanError

if TYPE_CHECKING:
    from stockstan.advice.abc import CatchAdvice
    from stockstan.inputs.stock import Stock
    from stockstan.models.assessment import Assessment
    from stockstan.storage import Folder

Source = Annotated[
    Path, typer.Argument(metavar="CONFIG|DIR", help="A config to fit first, or a results folder.")
]


def project(
    source: Source,
    out: options.OutOption = None,
    settings: options.SetOption = None,
    engine: options.EngineOption = None,
    method: options.MethodOption = None,
    seed: options.SeedOption = None,
    quick: options.QuickOption = False,
    cores: options.CoresOption = None,
) -> None:
    """Project the stock under the control rule, and give the catch advice."""
    from stockstan import storage
    from stockstan.advice.futures import check_advice
    from stockstan.results.advice import advise_again, save_advice

    source = source.expanduser()
    saved = source.is_dir()
    if not saved:
        stock = options.read(source, settings, engine, seed, quick, method)
        check_advice(stock)
    with options.out_folder(out or (source if saved else None), source) as folder:
        if saved:
            fit = storage.load_assessment(source)
            show_fit(fit)
            advice = advise_again(fit, options.overrides(settings, engine, seed, quick, method))
        else:
            fit, advice = _fit_and_advise(stock, folder, cores)
        _show(fit, advice)
        save_advice(fit, advice, folder)
    say(f"Report: {folder.path / 'report.html'}")
    finish(advice.converged)


def _fit_and_advise(
    stock: "Stock", folder: "Folder", cores: int | None
) -> tuple["Assessment", "CatchAdvice"]:
    from stockstan import models, results
    from stockstan.advice.abc import advise
    from stockstan.engines.interface import Run

    say(f"Fitting {stock.config.model}: {stock.config.name}", "bold")
    fit = models.fit(stock, Run(cores=cores, progress=True))
    show_fit(fit)
    try:
        return fit, advise(fit)
    except StockstanError:
        if fit.engine is not None:  # a slip in the rule must not cost a long run of the sampler
            results.save(fit, folder)
            say(f"The fit is saved. To go on from it: stockstan project {folder.path} --set ...")
        raise


def _show(fit: "Assessment", advice: "CatchAdvice") -> None:
    from stockstan.report.sections.advice import headline, level_table, options_table

    show_table(level_table(fit, advice), "Reference points of the advice")
    show_table(options_table(fit, advice), "Catch options")
    say()
    show_remarks(advice.notes, advice.warnings)
    say(headline(fit, advice), "bold red" if advice.verdict == "red" else "bold")
