"""The ways to get a year's catch: from the truth, from a blurred truth, or from data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import Any, Protocol

import numpy as np

from stockstan import models
from stockstan.advice.eqsim import stationary
from stockstan.advice.ices_points import IcesLevels
from stockstan.advice.projection import Projector
from stockstan.advice.simulations import Simulations, is_ices, last_catch_year
from stockstan.checks.verdict import judge
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, phrase
from stockstan.engines.problem import EngineUnavailable, Run
from stockstan.errors import InputError
from stockstan.evaluation.closed_loop.advising import LAG, Adviser, Runs, advising, with_levels_held
from stockstan.evaluation.closed_loop.feeding import Feed
from stockstan.evaluation.closed_loop.truth import Chance, Truth
from stockstan.evaluation.jobs import Failure
from stockstan.inputs.config.model_keys import IndexRule
from stockstan.inputs.config.mse_keys import Shortcut
from stockstan.inputs.stock import Stock
from stockstan.models.data_limited.index_rule import rules
from stockstan.models.data_limited.index_rule.data import Series
from stockstan.models.extend import Observations
from stockstan.models.interface import Harvest, State
from stockstan.models.operating import closed_loop_of, log_sd

# The attributes of the interface are worked out when first asked for, and never set.
# mypy: disable-error-code="override"


class Status(IntEnum):
    NOT_DUE = 0
    USED = 1
    FAILED = 2
    RED = 3


@dataclass(frozen=True)
class Advice:
    catch: float = np.nan  # unknown unless the assessment can be used
    ssb: tuple[int, float] | None = None  # the assessment's last year, and its estimate then
    status: Status = Status.USED
    cause: Message | None = None  # of not using it
    memory: Any = None  # for the procedure's next assessment


@dataclass(frozen=True)
class Now:
    """The start of the year to advise. A procedure that has data reads only its `records`."""

    year: int
    records: Sequence[Observations]  # to the year before
    last_advice: float | None
    interim_catch: float | None  # that advice again, if the procedure counts on its being taken
    memory: Any
    state: State
    harvests: Sequence[Harvest]


Advise = Callable[[Now], Advice]


class Procedure(Protocol):
    """It is small, and can be sent to another machine."""

    def ready(self, truth: Truth) -> Advise:
        """For every trial of one replicate."""


@dataclass(frozen=True)
class Perfect:
    """It sees the stock of the year, exactly or with the shortcut's error."""

    stock: Stock  # the truth's, with the rule's points as numbers
    error: Shortcut

    def ready(self, truth: Truth) -> Advise:
        adviser, factors = truth.adviser(self.stock, 1, Chance.ASSESSMENT), self._factors(truth)

        def advise(now: Now) -> Advice:
            factor = factors[now.year - truth.years[0]]
            seen = now.state if factor == 1 else _MisjudgedState(now.state, factor)
            last = now.last_advice
            last = float(now.harvests[-1].catch[0]) if last is None else last
            return Advice(adviser.at(seen, now.year, last).catch(), (now.year, float(seen.ssb[0])))

        return advise

    def _factors(self, truth: Truth) -> Floats:
        """Stationary AR(1) errors whose median is 1."""
        normals = truth.rng(Chance.ASSESSMENT).standard_normal(len(truth.years))
        errors = stationary(1.0, self.error.autocorrelation, normals)
        return np.exp(log_sd(self.error.cv) * errors)


class _MisjudgedState(State):
    """A stock that looks so many times larger than it is, at every age."""

    def __init__(self, true: State, factor: float) -> None:
        self._true, self._factor, self.year, self.ssb = true, factor, true.year, true.ssb * factor
        self.selectivity, self.current_f, self.last_f = (
            true.selectivity,
            true.current_f,
            true.last_f,
        )

    def mean_f(self, f: Floats) -> Floats:
        return self._true.mean_f(f)

    def fish_at(self, f: Floats) -> Harvest:
        return _MisjudgedHarvest(self._true.fish_at(f), self._factor)


class _MisjudgedHarvest(Harvest):
    def __init__(self, true: Harvest, factor: float) -> None:
        self._true, self._factor, self.fishing_mortality = true, factor, true.fishing_mortality
        self.catch, self.ssb = true.catch * factor, true.ssb * factor
        self.biomass, self.recruits = true.biomass * factor, true.recruits * factor

    def next_year(self, hatchery: float = 0.0, recruits: float | None = None) -> State:
        return _MisjudgedState(self._true.next_year(hatchery, recruits), self._factor)


