"""The building blocks of the config: strict sections, and ranges such as `2-4` and `3+`."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args

import pydantic
from pydantic import BaseModel, BeforeValidator, Field, NonNegativeFloat

from stockstan.inputs import limits
from stockstan.inputs.cells import fold

_RANGE = re.compile(r"(\d{1,4})\s*(?:(\+)|[-~〜]\s*(\d{1,4}))?")


class Section(BaseModel):
    """A part of the config: immutable, and unknown keys are errors."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True
    )

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        if isinstance(value, bool):
            wanted = cls.model_fields[info.field_name or ""].annotation
            if bool not in (wanted, *get_args(wanted)):
                raise ValueError("this key does not take true or false")
        return value

    def require_one(self, message: str, *keys: str) -> Self:
        """Exactly one of these keys must be given; or with none named, one of the section's."""
        if sum(value is not None for key, value in self if key in keys or not keys) != 1:
            raise ValueError(message)
        return self


# A name or label, which stays text when it looks like a number.
Text = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) in (int, float) else x)]
# For a list, so that one value needs no brackets.
OneOrMore = BeforeValidator(lambda value: [value] if type(value) in (str, int, float) else value)


@dataclass(frozen=True)
class Span:
    """Some ages or years: those `listed`, and all from `open_from` on."""

    listed: tuple[int, ...] = ()
    open_from: int | None = None

    def __contains__(self, value: int) -> bool:
        return value in self.listed or (self.open_from is not None and value >= self.open_from)

    @property
    def named(self) -> tuple[int, ...]:
        """The numbers the span spells out, in order; `3+` gives (3,)."""
        return self.listed if self.open_from is None else (*self.listed, self.open_from)

    def to_yaml(self) -> Any:
        parts: list[int | str] = list(self.listed)
        if len(parts) > 1 and self.listed[-1] - self.listed[0] == len(parts) - 1:
            parts = [f"{parts[0]}-{parts[-1]}"]
        if self.open_from is not None:
            parts.append(f"{self.open_from}+")
        return parts[0] if len(parts) == 1 else parts


def parse_span(value: Any) -> Span:
    """Read `2`, `2-4`, `3+` or a list of those."""
    if isinstance(value, Span):
        return value
    listed: set[int] = set()
    open_from = None
    for part in value if isinstance(value, list | tuple) else [value]:
        match = _RANGE.fullmatch(fold(str(part)))
        if not match or int(match[3] or match[1]) < int(match[1]):
            raise ValueError(f"{part!r} is not a whole number or a range such as 2-4 or 3+")
        if match[2]:
            open_from = int(match[1]) if open_from is None else min(open_from, int(match[1]))
        else:
            listed.update(range(int(match[1]), int(match[3] or match[1]) + 1))
        if len(listed) > limits.YEARS:
            raise ValueError(f"the range is over the limit of {limits.YEARS:,} years or ages")
    return Span(tuple(n for n in sorted(listed) if open_from is None or n < open_from), open_from)


SpanField = Annotated[
    Span, pydantic.PlainValidator(parse_span), pydantic.PlainSerializer(Span.to_yaml)
]

# From the youngest age; the last value holds for older fish.
ByAge = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]

# Ages that share a parameter: every age alone, the groups listed, or with None the key's default.
AgeGroups = Literal["each"] | tuple[SpanField, ...] | None
# Groups of observations may have names too. Equal names share a parameter, also across fleets.
Groups = AgeGroups | dict[str, SpanField]
# Between the ages of one fleet's errors in a year.
Correlation = Literal["none", "ar1", "unstructured"]
