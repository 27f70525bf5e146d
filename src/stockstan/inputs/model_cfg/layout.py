"""The fleets and ages that a `model.cfg`'s matrices stand for, and the keys it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stockstan.inputs.model_cfg.fields import NONE, Fields
from stockstan.inputs.places import located
from stockstan.inputs.schema.base import Span
from stockstan.inputs.text import listing
from stockstan.messages import Message, listed, note, phrase, verbatim
from stockstan.quantities import ParameterId

Keys = dict[int, int]  # a parameter's number by age


@dataclass(frozen=True)
class Fleet:
    """A row of the matrices. An index that is not by age has the first column, as one age."""

    name: str | None  # None for the catch
    ages: Sequence[int]  # none if it has no values
    by_age: bool = True

    @property
    def title(self) -> Message:
        return phrase("the catch") if self.name is None else verbatim(self.name)

    def __str__(self) -> str:
        return str(self.title)

    def key(self, option: str) -> str:
        return f"sam.catch_{option}" if self.name is None else f"indices.{self.name}.{option}"


@dataclass
class Layout:
    """`settings` gathers dotted config keys. None stands for an option that the file has off."""

    fields: Fields
    ages: Sequence[int]
    fleets: list[Fleet]
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)

    def matrix(self, name: str, steps: bool = False) -> list[Keys]:
        """Each fleet's keys, by age or by the younger age of each step."""
        columns = self.ages[:-1] if steps else self.ages
        shape = (
            f"a row for each of {listing(self.fleets, most=20)}, and a column "
            f"{'a step between the ages' if steps else 'an age from'} "
            f"{self.ages[0]} to {self.ages[-1]}"
        )
        rows = self.fields[name].matrix(len(self.fleets), len(columns), shape)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def used(self, name: str, wanted: Sequence[Sequence[int]], steps: bool = False) -> list[Keys]:
        """Each fleet's keys at its `wanted` ages. Any other key is noted."""
        rows = self.matrix(name, steps)
        for n, (fleet, row, ages) in enumerate(zip(self.fleets, rows, wanted, strict=True)):
            if idle := [age for age, key in row.items() if key != NONE and age not in ages]:
                said = note(
                    "unused_cfg_keys",
                    "not used, as they apply to nothing: the keys of {fleet} at age {ages}.",
                    fleet=fleet.title,
                    ages=listed(idle),
                )
                self.notes.append(located(self.fields[name].place(n), said))
        return [{age: row[age] for age in ages} for row, ages in zip(rows, wanted, strict=True)]

    def fix(self, parameter: ParameterId, value: float) -> None:
        self.settings[f"priors.{parameter}"] = {"fixed": value}

    def span(self, ages: Sequence[int]) -> Any:
        """Ages as the config writes them."""
        tail = [age for age in ages if set(range(age, self.ages[-1] + 1)) <= set(ages)]
        single = tuple(age for age in ages if age not in tail)
        return Span(single, min(tail, default=None)).to_yaml()

    def groups(self, keys: Mapping[int, int]) -> dict[int, Any]:
        """The ages of each key, from the youngest."""
        return {
            key: self.span([age for age, own in keys.items() if own == key])
            for key in dict.fromkeys(keys.values())
        }
