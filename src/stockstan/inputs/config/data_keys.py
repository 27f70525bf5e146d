"""The config's `data` section: each file and how to read it, and the part to be fitted."""

from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, field_validator, model_validator

from stockstan.inputs import limits
from stockstan.inputs.cells import Area
from stockstan.inputs.config.fields import OneOrMore, Section, Span, SpanField, Text
from stockstan.inputs.text import did_you_mean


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


class Subset(Section):
    """The keys under `data` that are not tables."""

    years: SpanField | None = None
    peel: int = Field(default=0, ge=0, le=limits.YEARS)
    plus_age: int | None = Field(default=None, ge=1, le=limits.OLDEST_AGE)

    @field_validator("years")
    @classmethod
    def _one_run(cls, years: Span | None) -> Span | None:
        if years is not None:
            named = years.named
            if not named or named[-1] - named[0] >= len(named) or years == Span(named[:1]):
                raise ValueError(
                    "give the first and the last year, as in 1990-2020, or 1990+. To leave out "
                    "single years of an index, use its `exclude_years`"
                )
        return years


Files = dict[str, TableFile | tuple[TableFile, ...]]


@cache
def _files() -> TypeAdapter[Files]:
    return TypeAdapter(Files)


def _each_by_its_key(data: Any, _: Any) -> Any:
    """Only the keys of `Subset` take numbers, and they take no file. A dict cannot say so."""
    if not isinstance(data, dict):
        return _files().validate_python(data)
    settings = {key: value for key, value in data.items() if key in Subset.model_fields}
    files = {key: value for key, value in data.items() if key not in settings}
    for key, value in files.items():
        if type(value) is int and did_you_mean(key, Subset.model_fields):
            raise ValueError(f"`{key}` is unknown; the settings here are years, peel and plus_age")
    subset = Subset.model_validate(settings)
    return _files().validate_python(files) | {key: getattr(subset, key) for key in settings}


Data = Annotated[
    dict[str, TableFile | tuple[TableFile, ...] | int | SpanField], WrapValidator(_each_by_its_key)
]
