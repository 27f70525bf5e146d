"""The commands that refit nothing: init, check, fit, project, simulate, report and doctor."""

import platform
import shutil
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from stockstan import __version__
from stockstan.cli import options, output
from stockstan.cli.options import ConfigArgument, Fitting, OutOption, SeedOption, SetOption
from stockstan.cli.output import finish, say, show_fit, show_messages
from stockstan.errors import InputError, StockstanError

if TYPE_CHECKING:
    from stockstan.advice.abc import CatchAdvice
    from stockstan.inputs.stock import Stock
    from stockstan.models.assessment import Assessment
    from stockstan.storage import Folder

_FROM = "For sam: use these data, and write out the defaults."

_SOURCES = "A config to fit first, a results folder, or several folders of one stock to pool."
Sources = Annotated[list[Path], Argument(metavar="CONFIG|DIR...", help=_SOURCES)]
Weights = Annotated[
    str | None,
    Option("--weights", metavar="W,W,...", help="Of pooled fits, in order; equal if none."),
]


def init(
    model: Annotated[str, Argument(metavar="MODEL", help="Such as yddm, mddm, sam or vpa.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")],
    config: Annotated[Path | None, Option("--from", metavar="CONFIG", help=_FROM)] = None,
) -> None:
    """Write a commented config, and tables to replace with your own."""
    from stockstan import models

    folder = folder.expanduser()
    stock = Fitting().read(config, model) if config else None
    try:
        with tempfile.TemporaryDirectory() as draft:
            models.write_starter(model, Path(draft), stock)
            names = sorted(path.name for path in Path(draft).iterdir())
            if taken := [name for name in names if (folder / name).exists()]:
                raise InputError(
                    f"{folder} already has {', '.join(taken)}; nothing was written. "
                    "Choose another folder."
                )
            folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as undo:  # half a starter would block the next try
                for name in names:
                    undo.callback((folder / name).unlink, missing_ok=True)
                    shutil.copyfile(Path(draft, name), folder / name)
                undo.pop_all()
    except OSError as error:
        raise StockstanError(f"{folder}: cannot write here ({error}). Choose another.") from error
    say(f"Wrote {', '.join(names)} to {folder}")
    say(f'To fit it, run: stockstan fit "{folder / "config.yaml"}"')


def check(config: ConfigArgument, settings: SetOption = None) -> None:
    """Show what is understood of a config and its tables, without fitting."""
    from stockstan.api.check import Check

    for text, style in Check(Fitting(settings).read(config))._lines():
        say(text, style)


def fit_command(model: str | None) -> Callable[..., None]:
    """The command, for one model or with None for the model that the config names."""

    @options.with_fitting
    def command(config: ConfigArgument, fitting: Fitting, out: OutOption = None) -> None:
        """Fit a model, and write its results and report."""
        with _drawing_on_two_cores(fitting):
            _fit(config, model, fitting, out)

    return command


fit = fit_command(None)


@options.with_fitting
def project(
    sources: Sources, fitting: Fitting, out: OutOption = None, weights: Weights = None
) -> None:
    """Project the stock under the control rule, and give the catch advice."""
    sources = options.expanded(sources)
    with _drawing_on_two_cores(fitting):
        if len(sources) > 1 or weights is not None:
            _project_pool(sources, weights, out, fitting)
        else:
            _project_one(sources[0], out, fitting)


def simulate(
    config: ConfigArgument,
    out: OutOption = None,
    settings: SetOption = None,
    seed: SeedOption = None,
) -> None:
    """Write a simulated stock's data and truth, from a YDDM or MDDM config."""
    from stockstan.models.delay.simulate import simulate, write_simulated
    from stockstan.storage import write_json

    stock = Fitting(settings, seed=seed).read(config)
    simulated = simulate(stock, stock.config.sampler.seed)
    truth = {"simulated": True, "seed": stock.config.sampler.seed, **simulated.parameters}
    stem, owners = f"{config.stem}_simulated", {config: stock.config.name}
    with options.out_folder(out, stem, owners) as folder, folder.writing("simulate") as staging:
        write_simulated(simulated, staging)
        write_json(truth, staging / "truth.json")
    show_messages([*stock.notes, *simulated.notes])
    say(f"Simulated data and their truth are in {folder.path}")
    say(f"To fit them: stockstan fit {folder.path / 'config.yaml'}")


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A results folder.")],
    language: options.LanguageOption = None,
) -> None:
    """Draw the report of saved results again, without sampling."""
    from stockstan.checks.verdict import judge
    from stockstan.workflows.saving import rewrite_report

    with options.out_folder(folder, "", {}) as claimed:
        assessment = rewrite_report(claimed, options.language_code(language))
    show_fit(assessment, verdict := judge(assessment))
    finish(claimed.path / "report.html", verdict.colour != "red")


def doctor() -> None:
    """Try both Stan engines, say which is used, and how to get CmdStan."""
    import loky

    from stockstan.engines.doctor import engine_health
    from stockstan.engines.installation import FROM_CONDA, HOW_TO_INSTALL
    from stockstan.engines.programs import cache_folder

    say(f"stockstan {__version__}, Python {platform.python_version()}, {platform.platform()}")
    say(f"Cores: {loky.cpu_count()}")
    say(f"Compiled models are kept in {cache_folder()} (set STOCKSTAN_CACHE to move them)")
    engines = engine_health()
    for name, health in engines.items():
        verdict, style = ("works", "green") if health.works else ("unavailable", "yellow")
        say(f"Engine {name}: {verdict}: {health.detail}", style)
    working = [name for name, health in engines.items() if health.works]
    if not working:
        raise StockstanError("neither engine works. Reinstall stockstan with pip.")
    say(f"Full fits use the {working[0]} engine, unless --engine says otherwise.", "bold")
    say("Quick runs and refits use the embedded engine, which is faster.")
    if "cmdstan" not in working:
        say("CmdStan is optional: both engines sample the same posterior. To install or mend it,")
        say(f"run: {FROM_CONDA}")
        say(f"Or get a C++ compiler and make, then run: {HOW_TO_INSTALL} --overwrite")
        say("If it is already installed elsewhere, set CMDSTAN to its folder.")


