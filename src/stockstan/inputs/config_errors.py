"""Pydantic's validation errors, in a config's own terms."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from stockstan.formats import shorten
from stockstan.inputs import config_remedies
from stockstan.inputs.schema import Config
from stockstan.inputs.text import did_you_mean, listing
from stockstan.inputs.yaml_text import KeyPath


def keys_at(path: KeyPath) -> list[str]:
    """The keys that the schema allows at a place; none where the user chooses them."""
    types: list[Any] = [Config]
    for part in path:
        types = [inner for outer in types for inner in _inside(outer, part)]
    return [key for found in types for section in _sections(found) for key in section.model_fields]


def _alternatives(annotation: Any) -> Iterator[Any]:
    if getattr(annotation, "__origin__", None) in (dict, list, tuple) or not get_args(annotation):
        yield annotation
    else:
        for option in get_args(annotation):
            yield from _alternatives(option)


def _sections(annotation: Any) -> list[type[BaseModel]]:
    options = _alternatives(annotation)
    return [o for o in options if isinstance(o, type) and issubclass(o, BaseModel)]


def _inside(annotation: Any, part: str | int) -> list[Any]:
    fields = [s.model_fields[part] for s in _sections(annotation) if part in s.model_fields]  # type: ignore[index]
    items = [item for option in _alternatives(annotation) for item in get_args(option)]
    return [field.annotation for field in fields] + items


def faults(errors: list[ErrorDetails], values: dict[str, Any]) -> dict[KeyPath, str]:
    """One message a key. Pydantic gives one for each form the key may take."""
    by_path: dict[KeyPath, list[ErrorDetails]] = {}
    for error in errors:
        by_path.setdefault(_path(error, values), []).append(error)
    parents = {path[:n] for path in by_path for n in range(len(path))}
    return {path: _explain(path, found) for path, found in by_path.items() if path not in parents}


def _path(error: ErrorDetails, values: Any) -> KeyPath:
    """The error's place without the names that pydantic gives to the forms of a union."""
    path: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, dict) and part in values):
            values = values[part]
            path.append(part)
    absent = error["type"] == "missing" and isinstance(error["loc"][-1], str)
    return (*path, error["loc"][-1]) if absent else tuple(path)


def _explain(path: KeyPath, errors: list[ErrorDetails]) -> str:
    kinds = {error["type"]: error for error in errors}
    if "extra_forbidden" in kinds:
        known, key = keys_at(path[:-1]), str(path[-1])
        suggestion = config_remedies.for_key(key) or _deeper(path) or did_you_mean(key, known)
        return "unknown key." + (suggestion or f" The keys here are {listing(known, most=30)}.")
    if "missing" in kinds:
        short = isinstance(kinds["missing"]["loc"][-1], int)
        return "the list has too few values." if short else "this key is required. Add it."
    if "value_error" in kinds:
        return kinds["value_error"]["msg"].removeprefix("Value error, ").rstrip(".") + "."
    given = errors[0]["input"]
    wishes = dict.fromkeys(map(_wish, errors))
    choices = [word for wish in wishes for word in wish.split("'")[1::2]]
    remedy = config_remedies.for_value(path, given, choices)
    if remedy is None:
        remedy = did_you_mean(given, choices) if isinstance(given, str) else ""
    return f"should {', or '.join(wishes)}; found `{shorten(str(given))}`.{remedy}"


def _deeper(path: KeyPath) -> str:
    """A key that was written a level too high, as `projection.beta` for that of the rule."""
    *parent, key = path
    # A unit or a simulated truth has the name of a quantity, but does not set it.
    sections = [name for name in keys_at(tuple(parent)) if name not in ("units", "simulation")]
    homes = [name for name in sections if key in keys_at((*parent, name))]
    return f" Did you mean `{homes[0]}.{key}`?" if len(homes) == 1 else ""


def _wish(error: ErrorDetails) -> str:
    """What pydantic wanted, in a config's terms."""
    if error["type"] in ("model_type", "dict_type"):
        return "hold keys and values"
    wish = error["msg"].split(" should ", 1)[-1].split(", unable")[0].split(", got")[0]
    for theirs, ours in (
        ("valid ", ""),
        ("tuple", "list"),
        ("a string", "text"),
        ("a int", "an int"),
    ):
        wish = wish.replace(theirs, ours)
    return wish.replace(" after validation", "")
