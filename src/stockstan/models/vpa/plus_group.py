"""A plus group that changes: the stock in its last year's ages, and doubts about the oldest age.

Arrays keep every age. Past a year's plus group they hold no fish, and repeat its F and biology, so
sums over fish and over a recruit's life are those of the year's own ages.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import groupby
from typing import Any, Self

import numpy as np

from stockstan.arrays import Floats
from stockstan.inputs.text import listing
from stockstan.models.age_structured.history import History
from stockstan.models.vpa.data import Data

_ZERO_RUN = 3  # years
_SLOWER_DECLINE = 1.3  # of the catch into the oldest age, against that into the age before


@dataclass(frozen=True)
class _Narrowed(History):
    """Earlier years lose their oldest ages here, so totals come from the `whole` history."""

    whole: History = field(kw_only=True)

    def __getitem__(self, draws: Any) -> Self:
        return replace(super().__getitem__(draws), whole=self.whole[draws])

    @cached_property
    def ssb(self) -> Floats:
        return self.whole.ssb

    @cached_property
    def biomass(self) -> Floats:
        return self.whole.biomass

    def series(self) -> dict[str, Floats]:
        return self.whole.series()


def in_last_ages(history: History, count: int) -> History:
    """The history that reference points and projections use: that of the last year's ages."""
    if count == len(history.ages):
        return history
    biology, kept = history.biology, np.s_[..., :count]
    parts = {part.name: getattr(history, part.name) for part in fields(history)}
    parts |= {name: parts[name][kept] for name in ("ages", "numbers", "f", "mean_f_ages")}
    parts["biology"] = replace(
        biology,
        by_year=biology.by_year[kept],
        recent=biology.recent[kept],
        ahead={year: schedule[kept] for year, schedule in biology.ahead.items()},
    )
    return _Narrowed(**parts, whole=history)


def plus_group_warnings(data: Data) -> list[str]:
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


def _zero_runs(data: Data) -> list[str]:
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


def _hidden_plus_group(data: Data) -> list[str]:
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


def _cut_by_indices(data: Data) -> list[str]:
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
