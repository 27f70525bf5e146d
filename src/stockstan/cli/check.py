"""`stockstan check`."""

from stockstan.cli import options
from stockstan.cli.output import say


def check(config: options.ConfigArgument, settings: options.SetOption = None) -> None:
    """Show what is understood of a config and its tables, without fitting."""
    from stockstan.checking import Check

    for text, style in Check(options.Fitting(settings).read(config))._lines():
        say(text, style)
