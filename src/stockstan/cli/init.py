"""`stockstan init`."""

import shutil
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from stockstan.cli.output import say
from stockstan.errors import InputError, StockstanError


def init(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="Such as yddm, mddm, sam or vpa.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write a commented config, and tables to replace with your own."""
    from stockstan import models

    folder = folder.expanduser()
    try:
        with tempfile.TemporaryDirectory() as draft:
            models.write_starter(model, Path(draft))
            names = sorted(path.name for path in Path(draft).iterdir())
            if taken := [name for name in names if (folder / name).exists()]:
                raise InputError(
                    f"{folder} already has {', '.join(taken)}; nothing was written. "
                    "Choose another folder."
                )
            shutil.copytree(draft, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    except OSError as error:
        raise StockstanError(f"{folder}: cannot write here ({error}). Choose another.") from error
    say(f"Wrote {', '.join(names)} to {folder}")
