"""Strict JSON in UTF-8, from values that may hold NumPy numbers."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential

from stockstan.errors import InputError


def write_json(value: Any, path: Path, indent: int | None = 2) -> None:
    """Write `value`, with null for a missing or infinite number."""
    path.write_bytes(json_bytes(value, indent))


def json_bytes(value: Any, indent: int | None = 2) -> bytes:
    # Escaping all but ASCII lets a program read the file whatever its default encoding is.
    return (json.dumps(_plain(value), indent=indent, allow_nan=False) + "\n").encode("ascii")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


@retry(
    retry=retry_if_exception_type(PermissionError),
    stop=stop_after_attempt(8),
    wait=wait_exponential(0.02),
    reraise=True,
)
def move(source: Path, target: Path) -> None:
    """Rename. On Windows that fails for a moment while a virus scanner reads a new file."""
    source.replace(target)


def is_direct(folder: Path, name: str) -> bool:
    """Whether no part of this path in the folder is a link, or a junction of Windows."""
    return Path(os.path.realpath(folder / name)) == Path(os.path.realpath(folder), name)


def is_inside(folder: Path, name: str) -> bool:
    """Whether a recorded name stays in its folder. It may be a link, but not lie behind one."""
    paths = (PurePosixPath(name), PureWindowsPath(name))
    plain = all(path.parts and not path.anchor and ".." not in path.parts for path in paths)
    return plain and is_direct(folder, str(Path(name).parent))


def is_own_file(folder: Path, name: str) -> bool:
    """Whether a file is really here, and so may be opened."""
    return is_inside(folder, name) and is_direct(folder, name) and (folder / name).is_file()


def refuse_links(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if not is_direct(folder, name):
            raise InputError(
                f"{folder / name}: this is a link, and stockstan follows none inside a results "
                "folder. Remove the link, or put a copy of what it points to in its place."
            )
