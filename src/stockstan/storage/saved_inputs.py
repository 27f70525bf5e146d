"""A saved fit's `inputs/`: copies for people, and the tables that its scenarios read."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stockstan.errors import InputError, ResultsWarning
from stockstan.inputs.config import names_data, split_key
from stockstan.inputs.yaml_text import parse_yaml
from stockstan.storage.checksums import edited
from stockstan.storage.links import is_direct, is_own_file

_CONFIG = "inputs/config.yaml"
_SCENARIO_TABLE = re.compile(r"scenario_\d+_\w+\.csv")


def warn_of_edits(folder: Path) -> None:
    """Whoever edits an input expects it to count."""
    paths = sorted((folder / "inputs").glob("*")) if is_direct(folder, "inputs") else []
    names = [f"inputs/{path.name}" for path in paths]
    if changed := edited(folder, [name for name in names if is_own_file(folder, name)]):
        message = (
            f"{folder}: {', '.join(changed)}: edited after the fit, and the edit is not used. "
            f"To use it, give {folder / _CONFIG} in place of the folder."
        )
        warnings.warn(message, ResultsWarning, stacklevel=2)


def self_contained(stock: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """An encoded stock whose scenarios read the folder's own tables, never the originals.

    If those are not as they were saved it gets no folder, and so can read no file at all.
    """
    if not any(map(names_data, stock["config"].get("sensitivity", {}).values())):
        return stock
    try:
        config = {**stock["config"], **_saved_files(folder)}
    except (InputError, OSError, ValueError, LookupError, TypeError, AttributeError):
        return {**stock, "folder": None}
    return {**stock, "config": config, "folder": str(folder.resolve() / "inputs")}


def _saved_files(folder: Path) -> dict[str, Any]:
    """The two sections of the saved config that name files."""
    _require_intact(folder, _CONFIG)
    config = parse_yaml((folder / _CONFIG).read_text(encoding="utf-8"), _CONFIG).value
    if any(name != f"{kind}.csv" for kind, name in config["data"].items()):
        raise ValueError("the tables are not the folder's own")
    for overrides in config["sensitivity"].values():
        for key, name in overrides.items():
            if split_key(key)[0] == "data" and name is not None:
                if not _SCENARIO_TABLE.fullmatch(name):
                    raise ValueError(f"{name} was not saved")
                _require_intact(folder, f"inputs/{name}")
    return {"data": config["data"], "sensitivity": config["sensitivity"]}


def _require_intact(folder: Path, name: str) -> None:
    if not is_own_file(folder, name) or edited(folder, [name]):
        raise ValueError(f"{name} is not as it was saved")
