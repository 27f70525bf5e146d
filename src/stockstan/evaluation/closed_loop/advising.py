"""A procedure's catch, from the code that gives `project` its advice."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from stockstan.advice.abc import advised_catch
from stockstan.advice.ices_points import IcesLevels
from stockstan.advice.levels import SSB_LEVELS, Levels
from stockstan.advice.projection import Projector, Scenario, Year
from stockstan.advice.simulations import Simulations
from stockstan.core.arrays import Floats
from stockstan.core.seeds import Stream
from stockstan.inputs.config.advice_keys import FTarget, IcesPoints, SsbLevel
from stockstan.inputs.stock import Stock
from stockstan.models.interface import Harvest, Population, State
from stockstan.models.operating import Populate

LAG = 2  # years from the last catch that a procedure sees to the year of its advice


@dataclass(frozen=True)
class Runs(Simulations):
    """The runs of a stock that was never saved as a fit. `fit` has only its outline."""

    populate: Populate
    different: int = 1  # stocks among the runs
    seed: tuple[int, ...] = ()  # of the process errors, after the config's

    @cached_property
    def draws(self) -> int:
        return self.different

    @cached_property
    def stocks(self) -> Population:
        population = self.populate(min(self.draws, self.runs), 1, None)
        return population.for_advice(self.fit.stock, steady=True)

    def _random(self, stream: Stream, runs: int, years: int, key: str) -> Population:
        stock, steady = self.fit.stock, stream is Stream.MSY
        rng = np.random.default_rng([stock.config.sampler.seed, stream, *self.seed])
        return self.populate(runs, years, rng).for_advice(stock, steady)


class Adviser(Projector):
    """A projector that can be moved on to a later year, and knows what was last advised."""

    _opening: State | None = None
    last_catch: float | None = None  # what a limit on the change of the catch starts from

    def at(self, opening: State | None, year: int, last_catch: float | None) -> Self:
        """For the advice of `year`, from the start of that year or an earlier one."""
        own = copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(own, name)  # it was worked out for another year
        own._opening, own.first_year, own.last_catch = opening, year, last_catch
        own.years = range(opening.year if opening else self.years[0], year + LAG)
        own.pooled_with = [(own, 1.0)]
        return own

    def catch(self, interim_catch: float | None = None) -> float:
        """With the catch of the year before, if that is taken as known."""
        before = self.first_year - 1
        if interim_catch is not None and before not in self.settings.known_f:
            self.known_catches = {before: interim_catch, **self.known_catches}
        return advised_catch(self) or 0.0

    def recruits(self, year: int) -> tuple[float, float | None]:
        """The hatchery recruits, and all the recruits if they are known."""
        return self._recruits(Scenario(), year)

    def interim(self) -> list[Harvest]:
        return [year.harvest for year in self._interim]

    def _start_after(self, last: Year | None, scenario: Scenario) -> State:
        if last is None and self._opening is not None:
            return self._opening
        return super()._start_after(last, scenario)

    def _catch_in(self, year: Year | None) -> Floats | float:
        return super()._catch_in(year) if self.last_catch is None else self.last_catch

    @property
    def _status_quo_f(self) -> float:
        return 0.0  # only a catch option needs it


def with_projection(stock: Stock, **settings: Any) -> Stock:
    projection = stock.config.projection.model_copy(update=settings)
    return replace(stock, config=stock.config.model_copy(update={"projection": projection}))


def with_levels_held(stock: Stock, levels: Levels, draw: int = 0) -> Stock:
    """With one draw's reference points as numbers, so that they are not searched for again."""
    config = stock.config
    if isinstance(levels, IcesLevels):
        found = levels.found.points
        points = {name: found[name] for name in ("blim", "bpa", "f_msy")}
        ices = IcesPoints.model_construct(**points, btrigger=found["msy_btrigger"])  # type: ignore[arg-type]
        held = config.reference_points.model_copy(update={"ices": ices})
        return replace(stock, config=config.model_copy(update={"reference_points": held}))
    # The bounds that catch a slip in a config do not hold for a value that a fit gave.
    numbers: dict[str, Any] = {
        name: SsbLevel.model_construct(value=float(ssb[draw]))
        for name, ssb in levels.ssb_levels.items()
        if name in SSB_LEVELS
    }
    numbers["f_target"] = FTarget.model_construct(value=float(levels.others()["f_target"][draw]))
    return with_projection(stock, rule=config.projection.rule.model_copy(update=numbers))


def advising(stock: Stock, start: int, year: int, last_year: int, runs: int) -> Stock:
    """For a projection that begins in `start`, and advises in `year`, or on to `last_year`.

    What the config says of years outside it goes, as do the scenarios beside the rule.
    """
    settings, years = stock.config.projection, range(start, last_year + LAG)
    rule, dated = settings.rule, ("known_recruits", "known_catches", "known_f")
    kept = {key: {y: x for y, x in getattr(settings, key).items() if y in years} for key in dated}
    # Given weights hold from their year on.
    weights = {max(y, start): x for y, x in sorted(settings.weights.items()) if y < years.stop}
    ruled = [y for y in years if y >= year]
    if (change := rule.catch_change) is not None and change.years is not None:
        limited = replace(change.years, listed=tuple(filter(change.years.__contains__, ruled)))
        change = change.model_copy(update={"years": replace(limited, open_from=None)})
    betas = {y: beta for y, beta in rule.beta_by_year.items() if y in ruled}
    return with_projection(
        stock,
        **kept,
        weights=weights,
        rule=rule.model_copy(update={"beta_by_year": betas, "catch_change": change}),
        **{"years": len(years), "first_year": year, "runs": runs, "options": {}, "beta_goal": None},
    )
