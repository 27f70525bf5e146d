"""Ages that share a parameter, and the names of the parameters they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats, Ints, runs_of
from stockstan.core.messages import Message, note
from stockstan.inputs.config.fields import Span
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


@dataclass(frozen=True)
class Grouping:
    """Names the parameters that a config key gives to some ages.

    Those of an `owner`, such as an index, are as `sigma_index[survey, age 2-3]`, and the others as
    `sigma_c[2-3]`. A group of all the ages has no ages in its name, and a named one only its name.
    """

    stock: Stock
    possible: Sequence[int]  # the last is the plus group
    owner: str = ""

    def members(
        self, key: str, groups: Any, ages: Sequence[int], *, partial: bool = False
    ) -> list[list[int]]:
        """Those among `ages` of each group, in order. A group may name any `possible` age."""
        if groups is None:
            return [list(ages)]
        if groups == "each":
            return [[age] for age in ages]
        stock, spans = self.stock, groups.values() if isinstance(groups, Mapping) else groups
        found = [[a for a in ages_in(stock, key, s, self.possible) if a in ages] for s in spans]
        counts = {age: sum(age in group for group in found) for age in ages}
        if twice := [age for age in ages if counts[age] > 1]:
            raise stock.config_error(key, f"age {twice[0]} is in more than one group; {_ONCE}")
        if not partial and (left := [age for age in ages if not counts[age]]):
            raise stock.config_error(key, f"age {left[0]} is in no group; {_ONCE}")
        return found

    def names(
        self, kind: str, key: str, groups: Any, ages: Sequence[int], *, partial: bool = False
    ) -> dict[int, str]:
        """By age. With `partial`, ages may be left out."""
        members = self.members(key, groups, ages, partial=partial)
        if isinstance(groups, Mapping):
            names = [parameter_name(kind, name) for name in groups]
        else:
            whole = groups != "each" and list(ages) in members
            names = [self.name(kind, [] if whole else group) for group in members]
        return {age: name for name, group in zip(names, members, strict=True) for age in group}

    def name(self, kind: str, ages: Sequence[int]) -> str:
        label = age_label(ages, self.possible[-1])
        return parameter_name(kind, self.owner, f"age {label}" if label and self.owner else label)


@dataclass(frozen=True)
class Fishing:
    ages: list[int]  # all of the model's
    groups: list[list[int]]  # the ages that share each F
    correlation: str

    @property
    def fished_ages(self) -> list[int]:
        return sorted(age for group in self.groups for age in group)

    @property
    def membership(self) -> Floats:
        """(group, age): 1 where the age has that group's F."""
        return np.array([np.isin(self.ages, group) for group in self.groups], float)

    @property
    def first_places(self) -> Ints:
        """The place among the ages of each group's youngest."""
        return self.membership.argmax(axis=1)

    @property
    def apart(self) -> Ints:
        """(group, group): the power of rho in their correlation."""
        places = np.arange(len(self.groups))
        distance = np.abs(places[:, None] - places)
        return np.minimum(distance, 1) if self.correlation == "constant" else distance

    def names(self, kind: str) -> list[str]:
        return [parameter_name(kind, age_label(group, self.ages[-1])) for group in self.groups]

    def sd_names(self, stock: Stock) -> list[str]:
        """A group takes the SD of its youngest age."""
        groups, key = stock.config.sam.f_sd_groups, "sam.f_sd_groups"
        if groups == "each":
            return self.names("sigma_f")
        named = Grouping(stock, self.ages).names("sigma_f", key, groups, self.fished_ages)
        if stock.config.sam.f_groups is None and len({named[age] for age in self.groups[-1]}) > 1:
            message = (
                "the two oldest ages share F, so put them in one group or set tie_oldest_f: false"
            )
            raise stock.config_error(key, message)
        return [named[group[0]] for group in self.groups]


def fishing_of(stock: Stock, ages: list[int], notes: list[Message]) -> Fishing:
    settings, unfished = stock.config.sam, _unfished(stock, ages, notes)
    fished = [age for age in ages if age not in unfished]
    if settings.f_groups is not None:
        groups = Grouping(stock, ages).members("sam.f_groups", settings.f_groups, fished)
    else:
        own = len(fished) - 1 - (settings.tie_oldest_f and len(fished) > 1)
        groups = [*([age] for age in fished[:own]), fished[own:]]
    return Fishing(ages, [group for group in groups if group], settings.f_correlation)


def _unfished(stock: Stock, ages: list[int], notes: list[Message]) -> list[int]:
    """Those that the config names, and those whose catch is 0 in every year."""
    span, table = stock.config.sam.unfished_ages, stock.tables["catch_at_age"]
    named = ages_in(stock, "sam.unfished_ages", span, ages) if span.named else []
    if ages[-1] in named:
        raise stock.config_error("sam.unfished_ages", "the plus group must be fished")
    caught: pd.Series = (table > 0).any()
    if dropped := [age for age in named if caught[age]]:
        said = note(
            "unfished_age",
            "The catches at age {ages} are left out, as it is unfished.",
            ages=dropped,
        )
        notes.append(said)
    never = [age for age in ages if not caught[age] and age not in named]
    for age in never:
        if age == ages[-1] or not (table[age] == 0).any():
            message = "no catch is above zero, so its F cannot be estimated. " + (
                "Merge it into the age before."
                if age == ages[-1]
                else "If it is not fished, list it under `sam.unfished_ages`."
            )
            raise stock.table_error("catch_at_age", f"age {age}", message)
    if never:
        said = note(
            "uncaught_age", "No year has a catch at age {ages}, so F is 0 there.", ages=never
        )
        notes.append(said)
    return named + never
