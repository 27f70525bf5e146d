"""`stockstan init`."""

import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from stockstan.cli import options
from stockstan.cli.output import say
from stockstan.errors import InputError, StockstanError


def init(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="Such as yddm, mddm, sam or vpa.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    config: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="CONFIG", help="For sam: use these data, and write out the defaults."
        ),
    ] = None,
) -> None:
    """Write a commented config, and tables to replace with your own."""
    from stockstan import models

    folder = folder.expanduser()
    stock = options.Fitting().read(config, model) if config else None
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
            for name in names:
                shutil.copyfile(Path(draft, name), folder / name)
    except OSError as error:
        raise StockstanError(f"{folder}: cannot write here ({error}). Choose another.") from error
    say(f"Wrote {', '.join(names)} to {folder}")
    say(f'To fit it, run: stockstan fit "{folder / "config.yaml"}"')
