"""The arguments and options that several commands take."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockstan.cli.output import say
from stockstan.errors import InputError

if TYPE_CHECKING:
    from stockstan.inputs.stock import Stock
    from stockstan.storage import Folder


class EngineName(StrEnum):
    auto = "auto"
    cmdstan = "cmdstan"
    embedded = "embedded"


class MethodName(StrEnum):
    mcmc = "mcmc"
    ml = "ml"


ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The stock's YAML file.")]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The results folder; results/<config name> if none."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Replace a dotted config key by a YAML value. Repeatable.",
    ),
]
EngineOption = Annotated[
    EngineName | None, typer.Option("--engine", help="auto is CmdStan if it works, else embedded.")
]
MethodOption = Annotated[
    MethodName | None,
    typer.Option("--method", help="ml is maximum likelihood, for SAM. The default is mcmc."),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="The same seed gives the same results.")
]
QuickOption = Annotated[
    bool,
    typer.Option(
        "--quick",
        help="Sample only until R-hat < 1.01 and ESS > 400, "
        "and at most as many draws as a full run keeps.",
    ),
]
CoresOption = Annotated[
    int | None, typer.Option("--cores", metavar="N", min=1, help="Use at most this many cores.")
]


def overrides(
    settings: Sequence[str] | None,
    engine: EngineName | None = None,
    seed: int | None = None,
    quick: bool = False,
    method: MethodName | None = None,
) -> dict[str, Any]:
    """The options as dotted config keys."""
    from stockstan.engines.interface import sampler_overrides

    given = dict(map(_setting, settings or ()))
    return given | sampler_overrides(engine and engine.value, seed, quick, method and method.value)


def _setting(text: str) -> tuple[str, Any]:
    from stockstan.inputs.yaml_text import parse_yaml

    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as sampler.chains=2")
    return key.strip(), parse_yaml(value, f"--set {key}").value


def read(
    config: Path,
    settings: Sequence[str] | None,
    engine: EngineName | None = None,
    seed: int | None = None,
    quick: bool = False,
    method: MethodName | None = None,
) -> "Stock":
    from stockstan.inputs.load import read_stock

    return read_stock(config, overrides=overrides(settings, engine, seed, quick, method))


@contextmanager
def out_folder(out: Path | None, config: Path) -> Iterator["Folder"]:
    """Claim `--out`, or the config's default folder, for the length of a command."""
    from stockstan import storage

    # Windows shells leave a tilde for the program to expand.
    with storage.claim(out.expanduser() if out else storage.default_folder(config)) as folder:
        yield folder
    for path in folder.kept:
        say(f"A file that stockstan did not write, or that was edited, has been moved to {path}")
