"""Warnings that a VPA's data give before any fit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from stockstan.arrays import runs_of
from stockstan.messages import Message, listed, phrase, warning
from stockstan.models.vpa.indices import series_words

if TYPE_CHECKING:
    from stockstan.models.vpa.data import Data

_ZERO_RUN = 3  # years
_SLOWER_DECLINE = 1.3  # of the catch into the oldest age, against that into the age before


def data_warnings(data: "Data") -> Iterator[Message]:
    yield from (*_zero_catches(data), *_zero_runs(data), *_hidden_plus_group(data))
    if len(set(data.cohorts.widths)) > 1:
        yield from (*_changing_weights(data), *_cut_by_indices(data))


def _zero_catches(data: "Data") -> Iterator[Message]:
    if len(cells := np.argwhere(data.cohorts.restarts)):
        places = [
            phrase("age {age} in {year}", age=data.ages[a], year=data.years[y]) for y, a in cells
        ]
        yield warning(
            "uncounted_survivors",
            "Zero catches leave no way to count the survivors of {places}. Each takes the F of "
            "its age in the next year with a catch. Pooling ages may avoid this.",
            places=listed(places),
        )
    unseen = data.cohorts.unseen[1:, 0].copy()
    unseen[-1] &= data.cohorts.options.last_recruits is None
    if unseen.any():
        yield warning(
            "uncaught_recruits",
            "The recruits of {years} were never caught, so they are set to the geometric mean of "
            "the years before.",
            years=listed(data.years[1:][unseen]),
        )


def _changing_weights(data: "Data") -> Iterator[Message]:
    if "weight" in data.stock.tables.get("biology", ()):
        yield warning(
            "constant_weight",
            "The plus group changes, but weight at age is the same in every year. A younger plus "
            "group so has the weight of its youngest fish, which understates biomass and SSB. "
            "Give `data.weight_at_age`, with each year's mean weight of the whole group.",
        )
    # Before the plus group narrowed, the weight at its age was that of its youngest fish alone.
    count = data.stock.config.reference_points.years
    wider = data.years[-count:][data.cohorts.widths[-count:] > len(data.last_ages)]
    if data.has_ssb and wider.any() and "weight_at_age" in data.stock.tables:
        yield warning(
            "light_plus_group",
            "Reference points and projections give the plus group, {age}+, a mean biology that "
            "includes that of age {age} alone in {years}, so it may be too light. Lower "
            "`reference_points.years`, or pool those years too.",
            age=data.last_ages[-1],
            years=listed(wider),
        )


def _zero_runs(data: "Data") -> Iterator[Message]:
    """Zeros that stand for fish pooled into the age before halve the stock, or worse."""
    cohorts, rows = data.cohorts, np.arange(len(data.years))
    below, oldest = (cohorts.catch[rows, cohorts.widths - back] for back in (2, 1))
    for run in runs_of(data.years[(oldest == 0) & (below > 0)]):
        if len(run) >= _ZERO_RUN:
            yield warning(
                "empty_plus_group",
                "The plus group has a catch of 0 from {first} to {last}, which is taken as true. "
                "If those fish were counted in the age before, the stock is wrong: leave the "
                "cells empty, and set `vpa.plus_group: changing`.",
                first=run[0],
                last=run[-1],
            )


def _hidden_plus_group(data: "Data") -> Iterator[Message]:
    """A plus group that is taken for a true age inflates the stock more with each year back."""
    options, totals = data.cohorts.options, data.cohorts.catch.sum(axis=0)
    if options.plus_group != "none" or len(totals) < 3:
        return
    before, last = totals[-2:] / totals[-3:-1]
    if last > _SLOWER_DECLINE * max(options.plus_group_f_ratio, 1) * before:
        yield warning(
            "hidden_plus_group",
            "Age {age} has {last:.0%} of the catch of the age before, which has {before:.0%} of "
            "the one before that. If it holds older fish too, `plus_group: none` is wrong, and "
            "can make the early stock many times too large.",
            age=data.ages[-1],
            last=last,
            before=before,
        )


def _cut_by_indices(data: "Data") -> Iterator[Message]:
    """Indices whose ages end inside the plus group of some of their years."""
    if (indices := data.indices) is None:
        return
    covered, widths = indices.covered[:, : data.cohorts.widths.max()], indices.widths[indices.year]
    cut = [len(set(ages[width - 1 :])) > 1 for ages, width in zip(covered, widths, strict=True)]
    for series, own in indices.rows[cut].groupby("series", sort=False):
        yield warning(
            "index_in_plus_group",
            "Index {index} is compared with the whole plus group in {years}, though it covers "
            "only its youngest fish. Exclude those years, or break its catchability.",
            index=series_words(series),
            years=listed(own["year"]),
        )
