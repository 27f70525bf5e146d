"""Strict JSON in UTF-8, from values that may hold NumPy numbers."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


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
