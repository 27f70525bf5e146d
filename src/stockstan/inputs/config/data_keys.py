"""An entry of the config's `data` section: a file, and how to read it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from stockstan.inputs.cells import Area
from stockstan.inputs.config.fields import OneOrMore, Section, Text


class CatchPerEffort(Section):
    """A column made by dividing one of the file's columns by another."""

    catch: Text
    effort: Text


Accepted = Literal["skipped", "hidden", "unit", "text", "totals", "outlier"]  # kinds of warning
Names = Annotated[tuple[Text, ...], OneOrMore]
Fleets = Annotated[tuple[Text, ...], Field(min_length=1)]


class TableFile(Section):
    file: Text
    sheet: Text | None = None
    range: Text | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    # Our name: the file's heading, or for the catch a list of them to be summed.
    columns: dict[str, Text | CatchPerEffort | Fleets] = Field(default_factory=dict)
    index: Text | None = None  # the name of the one index that the file holds
    sum_over: Names = ()  # the columns that name each row's fleet
    series: Names = ()  # the indices to use, of those that the file holds
    accept: Annotated[tuple[Accepted, ...], OneOrMore] = ()  # those that the user has looked into

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _only_catch_is_summed(self) -> Self:
        for name, source in self.columns.items():
            if isinstance(source, tuple) and name != "catch":
                raise ValueError(
                    f"under `columns` only `catch` takes a list; give `{name}` one heading"
                )
        if self.summed_columns and self.sum_over:
            raise ValueError("give `sum_over` or a list under `columns`, not both")
        return self

    @property
    def summed_columns(self) -> tuple[str, ...]:
        source = self.columns.get("catch")
        return source if isinstance(source, tuple) else ()

    @property
    def area(self) -> Area | None:
        return None if self.range is None else Area.parse(self.range)

    @field_validator("range")
    @classmethod
    def _a_rectangle(cls, text: str | None) -> str | None:
        if text is not None:
            Area.parse(text)
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"`{name}` is not an encoding such as utf-8 or cp932") from None
        return name
