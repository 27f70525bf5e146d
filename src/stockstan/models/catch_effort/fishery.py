"""The dynamics behind Suda's method: constant recruitment, natural mortality and catchability."""

from dataclasses import dataclass

import numpy as np

from stockstan.arrays import Bools, Floats


@dataclass(frozen=True)
class EarlierCatch:
    """Fish taken by another fishery `lag` years before they would have been recruited."""

    numbers: Floats
    lag: float

    def recruit_loss(self, natural_mortality: Floats) -> Floats:
        """Those that would have survived, shared between the two years on either side of `lag`."""
        years = np.arange(len(self.numbers))
        arriving = np.interp(years - self.lag, np.r_[-1, years], np.r_[0, self.numbers])
        return np.exp(-natural_mortality * self.lag) * arriving


@dataclass(frozen=True)
class Dynamics:
    """A fishery's history at some values of M/q. The last axis is the year."""

    natural_mortality: Floats
    catchability: Floats
    fishing_mortality: Floats
    recruit_loss: Floats
    x: Floats  # the catch as a share of the equilibrium catch, had no recruit been lost
    lost: Floats  # Suda's Y times R

    @property
    def total_mortality(self) -> Floats:
        return self.natural_mortality + self.fishing_mortality

    def catch_ratio(self, recruitment: float | Floats) -> Floats:
        """Suda's X - Y: the catch as a share of the equilibrium catch at the same effort."""
        return self.x - self.lost / recruitment

    def numbers(self, recruitment: float | Floats) -> Floats:
        """Fish at the start of each year, with its recruits."""
        return recruitment * self.catch_ratio(recruitment) / -np.expm1(-self.total_mortality)

    def catch(self, recruitment: float | Floats) -> Floats:
        equilibrium = recruitment * self.fishing_mortality / self.total_mortality
        return equilibrium * self.catch_ratio(recruitment)


@dataclass(frozen=True)
class Fishery:
    """Consecutive years of effort on a stock that was unfished before the first.

    Total mortality is known to be `known_mortality` at `known_effort`. A known M is the case
    of no effort, so both kinds of extra information take the same path.
    """

    effort: Floats
    fitted: Bools  # the years of the regression
    known_mortality: float
    known_effort: float
    recruit_loss: Floats | EarlierCatch

    def dynamics(self, m_over_q: float | Floats) -> Dynamics:
        ratio = np.asarray(m_over_q, dtype=float)[..., None]
        catchability = self.known_mortality / (self.known_effort + ratio)
        natural = ratio * catchability
        fishing = catchability * self.effort
        loss = self.recruit_loss
        if isinstance(loss, EarlierCatch):
            loss = loss.recruit_loss(natural)
        loss = np.broadcast_to(loss, fishing.shape)
        survival = np.exp(-natural - fishing)
        arrivals = np.stack([np.ones_like(fishing), loss])
        arrivals[0, ..., :1] = -1 / np.expm1(-natural)
        x, lost = (1 - survival) * _accumulate(arrivals, survival)
        return Dynamics(natural, catchability, fishing, loss, x, lost)


def _accumulate(arrivals: Floats, survival: Floats) -> Floats:
    """Each year's arrivals plus the survivors of all earlier ones."""
    total = arrivals.copy()
    for year in range(1, total.shape[-1]):
        total[..., year] += total[..., year - 1] * survival[..., year - 1]
    return total
