"""The VPA in a closed loop: the data that one of its draws would give, and a quick refit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import AT_AGE, Schedule
from stockstan.core.arrays import Floats
from stockstan.engines.problem import Run
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.closed_loop import life_in, outline, recorded
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.population import AgeHarvest, AgePopulation
from stockstan.models.assessment import Assessment
from stockstan.models.extend import Observations
from stockstan.models.operating import Refit, mean_one
from stockstan.models.vpa import results
from stockstan.models.vpa.data import prepare
from stockstan.models.vpa.observations import Indices, index_parameters, named_rows
from stockstan.models.vpa.tuning import solve


@dataclass(frozen=True)
class VpaDraw:
    stock: Stock
    history: History
    parameters: dict[str, float | None]

    def population(self, runs: int, years: int, rng: np.random.Generator | None) -> AgePopulation:
        return AgePopulation(self.history, runs, years, rng)

    def observer(
        self, rows: pd.DataFrame, catch_cv: float, rng: np.random.Generator
    ) -> "VpaObserver":
        return VpaObserver(self, rows, catch_cv, rng)


class VpaObserver:
    def __init__(
        self, draw: VpaDraw, rows: pd.DataFrame, catch_cv: float, rng: np.random.Generator
    ) -> None:
        self._draw, self._catch_cv, self._rng = draw, catch_cv, rng
        self._rows, self._years = named_rows(draw.stock, rows), rows["year"].to_numpy()
        self._series = pd.factorize(self._rows["series"])[0]
        self._responses = index_parameters(draw.stock, draw.parameters, self._rows)[:, 0]
        self._indices: dict[bytes, Indices] = {}

    def observe(self, harvest: AgeHarvest) -> Observations:
        own = self._years == harvest.state.year
        log_q, power, sigma = self._responses[:, own]
        numbers, f = harvest.state.numbers[:, None], harvest.f[:, None]
        expected = np.empty(0)
        if own.any():
            abundance = self._measuring(own, life_in(harvest)).log_abundance(numbers, f)[0]
            expected = np.exp(log_q + power * abundance)
        errors = mean_one(self._catch_cv, self._rng.standard_normal(f.size))
        indices = expected * np.exp(sigma * self._rng.standard_normal(len(sigma)))
        return recorded(harvest, harvest.caught[0] * errors, indices, expected)

    def _measuring(self, own: Floats, life: Schedule) -> Indices:
        """Years with the same series and biology share one, as it is slow to make."""
        key = np.hstack([self._series[own], *(getattr(life, x)[0] for x in AT_AGE)]).tobytes()
        if key not in self._indices:
            rows, ages = self._rows[own].assign(year=0), self._draw.history.ages
            widths = np.array([len(ages)])
            self._indices[key] = Indices(self._draw.stock, rows, ages, 0, life, widths)
        return self._indices[key]


def draws_of(fit: Assessment) -> Callable[[int], VpaDraw]:
    bootstrap = fit.stock.config.vpa.projects_replicates
    history = results.saved_history(prepare(fit.stock), fit, bootstrap)
    values = {
        name: fit.pooled(name).tolist() if bootstrap else [value["estimate"]]
        for name, value in fit.parameters.items()
    }

    def draw(number: int) -> VpaDraw:
        own = {name: each[number] for name, each in values.items()}
        return VpaDraw(fit.stock, history[[number]], own)

    return draw


def refit(stock: Stock, run: Run, start: Floats | None = None) -> Refit:
    """The point estimate alone: a bootstrap would take most of the time."""
    options = stock.config.vpa.model_copy(update={"bootstrap": 0})
    data = prepare(replace(stock, config=stock.config.model_copy(update={"vpa": options})))
    found = results.estimate(data, solve(data, start))
    history = found.population(1, 1, None).history  # type: ignore[attr-defined]
    fit = replace(outline(found, history), tables=results.hatchery_tables(found.own))
    return Refit(fit, found.population, 1, found.own.solution.point)
