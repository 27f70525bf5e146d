"""Reasons to doubt a VPA that its data show before any fit."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from stockstan.inputs.remarks import Doubt
from stockstan.inputs.text import listing

if TYPE_CHECKING:
    from stockstan.models.vpa.data import Data

_ZERO_RUN = 3  # years
_SLOWER_DECLINE = 1.3  # of the catch into the oldest age, against that into the age before


def data_doubts(data: "Data") -> list[str]:
    return [Doubt(text) for text in (*_zero_catches(data), *_plus_group(data), *_just_pooled(data))]


def _just_pooled(data: "Data") -> list[str]:
    """Before the plus group narrowed, the weight at its age was that of its youngest fish alone."""
    count, age = data.stock.config.reference_points.years, data.last_ages[-1]
    wider = data.years[-count:][data.cohorts.widths[-count:] > len(data.last_ages)]
    if not (data.has_ssb and wider.any() and "weight_at_age" in data.stock.tables):
        return []
    return [
        f"Reference points and projections give the plus group, {age}+, a mean biology that "
        f"includes that of age {age} alone in {listing(wider)}, so it may be too light. Lower "
        "`reference_points.years`, or pool those years too."
    ]


def _zero_catches(data: "Data") -> list[str]:
    warnings = []
    if data.cohorts.restarts.any():
        cells = [
            f"age {data.ages[a]} in {data.years[y]}" for y, a in np.argwhere(data.cohorts.restarts)
        ]
        warnings.append(
            f"Zero catches leave no way to count the survivors of {listing(cells)}. Each takes "
            "the F of its age in the next year with a catch. Pooling ages may avoid this."
        )
    unseen = data.cohorts.unseen[1:, 0].copy()
    unseen[-1] &= data.cohorts.options.last_recruits is None
    if unseen.any():
        warnings.append(
            f"The recruits of {listing(data.years[1:][unseen])} were never caught, so "
            "they are set to the geometric mean of the years before."
        )
    return warnings


def _plus_group(data: "Data") -> list[str]:
    warnings = _zero_runs(data) + _hidden_plus_group(data)
    if len(set(data.cohorts.widths)) == 1:
        return warnings
    if "weight" in data.stock.tables.get("biology", ()):
        warnings.append(
            "The plus group changes, but weight at age is the same in every year. A younger plus "
            "group so has the weight of its youngest fish, which understates biomass and SSB. "
            "Give `data.weight_at_age`, with each year's mean weight of the whole group."
        )
    return warnings + _cut_by_indices(data)


def _zero_runs(data: "Data") -> list[str]:
    """Zeros that stand for fish pooled into the age before halve the stock, or worse."""
    cohorts, rows = data.cohorts, np.arange(len(data.years))
    below, oldest = (cohorts.catch[rows, cohorts.widths - back] for back in (2, 1))
    empty = (oldest == 0) & (below > 0)
    runs = (list(run) for found, run in groupby(rows, empty.__getitem__) if found)
    return [
        f"The plus group has a catch of 0 from {data.years[run[0]]} to {data.years[run[-1]]}, "
        "which is taken as true. If those fish were counted in the age before, the stock is "
        "wrong: leave the cells empty, and set `vpa.plus_group: changing`."
        for run in runs
        if len(run) >= _ZERO_RUN
    ]


def _hidden_plus_group(data: "Data") -> list[str]:
    """A plus group that is taken for a true age inflates the stock more with each year back."""
    options, totals = data.cohorts.options, data.cohorts.catch.sum(axis=0)
    if options.plus_group != "none" or len(totals) < 3:
        return []
    before, last = totals[-2:] / totals[-3:-1]
    if last <= _SLOWER_DECLINE * max(options.plus_group_f_ratio, 1) * before:
        return []
    return [
        f"Age {data.ages[-1]} has {last:.0%} of the catch of the age before, which has "
        f"{before:.0%} of the one before that. If it holds older fish too, `plus_group: none` is "
        "wrong, and can make the early stock many times too large."
    ]


def _cut_by_indices(data: "Data") -> list[str]:
    """Indices whose ages end inside the plus group of some of their years."""
    if data.indices is None:
        return []
    indices, widest = data.indices, data.cohorts.widths.max()
    covered, widths = indices.covered[:, :widest], indices.widths[indices.year]
    cut = [len(set(ages[width - 1 :])) > 1 for ages, width in zip(covered, widths, strict=True)]
    return [
        f"Index {series} is compared with the whole plus group in {listing(own['year'])}, though "
        "it covers only its youngest fish. Exclude those years, or break its catchability."
        for series, own in indices.rows[cut].groupby("series", sort=False)
    ]
