"""From the replicates to each procedure's scores, with their Monte Carlo errors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import stdtrit

from stockstan.advice.tables import chance, spread
from stockstan.core.arrays import Bools, Floats
from stockstan.evaluation.closed_loop.loop import Step
from stockstan.evaluation.closed_loop.procedures import Status
from stockstan.models.assessment import INTERVAL

Score = tuple[float, float, float]  # an estimate, and the 95% interval of its Monte Carlo error
UNKNOWN: Score = (np.nan, np.nan, np.nan)
_Z = NormalDist().inv_cdf(INTERVAL[1])


@dataclass(frozen=True)
class Paths:
    """One procedure under one trial. The arrays of `steps` are (replicate, year)."""

    steps: Step
    limit: Floats  # by replicate
    target: Floats
    first_at_risk: int = 0  # the place of the first year that counts for the risk

    def __getitem__(self, name: str) -> Floats:
        return getattr(self.steps, name)

    @property
    def below(self) -> Bools:
        return self["ssb"] < self.limit[:, None]

    @property
    def worst(self) -> int:
        """The place of the year with the greatest risk."""
        return self.first_at_risk + int(self.below[:, self.first_at_risk :].mean(axis=0).argmax())

    def by_replicate(self) -> dict[str, Floats]:
        catch = self["catch"]
        # There is no relative change from a year without a catch.
        change = np.abs(np.diff(catch)) / np.where(catch[:, :-1] > 0, catch[:, :-1], np.nan)
        counted = np.isfinite(change).sum(axis=1)
        return {
            "years_below_limit": self.below[:, self.first_at_risk :].sum(axis=1),
            "last_ssb": self["ssb"][:, -1],
            "mean_catch": catch.mean(axis=1),
            "catch_variation": np.nansum(change, axis=1) / np.where(counted, counted, np.nan),
            "failed_fits": (self["status"] > Status.USED).sum(axis=1),
        }

    def scores(self) -> dict[str, Score]:
        each, count = self.by_replicate(), len(self.limit)
        above = share_of(self["ssb"][:, -1] > self.target)
        _, fewest, most = mean_of(each["failed_fits"])
        return {
            "risk": share_of(self.below[:, self.worst]),
            "p_above_target": UNKNOWN if np.isnan(self.target).any() else above,
            "mean_catch": mean_of(each["mean_catch"]),
            "catch_variation": mean_of(each["catch_variation"]),
            "ssb_bias": median_of(self["ssb_ratio"]),
            "failed_fits": (each["failed_fits"].sum(), count * fewest, count * most),
        }

    def by_year(self) -> Iterator[tuple[int, str, tuple[float, ...]]]:
        """Each year's place and quantity, with its statistics as in a projection's table."""
        events = {"p_above_ssb_limit": ~self.below}
        if not np.isnan(self.target).any():
            events["p_above_ssb_target"] = self["ssb"] > self.target[:, None]
        for year in range(self["ssb"].shape[1]):
            for name in ("ssb", "catch", "fishing_mortality", "advice"):
                yield year, name, spread(self[name][:, year])
            for name, happens in events.items():
                yield year, name, (chance(happens[:, year], None), *UNKNOWN)


def share_of(happens: Bools) -> Score:
    """With Wilson's interval, which has some width even if it never happened."""
    share, z2 = float(happens.mean()), _Z**2 / len(happens)
    middle, reach = share + z2 / 2, np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    lower, upper = (middle - reach) / (1 + z2), (middle + reach) / (1 + z2)
    return share, float(np.clip(lower, 0, share)), float(np.clip(upper, share, 1))


def mean_of(values: Floats, least: float = 0.0) -> Score:
    """Of the replicates that have a value."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]), np.nan, np.nan) if len(values) else UNKNOWN
    mean, error = float(values.mean()), values.std(ddof=1) / np.sqrt(len(values))
    reach = float(stdtrit(len(values) - 1, INTERVAL[1]) * error)
    return mean, max(mean - reach, least), mean + reach


def ratio_of(values: Floats, others: Floats) -> Score:
    """Of two means over the same replicates, whose shared luck cancels."""
    if not others.mean() > 0:
        return UNKNOWN
    ratio = values.mean() / others.mean()
    return mean_of(ratio + (values - ratio * others) / others.mean())


def median_of(values: Floats) -> Score:
    """Of (replicate, year). A replicate's years err together, so the interval is Woodruff's."""
    known = ~np.isnan(values)
    if not known.any():
        return UNKNOWN
    quantile: Callable[..., Floats] = lambda at: np.quantile(values[known], np.clip(at, 0, 1))  # noqa: E731
    median = float(quantile(0.5))
    if np.ptp(values[known]) == 0:
        return median, median, median
    share, lower, upper = ratio_of((values <= median).sum(axis=1), known.sum(axis=1))
    ends = quantile(0.5 + np.array([lower, upper]) - share)
    return median, float(ends[0]), float(ends[1])
