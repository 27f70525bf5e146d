"""Ages that share a parameter, and the names of the parameters they share."""

from collections.abc import Sequence
from itertools import groupby

from stockstan.inputs.schema.base import Span
from stockstan.inputs.schema.sam import AgeGroups
from stockstan.inputs.stock import Stock


def parameter_name(kind: str, *labels: str) -> str:
    """Such as `sigma_r`, `sigma_f[0-1]` or `catchability[survey, age 2]`."""
    given = [label for label in labels if label]
    return f"{kind}[{', '.join(given)}]" if given else kind


def kind_of(name: str) -> str:
    return name.partition("[")[0]


def age_label(ages: Sequence[int], plus_group: int) -> str:
    """Such as `2`, `2-4` or `0-1 5+`."""
    runs = [[age for _, age in run] for _, run in groupby(enumerate(ages), lambda p: p[1] - p[0])]
    return " ".join(
        f"{run[0]}+" if run[-1] == plus_group else "-".join(map(str, sorted({run[0], run[-1]})))
        for run in runs
    )


def ages_in(stock: Stock, key: str, span: Span, ages: Sequence[int]) -> list[int]:
    """The ages of a span, which must name no others."""
    if unknown := [age for age in span.named if age not in ages]:
        known = f"{ages[0]} to {ages[-1]}"
        raise stock.config_error(key, f"age {unknown[0]} is not among the ages here, {known}")
    if not span.named:
        raise stock.config_error(key, "no age is given")
    return [age for age in ages if age in span]


def group_labels(
    stock: Stock, key: str, groups: AgeGroups, ages: Sequence[int], possible: Sequence[int]
) -> list[str]:
    """The label of each age's group; empty where all are in one. Groups may name any `possible`."""
    if groups is None:
        return [""] * len(ages)
    if groups == "each":
        return [age_label([age], possible[-1]) for age in ages]
    members = [ages_in(stock, key, span, possible) for span in groups]
    labels = []
    for age in ages:
        own = [group for group in members if age in group]
        if len(own) != 1:
            fault = "is in more than one group" if own else "is in no group"
            raise stock.config_error(key, f"age {age} {fault}; list each age once, as [0-1, 2+]")
        labels.append(age_label([a for a in own[0] if a in ages], possible[-1]))
    return labels if len(set(labels)) > 1 else [""] * len(ages)
