"""The list of commands, and what they share: error messages and exit statuses.

A command imports the library inside its function, so that `--help` answers at once.
"""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import Annotated, Any

import typer

from stockstan import __version__
from stockstan.cli import commands, evaluation, mse
from stockstan.cli.output import BAD_INPUT, INTERRUPTED, complain, edits_shown, say
from stockstan.errors import StockstanError

# In the order of `--help`.
COMMANDS: dict[str, Any] = {
    "init": commands.init,
    "check": commands.check,
    "fit": commands.fit,
    "project": commands.project,
    "retro": evaluation.retro,
    "sensitivity": evaluation.sensitivity,
    "self-test": evaluation.self_test,
    "profile": evaluation.profile,
    "compare": evaluation.compare,
    "bridge": evaluation.bridge,
    "batch": evaluation.batch,
    "mse": mse.mse,
    "simulate": commands.simulate,
    "report": commands.report,
    "doctor": commands.doctor,
}
_STATUSES = "Exit status: 0 done; 2 bad input; 3 red verdict (results are written and marked)."


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            with edits_shown():
                command(*args, **kwargs)
        except StockstanError as error:
            complain(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except MemoryError:
            complain("Error: out of memory. Keep fewer draws (raise sampler.thin), or fewer runs.")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            complain("Interrupted. No results were left half written.")
            raise typer.Exit(INTERRUPTED) from None

    return run


def _new_app() -> typer.Typer:
    return typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def _show_version(asked: bool) -> None:
    if asked:
        say(f"stockstan {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fish stock assessment, from a config and its tables to a report and catch advice."""


def build_app() -> typer.Typer:
    app = _new_app()
    app.callback(no_args_is_help=True, epilog=_STATUSES)(_root)
    for name, command in COMMANDS.items():
        app.command(name, short_help=command.__doc__.splitlines()[0])(_guarded(command))
    return app


def _start(app: typer.Typer) -> None:
    # A cp932 or cp1252 console lacks some characters, which must not end a finished run.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    gc.set_threshold(200_000)  # importing and drawing make many objects, and little garbage
    atexit.register(gc.freeze)  # a last sweep of the libraries' objects would only delay the exit
    app(windows_expand_args=False)  # or `--out run[1]` would be taken for `run1`


def _start_fit(model: str) -> None:
    app = _new_app()
    summary = f"The same as `stockstan fit`, with `model: {model}`."
    app.command(help=summary, epilog=_STATUSES)(_guarded(commands.fit_command(model)))
    _start(app)


def main() -> None:
    _start(build_app())


fit_yddm = partial(_start_fit, "yddm")
fit_mddm = partial(_start_fit, "mddm")
fit_sam = partial(_start_fit, "sam")