def _drawing_on_two_cores(fitting: Fitting) -> AbstractContextManager[None]:
    from stockstan.core.workers import second_core

    return second_core(
        1 if fitting.no_report else fitting.cores,
        "stockstan.report.fit.page",
        "arviz_plots.backend.matplotlib",
    )


def _fit(config: Path, model: str | None, fitting: Fitting, out: Path | None) -> None:
    from stockstan import models
    from stockstan.engines.problem import Run

    stock = fitting.read(config, model)
    models.check(stock)
    with options.out_folder(out, config.stem, {config: stock.config.name}) as folder:
        say(f"Fitting {stock.config.model}: {stock.config.name}", "bold")
        if folder.has("fit"):
            say(f"When it ends, this replaces the results in {folder.path}")
        assessment = models.fit(stock, Run(cores=fitting.cores, progress=True))
        from stockstan.checks.verdict import judge
        from stockstan.report.fit.index_rule import own_headline
        from stockstan.workflows.saving import save

        say("Writing the results")
        verdict, language = judge(assessment), options.language_code(fitting.language)
        save(assessment, folder, language=language, verdict=verdict)
    show_fit(assessment, verdict)
    if "projection" in stock.config.model_fields_set:
        say(f'For the catch advice, run: stockstan project "{folder.path}"')
    finish(folder.path / "report.html", verdict.colour != "red", answer=own_headline(assessment))


def _project_one(source: Path, out: Path | None, fitting: Fitting) -> None:
    from stockstan import storage
    from stockstan.advice.simulations import check_advice
    from stockstan.workflows.advice import advise_again, save_advice

    saved, owners = source.is_dir(), {}
    if not saved:
        stock = fitting.read(source)
        owners[source] = stock.config.name
        check_advice(stock)
    with options.out_folder(out or (source if saved else None), source.stem, owners) as folder:
        if saved:
            fit = storage.load_assessment(source)
            advice = advise_again(fit, fitting.overrides())
        else:
            fit, advice = _fit_and_advise(stock, folder, fitting)
        answer = _show_advice(fit, advice)
        save_advice(fit, advice, folder, options.language_code(fitting.language))
    finish(folder.path / "report.html", advice.verdict != "red", answer=answer)


def weights_of(weights: str | None) -> list[float] | None:
    try:
        return None if weights is None else [float(part) for part in weights.split(",")]
    except ValueError:
        raise InputError(f"--weights {weights}: give a number a fit, such as 2,1,1") from None


def _project_pool(
    sources: list[Path], weights: str | None, out: Path | None, fitting: Fitting
) -> None:
    from stockstan.workflows.advice import advise_pool, finished_fits, save_pool
    from stockstan.workflows.saving import refuse_folder_of_a_fit

    numbers = weights_of(weights)
    fits = finished_fits(sources)
    owners = {path: fit.stock.config.name for path, fit in zip(sources, fits.values(), strict=True)}
    with options.out_folder(out, "pooled", owners) as folder:
        refuse_folder_of_a_fit(folder)
        advice = advise_pool(fits, numbers, fitting.overrides())
        answer = _show_advice(next(iter(fits.values())), advice)
        save_pool(fits, advice, folder, options.language_code(fitting.language))
    finish(folder.path / "report.html", advice.verdict != "red", answer=answer)


def _fit_and_advise(
    stock: "Stock", folder: "Folder", fitting: Fitting
) -> tuple["Assessment", "CatchAdvice"]:
    from stockstan import models
    from stockstan.advice.abc import advise
    from stockstan.engines.problem import Run
    from stockstan.workflows.saving import save

    say(f"Fitting {stock.config.model}: {stock.config.name}", "bold")
    fit = models.fit(stock, Run(cores=fitting.cores, progress=True))
    try:
        return fit, advise(fit)
    except StockstanError:
        show_fit(fit)
        if fit.engine is not None:  # a slip in the rule must not cost a long run of the sampler
            save(fit, folder, language=options.language_code(fitting.language))
            say(f"The fit is saved. To go on from it: stockstan project {folder.path} --set ...")
        raise


def _show_advice(fit: "Assessment", advice: "CatchAdvice") -> str:
    """Print the tables and warnings, and give the answer, with which the command ends."""
    from stockstan.advice.status import MSY_POINTS, as_shown
    from stockstan.report.fit.advice import advice_headline, goal_line
    from stockstan.report.fit.tables import summary_tables

    if not advice.fits:
        output.show_estimates(fit := as_shown(fit, advice), only=MSY_POINTS)
    for table in summary_tables(fit, advice):
        output.show_table(table.frame, table.caption)
    say()
    output.count_notes([*(() if advice.fits else fit.notes), *advice.notes])
    if not advice.fits:
        output.show_verdict(fit)
    show_messages((), advice.warnings)
    return "\n".join(filter(None, [goal_line(fit, advice), advice_headline(fit, advice)]))
