"""Which ages are fished, which share an F, and how the steps of log F go together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note
from stockstan.models.priors import parameter_name
from stockstan.models.sam.groups import (
    Grouping,
    age_groups,
    age_label,
    ages_in,
    refuse_ungrouped,
)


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
        settings, key = stock.config.sam, "sam.f_sd_groups"
        if settings.f_sd_groups == "each":
            return self.names("sigma_f")
        named = Grouping(stock, self.ages).names(
            "sigma_f", key, settings.f_sd_groups, self.fished_ages
        )
        if settings.f_groups is None and len({named[age] for age in self.groups[-1]}) > 1:
            message = (
                "the two oldest ages share F, so put them in one group or set tie_oldest_f: false"
            )
            raise stock.config_error(key, message)
        return [named[group[0]] for group in self.groups]


def fishing_of(stock: Stock, ages: list[int], notes: list[Message]) -> Fishing:
    settings, unfished = stock.config.sam, _unfished(stock, ages, notes)
    fished = [age for age in ages if age not in unfished]
    if settings.f_groups is not None:
        groups = age_groups(stock, "sam.f_groups", settings.f_groups, fished, ages)
        refuse_ungrouped(stock, "sam.f_groups", groups, fished)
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
        notes.append(
            note(
                "unfished_age",
                "The catches at age {ages} are left out, as it is unfished.",
                ages=dropped,
            )
        )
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
        notes.append(
            note("uncaught_age", "No year has a catch at age {ages}, so F is 0 there.", ages=never)
        )
    return named + never
