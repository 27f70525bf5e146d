"""The operating model: which draw a replicate takes as the truth, and how that stock lives on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from stockstan.advice.pool import Pool
from stockstan.advice.simulations import Simulations, first_ruled_year, has_rule
from stockstan.core.arrays import Floats
from stockstan.core.seeds import Stream
from stockstan.evaluation.closed_loop.advising import LAG, Adviser, Runs, advising, with_projection
from stockstan.evaluation.closed_loop.feeding import planned_rows
from stockstan.evaluation.jobs import portable
from stockstan.inputs.config.mse_keys import Mse, Trial
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.extend import SERIES_KEYS, Observations
from stockstan.models.interface import Harvest, Population, State
from stockstan.models.operating import Draw, closed_loop_of, mean_one

# The true limit and target, by their names under FRA's rule and under ICES's.
_LIMITS, _TARGETS = ("ssb_limit", "blim"), ("ssb_target", "msy_btrigger")
_LEAST_INDEX = 1e-100  # an index of the catch is 0 in a year without fishing, and has no value


class Chance(IntEnum):
    """A replicate's random streams. Every procedure and trial meets the same ones."""

    DRAW = 0
    PROCESS = 1
    OBSERVATION = 2
    IMPLEMENTATION = 3
    ASSESSMENT = 4


def stream(seed: int, replicate: int, chance: Chance) -> np.random.Generator:
    return np.random.default_rng([seed, Stream.CLOSED_LOOP, replicate, chance])


