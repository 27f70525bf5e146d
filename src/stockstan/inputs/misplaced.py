"""Say where a DataFrame goes, when the Python interface is given one anywhere else."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import limits
from stockstan.inputs.tables import KINDS
from stockstan.inputs.text import listing

_Frame: TypeAlias = pd.DataFrame | pd.Series
# The config's lists of numbers that a table can give instead.
_AS_A_TABLE = {name: f"{name}_at_age" for name in ("weight", "maturity", "natural_mortality")}


def refuse_misplaced(config: Any, tables: Any = None, overrides: Any = None) -> None:
    """Check the three arguments that `stockstan.fit` and its like share."""
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError(
            f"tables: give each DataFrame under the name of its table, as in {_example('catch')}, "
            f"not a bare {type(tables).__name__}. The tables are {listing(list(KINDS), most=30)}."
        )
    if isinstance(config, _Frame):
        raise InputError(
            f"config: this is a {type(config).__name__}. The first argument is the config, a YAML "
            f"file or a mapping of its keys, and data go beside it: {_example('catch')}."
        )
    if isinstance(overrides, _Frame):
        raise InputError(
            "overrides: give a dict of dotted config keys and their values. "
            f"Data go under `tables`: {_example('catch')}."
        )
    for argument, value in (("config", config), ("overrides", overrides)):
        for path, frame in _frames(value, ()):
            _refuse(argument, path, frame)


def _frames(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Frame]]:
    if isinstance(value, _Frame):
        yield tuple(filter(None, path)), value
    elif len(path) > limits.CONFIG_DEPTH:
        return  # the config's reader refuses this
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _frames(item, (*path, *str(key).split(".")))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _frames(item, (*path, ""))


def _refuse(argument: str, path: tuple[str, ...], frame: _Frame) -> None:
    is_setting = len(path) > 1 and not {"data", "tables"} & set(path) and path[0] != "indices"
    if is_setting and isinstance(frame, pd.Series):
        return  # it serves as a list, such as `biology.maturity`
    place = ": ".join(filter(None, (argument, ".".join(path))))
    start = f"{place}: a {type(frame).__name__} cannot stand here."
    kind = next((_AS_A_TABLE.get(k, k) for k in path[::-1] if k in _AS_A_TABLE or k in KINDS), None)
    if path[:1] == ("sensitivity",):
        raise InputError(f"{start} A scenario takes plain values, and its data from a file.")
    if is_setting and kind in (None, "biology"):
        raise InputError(f"{start} Give a number or a list; data go under `tables`.")
    example = _example(kind or "catch")
    raise InputError(f"{start} Give it beside the config, as an argument of its own: {example}.")


def _example(kind: str) -> str:
    return f'`tables={{"{kind}": frame}}`'