@dataclass(frozen=True)
class LastKnown:
    """It sees the exact stock of two years before, and projects that."""

    stock: Stock  # the truth's, with the rule's points as numbers

    def ready(self, truth: Truth) -> Advise:
        adviser = truth.adviser(self.stock, truth.settings.runs, Chance.ASSESSMENT)

        def advise(now: Now) -> Advice:
            known, opening = now.harvests[: 1 - LAG], None
            if known:
                recruits = adviser.recruits(now.year - 1)
                opening = adviser.simulations.population.after(known, *recruits)
            ssb = float(known[-1].ssb[0]) if known else truth.past_ssb[now.year - LAG]
            catch = adviser.at(opening, now.year, now.last_advice).catch(now.interim_catch)
            return Advice(catch, (now.year - LAG, ssb))

        return advise


@dataclass(frozen=True)
class Refitted:
    """It fits a model to the real and the simulated data."""

    feed: Feed
    first: Advice  # from the real data, and so the same in every replicate

    def ready(self, truth: Truth) -> Advise:
        def advise(now: Now) -> Advice:
            if now.year == truth.start + 1:
                return self.first
            stock = self.feed.for_advice(now.records, now.year)
            start = self.first.memory if now.memory is None else now.memory
            seed = (truth.seed, truth.replicate, now.year)
            return assess(stock, now.year, truth.settings.runs, start, now, seed)

        return advise


def assess(
    stock: Stock,
    year: int,
    runs: int,
    start: Any = None,
    now: Now | None = None,
    seed: tuple[int, ...] = (),
) -> Advice:
    """Fit the stock, and advise for `year`. Whatever goes wrong is a finding, and not an error."""
    stock = advising(stock, last_catch_year(stock) + 1, year, year, runs)
    try:
        found = closed_loop_of(stock).refit(_seeded(stock, seed), Run(1, refit=True), start)
        fit = found.outline
        start = found.start if fit.converged else start
        if red := judge(fit).red:
            cause = phrase('the check "{name}"', name=phrase(red[0]))
            return Advice(status=Status.RED, cause=cause, memory=start)
        adviser = Adviser(Runs(fit, found.population, found.draws))
        adviser.last_catch = now.last_advice if now else None
        catch, ssb = (
            adviser.catch(now.interim_catch if now else None),
            fit.series("ssb")["estimate"],
        )
        return Advice(catch, (int(ssb.index[-1]), float(ssb.iloc[-1])), memory=start)
    except (MemoryError, OSError, EngineUnavailable):  # the computer's fault, not the procedure's
        raise
    except Exception as error:
        return Advice(status=Status.FAILED, cause=Failure.of(error).message, memory=start)


def first_assessment(stock: Stock, year: int, runs: int, cores: int) -> tuple[Stock, Advice]:
    """That of the real data. ICES's points are found here, and then held as between benchmarks."""
    if is_ices(stock):
        levels = Projector(Simulations(models.fit(stock, Run(cores, refit=True)))).levels
        assert isinstance(levels, IcesLevels)
        stock = with_levels_held(stock, levels)
    if (first := assess(stock, year, runs)).status is Status.FAILED:
        raise InputError(f"it cannot advise even from the real data: {first.cause}")
    return stock, first


def _seeded(stock: Stock, seed: tuple[int, ...]) -> Stock:
    """Each refit has a seed of its own, so that its Monte Carlo error is not the same each year."""
    config = stock.config
    if seed:
        own = int(np.random.SeedSequence([config.sampler.seed, *seed]).generate_state(1)[0])
        config = config.model_copy(
            update={"sampler": config.sampler.model_copy(update={"seed": own})}
        )
    return replace(stock, config=config)


@dataclass(frozen=True)
class ByIndex:
    """It applies an index rule to the real and the simulated data."""

    feed: Feed
    real: Series

    def ready(self, truth: Truth) -> Advise:
        return partial(self._advise, self.feed.stock.config.index_rule)

    def _advise(self, keys: IndexRule, now: Now) -> Advice:
        real, keys = self.real, now.memory or keys
        years = np.arange(real.years[0], now.year)
        catch, index = np.full((2, len(years)), np.nan)
        catch[: len(real.years)], index[: len(real.years)] = real.catch, real.index
        for seen in now.records[: 1 - LAG]:
            catch[seen.year - years[0]] = seen.catch.sum()
        known, values = self.feed.values(now.records, now.year)
        index[self.feed.rows["year"].to_numpy()[known] - years[0]] = values
        try:
            answer = rules.apply_rule(keys, years, catch, index, now.last_advice)
        except rules.Unusable as error:
            return Advice(status=Status.FAILED, cause=Failure.of(error).message, memory=keys)
        if isinstance(answer, rules.Rb):  # its trigger is fixed when the rule is first used
            keys = keys.model_copy(update={"trigger": answer.trigger})
        return Advice(answer.abc, memory=keys)