@dataclass(frozen=True)
class Truth:
    """One replicate's stock. It is small, and can be sent to another machine."""

    draw: Draw
    outline: Assessment  # of the fit, with the config of its future
    member: int  # that fit's place in the pool
    number: int  # the draw's place in that fit
    rows: pd.DataFrame  # the index values to come
    start: int  # the first year without a catch
    years: range  # of the advice
    limit: float
    target: float
    settings: Mse
    seed: int
    replicate: int

    def rng(self, chance: Chance) -> np.random.Generator:
        return stream(self.seed, self.replicate, chance)

    def adviser(self, stock: Stock, runs: int, chance: Chance) -> Adviser:
        """For runs of the true stock as it was fitted, under this config."""
        stock = advising(stock, self.start, self.years[0], self.years[-1], runs)
        seed = (self.seed, self.replicate, chance)
        return Adviser(Runs(replace(self.outline, stock=stock), self.draw.population, seed=seed))

    @cached_property
    def real(self) -> Adviser:
        """Its one run is what comes true."""
        return self.adviser(self.outline.stock, 1, Chance.PROCESS)

    @cached_property
    def last_catch(self) -> float:
        return float(self.outline.series("catch")["estimate"][self.start - 1])

    @cached_property
    def past_ssb(self) -> dict[int, float]:
        past = self.real.simulations.population.past()
        return dict(zip(past.years.tolist(), past.ssb[0].tolist(), strict=True))

    @cached_property
    def series(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of `rows` its year, and the place of the first row of its series."""
        rows = self.rows.assign(place=np.arange(len(self.rows)))
        first = rows.groupby(SERIES_KEYS, dropna=False)["place"].transform("first")
        return rows["year"].to_numpy(), first.to_numpy()


class Future:
    """A truth under one trial, as one procedure fishes it."""

    def __init__(self, truth: Truth, trial: Trial, observed: bool) -> None:
        self.truth, self.trial, settings = truth, trial, truth.settings
        self.harvests: list[Harvest] = []  # from the first year without a real catch
        self.records: list[Observations] = []  # of the same years, if they are `observed`
        self._observer, self._expected = None, np.empty(0)
        if observed:
            rng = truth.rng(Chance.OBSERVATION)
            self._observer = truth.draw.observer(truth.rows, settings.catch_cv, rng)
        normals = truth.rng(Chance.IMPLEMENTATION).standard_normal(len(truth.years))
        self._excess = mean_one(settings.implementation_cv, normals) * trial.catch_multiplier
        first = self._population().start(*truth.real.recruits(truth.start))
        for harvest in truth.real.at(first, truth.years[0], None).interim():
            self._record(harvest, 1.0)

    def next_state(self) -> State:
        return self.harvests[-1].next_year(*self.truth.real.recruits(self._next_year))

    def take(self, state: State, advice: float) -> tuple[Harvest, bool]:
        """The year's fishing, and whether the limit on F kept the catch short."""
        wanted = advice * self._excess[state.year - self.truth.years[0]]
        highest = self.truth.settings.max_f / state.mean_f(state.selectivity)[0]

        def excess(f_multiplier: float) -> float:
            return float(state.fish(np.array([f_multiplier])).catch[0]) - wanted

        short = wanted > 0 and excess(highest) < 0
        f_multiplier = highest if short else wanted and brentq(excess, 0, highest, rtol=1e-10)
        harvest = state.fish(np.array([f_multiplier]))
        self._record(harvest, 1 / self.trial.catch_multiplier)
        return harvest, short

    def ssb_in(self, year: int, state: State) -> float:
        """The true SSB of a year up to that of `state`."""
        if year < self.truth.start:
            return self.truth.past_ssb[year]
        known = state if year == state.year else self.harvests[year - self.truth.start]
        return float(known.ssb[0])

    @property
    def _next_year(self) -> int:
        return self.truth.start + len(self.harvests)

    def _population(self) -> Population:
        fitted, trial = self.truth.real.simulations.population, self.trial
        return fitted.changed(trial.natural_mortality_scale, trial.recruitment_multiplier)

    def _record(self, harvest: Harvest, reported: float) -> None:
        self.harvests.append(harvest)
        if self._observer is None:
            return
        seen = self._observer.observe(harvest)
        years, first = self.truth.series
        self._expected = np.append(self._expected, seen.expected)
        # A hyperstable index starts from its usual level, and follows only a part of each change.
        with np.errstate(divide="ignore", invalid="ignore"):
            change = seen.expected / self._expected[first[years == seen.year]]
            indices = seen.indices * change ** (self.trial.index_power - 1)
        indices = np.where(np.isfinite(indices) & (seen.expected > _LEAST_INDEX), indices, np.nan)
        self.records.append(replace(seen.with_catch_times(reported), indices=indices))


class Truths:
    """The fits that the replicates draw from."""

    def __init__(
        self, fits: Mapping[str, Assessment], weights: Sequence[float] | None, settings: Mse
    ) -> None:
        self.pool = Pool({name: with_every_draw(fit) for name, fit in fits.items()}, weights)
        self.projectors, self.settings = list(self.pool.projectors.values()), settings
        lead = self.pool.lead
        self.seed, self.start = lead.stock.config.sampler.seed, lead.years[0]
        self.years = range(lead.first_year, lead.first_year + settings.years)
        self.rows = [
            planned_rows(_fitted_rows(p.fit), self.start, self.years) for p in self.projectors
        ]
        self._draws = [closed_loop_of(p.stock).draws_of(p.fit) for p in self.projectors]
        self._outlines = [_outline(p.fit) for p in self.projectors]

    def __getitem__(self, replicate: int) -> Truth:
        """Each has a stream of its own, so asking for more keeps the earlier ones."""
        rng = stream(self.seed, replicate, Chance.DRAW)
        member = int(rng.choice(len(self.projectors), p=self.pool.shares))
        projector = self.projectors[member]
        number = int(rng.integers(projector.simulations.draws))
        level: Callable[..., float] = partial(_level, projector.levels.ssb_levels, number)
        return Truth(
            self._draws[member](number),
            self._outlines[member],
            *(member, number, self.rows[member], self.start, self.years),
            *(level(_LIMITS), level(_TARGETS), self.settings, self.seed, replicate),
        )


def check_truth(stock: Stock, start: int) -> None:
    """What a fit needs, besides that it can be projected, to be a truth."""
    if not has_rule(stock):
        message = "a closed loop measures risk against the rule's SSB limit, so give a rule"
        raise stock.config_error("projection.rule", message)
    if (stock.config.projection.first_year or start + 1) < start - 1 + LAG:
        message = f"a closed loop advises two years after the last catch, so from {start + 1} on"
        raise stock.config_error("projection.first_year", message)
    first = first_ruled_year(stock, start)
    for key in ("known_catches", "known_f"):
        if late := [year for year in getattr(stock.config.projection, key) if year >= first]:
            message = f"the procedures set the catch from {first} on; move `projection.first_year`"
            raise stock.config_error(f"projection.{key}.{late[0]}", f"{message} past this year")


def with_every_draw(fit: Assessment) -> Assessment:
    """So that the reference points are found for each draw, however few runs the config asks."""
    return replace(fit, stock=with_projection(fit.stock, runs=Simulations(fit).draws))


def _level(levels: Mapping[str, Floats], draw: int, names: Sequence[str]) -> float:
    return next((float(levels[name][draw]) for name in names if name in levels), np.nan)


def _fitted_rows(fit: Assessment) -> pd.DataFrame | None:
    if (rows := fit.tables.get("observations")) is None:
        return None
    return rows[rows["kind"] == "index"].rename(columns={"series": "index"})


def _outline(fit: Assessment) -> Assessment:
    tables = {name: table for name, table in fit.tables.items() if name == "hatchery"}
    catch = fit.timeseries[fit.timeseries["quantity"] == "catch"]
    return Assessment(portable(fit.stock), catch, {}, tables=tables)
