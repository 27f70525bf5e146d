"""A plus group that changes: the stock in its last year's ages.

Arrays keep every age. Past a year's plus group they hold no fish, and repeat its F and biology, so
sums over fish and over a recruit's life are those of the year's own ages.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.arrays import Floats
from stockstan.models.age_structured.history import History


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
