"""`stockstan fit`, and its short forms such as `fit-yddm`."""

from collections.abc import Callable

from stockstan.cli import options
from stockstan.cli.output import finish, say, show_fit


def fit_command(model: str | None) -> Callable[..., None]:
    """The command, for one model or with None for the model that the config names."""

    def command(
        config: options.ConfigArgument,
        out: options.OutOption = None,
        settings: options.SetOption = None,
        engine: options.EngineOption = None,
        method: options.MethodOption = None,
        seed: options.SeedOption = None,
        quick: options.QuickOption = False,
        cores: options.CoresOption = None,
    ) -> None:
        """Fit a model, and write its results and report."""
        from stockstan import models
        from stockstan.engines.interface import Run

        chosen = [f"model={model}"] if model else []
        stock = options.read(config, [*(settings or ()), *chosen], engine, seed, quick, method)
        models.check(stock)
        with options.out_folder(out, config) as folder:
            say(f"Fitting {stock.config.model}: {stock.config.name}", "bold")
            if folder.has("fit"):
                say(f"When it ends, this replaces the results in {folder.path}")
            assessment = models.fit(stock, Run(cores=cores, progress=True))
            from stockstan import results

            say("Writing the results and the report")
            results.save(assessment, folder)
        show_fit(assessment)
        say(f"Report: {folder.path / 'report.html'}")
        if "projection" in stock.config.model_fields_set:
            say(f'For the catch advice, run: stockstan project "{folder.path}"')
        finish(assessment.converged)

    return command


fit = fit_command(None)
