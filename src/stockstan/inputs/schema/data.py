"""An entry of the config's `data` section: a file, and how to read it."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from stockstan.inputs.schema.base import Section, Text


class CatchPerEffort(Section):
    """A column made by dividing one of the file's columns by another."""

    catch: Text
    effort: Text


class TableFile(Section):
    file: Text
    sheet: Text | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Text | CatchPerEffort] = Field(default_factory=dict)  # ours: the file's
    index: Text | None = None  # the name of the one index that the file holds

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"`{name}` is not an encoding such as utf-8 or cp932") from None
        return name
