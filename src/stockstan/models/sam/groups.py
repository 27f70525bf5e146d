"""Ages that share a parameter, and the names of the parameters they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stockstan.arrays import runs_of
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import Stock
from stockstan.models.priors import parameter_name

_ONCE = "list each age once, as [0-1, 2+]"


def age_label(ages: Sequence[int], plus_group: int) -> str:
    """Such as `2`, `2-4` or `0-1 5+`."""
    return " ".join(
        f"{run[0]}+" if run[-1] == plus_group else "-".join(map(str, sorted({run[0], run[-1]})))
        for run in runs_of(ages)
    )


def ages_in(stock: Stock, key: str, span: Span, ages: Sequence[int]) -> list[int]:
    """The ages of a span, which must name no others."""
    if unknown := [age for age in span.named if age not in ages]:
        known = f"{ages[0]} to {ages[-1]}"
        raise stock.config_error(key, f"age {unknown[0]} is not among the ages here, {known}")
    if not span.named:
        raise stock.config_error(key, "no age is given")
    return [age for age in ages if age in span]


def age_groups(
    stock: Stock, key: str, groups: Any, ages: Sequence[int], possible: Sequence[int]
) -> list[list[int]]:
    """The members among `ages` of each group, in order. A group may name any `possible` age."""
    if groups is None:
        return [list(ages)]
    if groups == "each":
        return [[age] for age in ages]
    spans = groups.values() if isinstance(groups, Mapping) else groups
    members = [[a for a in ages_in(stock, key, span, possible) if a in ages] for span in spans]
    for age in ages:
        if sum(age in group for group in members) > 1:
            raise stock.config_error(key, f"age {age} is in more than one group; {_ONCE}")
    return members


def refuse_ungrouped(stock: Stock, key: str, members: list[list[int]], ages: Sequence[int]) -> None:
    for age in ages:
        if not any(age in group for group in members):
            raise stock.config_error(key, f"age {age} is in no group; {_ONCE}")


@dataclass(frozen=True)
class Grouping:
    """Names the parameters that a config key gives to some ages.

    Those of an `owner`, such as an index, are as `sigma_index[survey, age 2-3]`, and the others as
    `sigma_c[2-3]`. A group of all the ages has no ages in its name, and a named one only its name.
    """

    stock: Stock
    possible: Sequence[int]  # the last is the plus group
    owner: str = ""

    def names(
        self, kind: str, key: str, groups: Any, ages: Sequence[int], *, partial: bool = False
    ) -> dict[int, str]:
        """By age. With `partial`, ages may be left out."""
        members = age_groups(self.stock, key, groups, ages, self.possible)
        if not partial:
            refuse_ungrouped(self.stock, key, members, ages)
        if isinstance(groups, Mapping):
            names = [parameter_name(kind, name) for name in groups]
        else:
            whole = groups != "each" and list(ages) in members
            names = [self.name(kind, [] if whole else group) for group in members]
        return {age: name for name, group in zip(names, members, strict=True) for age in group}

    def name(self, kind: str, ages: Sequence[int]) -> str:
        label = age_label(ages, self.possible[-1])
        return parameter_name(kind, self.owner, f"age {label}" if label and self.owner else label)
