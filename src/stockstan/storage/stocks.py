"""A Stock as JSON. It is read back without the input checks, which may since have got stricter."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from stockstan.inputs.schema import Config
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, decoded, encoded
from stockstan.storage.frames import decode_frame, encode_frame


def encode_stock(stock: Stock) -> dict[str, Any]:
    return {
        "config": encode_config(stock.config),
        "tables": {name: encode_frame(table) for name, table in stock.tables.items()},
        "source": stock.source,
        "table_sources": {kind: name.encoded() for kind, name in stock.table_sources.items()},
        "hashes": stock.hashes,
        "messages": encoded(stock.warnings, stock.notes),
        "folder": stock.folder and str(stock.folder),
    }


def decode_stock(saved: Mapping[str, Any]) -> Stock:
    return Stock(
        config=decode_config(saved["config"]),
        tables={name: decode_frame(table) for name, table in saved["tables"].items()},
        source=saved["source"],
        table_sources={kind: Message.decoded(m) for kind, m in saved["table_sources"].items()},
        hashes=saved["hashes"],
        notes=decoded(saved["messages"], "note"),
        warnings=decoded(saved["messages"], "warning"),
        folder=Path(saved["folder"]) if saved["folder"] else None,
    )


def encode_config(config: Config) -> dict[str, Any]:
    """Only the keys that were set. One that was read back unchecked may have any type."""
    return config.model_dump(mode="json", by_alias=True, exclude_unset=True, warnings=False)


def decode_config(saved: Mapping[str, Any]) -> Config:
    return _restored(Config, saved)


def _restored(kind: Any, value: Any) -> Any:
    """`value` as a `kind`. What today's rules refuse is rebuilt part by part, unchecked."""
    with suppress(ValidationError):
        return TypeAdapter(kind).validate_python(value)
    if not isinstance(value, dict):
        return value
    for option in (kind, *get_args(kind)):
        if get_origin(option) is dict:
            return {key: _restored(get_args(option)[1], item) for key, item in value.items()}
        if isinstance(option, type) and issubclass(option, BaseModel):
            fields = {
                name: _restored(field.rebuild_annotation(), value[field.alias or name])
                for name, field in option.model_fields.items()
                if (field.alias or name) in value
            }
            return option.model_construct(**fields)
    return value
