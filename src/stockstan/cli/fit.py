"""`stockstan fit`, and its short forms such as `fit-yddm`."""

from collections.abc import Callable
from pathlib import Path

from stockstan.cli import options
from stockstan.cli.options import ConfigArgument, OutOption
from stockstan.cli.output import finish, say, show_fit


def fit_command(model: str | None) -> Callable[..., None]:
    """The command, for one model or with None for the model that the config names."""

    @options.with_fitting
    def command(config: ConfigArgument, fitting: options.Fitting, out: OutOption = None) -> None:
        """Fit a model, and write its results and report."""
        _fit(config, model, fitting, out)

    return command


def _fit(config: Path, model: str | None, fitting: options.Fitting, out: Path | None) -> None:
    from stockstan import models
    from stockstan.engines.interface import Run

    stock = fitting.read(config, model)
    models.check(stock)
    with options.out_folder(out, config) as folder:
        say(f"Fitting {stock.config.model}: {stock.config.name}", "bold")
        if folder.has("fit"):
            say(f"When it ends, this replaces the results in {folder.path}")
        assessment = models.fit(stock, Run(cores=fitting.cores, progress=True))
        from stockstan.checks.verdict import judge
        from stockstan.workflows.saving import save

        say("Writing the results and the report")
        verdict, language = judge(assessment), options.language_code(fitting.language)
        save(assessment, folder, language=language, verdict=verdict)
    show_fit(assessment, verdict)
    if "projection" in stock.config.model_fields_set:
        say(f'For the catch advice, run: stockstan project "{folder.path}"')
    finish(folder.path / "report.html", assessment.converged)


fit = fit_command(None)
