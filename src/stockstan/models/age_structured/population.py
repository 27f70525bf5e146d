"""The future of an age-structured stock: the `Population` of the VPA and SAM."""

from copy import copy
from dataclasses import replace

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.equilibrium import msy_effort
from stockstan.biology.per_recruit import (
    Lifetime,
    Schedule,
    effort_at_spr,
    per_recruit,
    unfished_spr,
)
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.future_recruits import assumed_recruiting
from stockstan.models.age_structured.future_weights import Landings, given_weights, reweighed
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.state import AgeHarvest as AgeHarvest
from stockstan.models.age_structured.state import AgeState as AgeState
from stockstan.models.age_structured.state import Known
from stockstan.models.interface import Equilibrium


class AgePopulation:
    """`runs` futures, spread evenly over the draws of a history.

    Arrays are (run, age) in Fortran order, which makes sums over a few ages several times faster.
    """

    def __init__(
        self, history: History, runs: int, years: int, rng: np.random.Generator | None
    ) -> None:
        draw = np.arange(runs) * len(history.f) // runs
        self.history, self.draw, self.years, self.rng = history, draw, years, rng
        self.recruiting = history.recruiting[draw]
        self.m_scale = None if history.m_scale is None else history.m_scale[draw]
        self.weights: dict[int, Floats] = {}  # given for the future, from each year on
        self.landed: dict[int, Floats] = {}  # the share of the catch's weight, by year and age
        self.f_steps: Floats | None = None  # the factors of a random walk, as (year, run, age)
        self.walk: Floats | None = None  # the F they lead to, from the last fitted year on
        self.pattern = np.asfortranarray(history.pattern[draw])
        self.current_f = np.asfortranarray(history.current_f[draw])
        self.noise: Floats | None = None
        self.survival_noise: Floats | None = None
        if rng is not None:
            # Each kind has its own stream, so a longer projection starts like a shorter one.
            for_recruits, for_survival = rng.spawn(2)
            self.noise = self.recruiting.sd * for_recruits.standard_normal((years + 1, runs))
            if np.any(history.survival_sd):
                sd = np.broadcast_to(history.survival_sd, history.f[:, 0].shape)[draw].T
                errors = for_survival.standard_normal((years + 1, len(history.ages), runs))
                self.survival_noise = np.exp(sd * errors).transpose(0, 2, 1)

    def for_advice(self, stock: Stock, steady: bool = False) -> "AgePopulation":
        own, history = copy(self), self.history
        own.weights = given_weights(stock, history)
        if steady or self.rng is None:
            return own
        for_recruits, for_f = self.rng.spawn(2)
        if assumed := assumed_recruiting(stock, history, self.draw, self.years + 1, for_recruits):
            own.recruiting, own.noise = assumed
        if landings := Landings(stock, history):
            years = history.last_catch_year + 1 + np.arange(self.years)
            own.landed = {year: landings.per_catch(year) for year in years.tolist()}
        if stock.config.projection.fishing == "random_walk":
            assert history.f_step_root is not None
            root = history.f_step_root[self.draw]
            normal = for_f.standard_normal((self.years + 1, len(root), root.shape[-1]))
            own.f_steps = np.exp(np.einsum("rak,yrk->yra", root, normal))
            own.walk = np.cumprod([history.f[self.draw, -1], *own.f_steps], axis=0)
        return own

    @property
    def definitions(self) -> dict[str, str]:
        history, recent = self.history, self.history.biology.recent
        f, m = recent.f_before_spawning.mean(), recent.m_before_spawning.mean()
        ages = ", ".join(map(str, history.ages[history.mean_f_ages]))
        return {
            "biomass": f"from age {history.ages[0]}, at the start of the year",
            "ssb": f"after {f:.0%} of F and {m:.0%} of M" if f or m else "at the start of the year",
            "recruits": f"at age {history.ages[0]}",
            "fishing_mortality": f"the mean over ages {ages}",
        }

    def by_run(self, given: Schedule, year: float = np.inf) -> Schedule:
        """A year's biology with the projection's weights, and with each run's own M."""
        return reweighed(given, self.weights, year).with_m_scale(self.m_scale)

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> "AgeState":
        fitted = self.last_state()
        if fitted.year == self.history.last_catch_year:
            return self.step_on(hatchery, recruits)
        # A year of indices only: the fit already has its numbers.
        if recruits is None:
            return fitted
        return self.arrive(fitted, fitted.numbers.copy(order="F"), hatchery, recruits)

    def step_on(self, hatchery: float, recruits: Known = None) -> "AgeState":
        """The start of the year after the last fitted one."""
        if recruits is None and self.history.next_recruits is not None:
            recruits = self.history.next_recruits[self.draw]
        last = AgeHarvest(self.last_state(), np.asfortranarray(self.history.f[self.draw, -1]))
        return last.next_year(hatchery, recruits)

    def last_state(self) -> "AgeState":
        """The start of the last fitted year."""
        history, lag = self.history, int(self.history.ages[0])
        before = np.maximum(np.arange(-lag - 1, -1) + len(history.years), 0)
        year = int(history.years[-1])
        # In a year of indices only, a walk has already taken its step.
        last_f = history.f[self.draw, -1 if self.walk is not None else max(-2, -len(history.years))]
        return AgeState(
            self,
            year,
            self.by_run(history.biology.by_year[-1], year),
            np.asfortranarray(history.numbers[self.draw, -1]),
            tuple(history.ssb[self.draw, row] for row in before),
            np.asarray(self.recruiting.deviation),
            last_f,
        )

    def arrive(
        self, state: "AgeState", numbers: Floats, hatchery: float, recruits: Known
    ) -> "AgeState":
        """Add the year's recruits to `numbers`. Until then `state` has last year's deviation."""
        state = replace(state, numbers=numbers)
        median = self.recruiting.median(state.parents(state.current_f))
        if recruits is not None:
            numbers[:, 0] = recruits
            wild = np.maximum(recruits - hatchery, 1e-9 * recruits)
            deviation = np.log(wild) - np.log(median + 1e-300)
            known = self.history.config.projection.known_recruits.get(state.year)
            if known is not None and known.deviation is not None:
                deviation[:] = known.deviation
            return replace(state, deviation=deviation)
        deviation = self.recruiting.autocorrelation * state.deviation
        if self.noise is None:
            luck = np.exp(deviation)
        else:
            deviation = deviation + self.noise[state.year - self.history.years[-1] - 1]
            luck = np.exp(deviation - self.recruiting.bias)
        numbers[:, 0] = median * luck + hatchery
        return replace(state, deviation=deviation, luck=luck, hatchery=hatchery)

    def equilibrium(self, effort: Floats) -> Equilibrium:
        """Without a stock-recruit curve, recruits stay at their present level."""
        recruiting, plain = self.history.recruiting[self.draw], self._plain
        each, curve = per_recruit(self._average, self.pattern, effort), recruiting.mean_curve
        recruits = recruiting.level if curve is None else curve.equilibrium_recruits(each.ssb)
        exact = self._average.survival_gain is None
        spawners = each.ssb if exact else Lifetime(plain, self.pattern).ssb(effort)
        return Equilibrium(
            catch=recruits * each.catch,
            biomass=recruits * each.biomass,
            ssb=recruits * each.ssb,
            fishing_mortality=effort * self.history.mean_f(self.pattern),
            spr_ratio=spawners / unfished_spr(plain),
        )

    def share_of_catch(self, effort: Floats, ages: Span) -> Floats:
        own = self.history.ages.tolist()
        if not ages.named or not set(ages.named) <= set(own):
            raise ValueError(f"choose from the ages {own[0]} to {own[-1]}")
        chosen = np.array([age in ages for age in own])
        return Lifetime(self._average, self.pattern).share_of_catch(effort, chosen)

    def current_effort(self) -> Floats:
        spr = per_recruit(self._plain, self.current_f).ssb
        return effort_at_spr(self._plain, self.pattern, spr)

    def msy_effort(self) -> Floats | None:
        history, curve = self.history, self.history.recruiting.mean_curve
        if curve is None:
            return None
        by_draw = reweighed(history.on_average(), self.weights, np.inf)
        return msy_effort(by_draw, curve, history.pattern)[self.draw]

    @property
    def _plain(self) -> Schedule:
        """The biology of the long run."""
        return self.by_run(self.history.biology.recent)

    @property
    def _average(self) -> Schedule:
        """The same, with each run's mean survival error."""
        gain = self.history.on_average().survival_gain
        return replace(self._plain, survival_gain=None if gain is None else gain[self.draw])


def forecast(
    history: History, hatchery: float = 0.0, rng: np.random.Generator | None = None
) -> dict[str, Floats]:
    """The year after the last fitted one, by draw, with F as it was. `rng` adds process error."""
    year = next_state(history, hatchery, rng).fish_at(history.f[:, -1])
    names = ("biomass", "ssb", "recruits", "fishing_mortality", "catch")
    return {name: getattr(year, name) for name in names}


def next_state(
    history: History, hatchery: float = 0.0, rng: np.random.Generator | None = None
) -> AgeState:
    """The start of the year after the last fitted one, a run a draw."""
    return AgePopulation(history, len(history.f), 1, rng).step_on(hatchery)
