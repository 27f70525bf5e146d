"""What a closed loop asks of a model through time: to be the truth, and to be fitted again.

Each such model's package has a module `closed_loop`, with the functions of `ClosedLoop`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Protocol, cast

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.engines.problem import Run
from stockstan.inputs.config.shared_keys import Sampler
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.extend import Observations
from stockstan.models.interface import Population

Populate = Callable[[int, int, np.random.Generator | None], Population]  # runs, years and errors


class Observer(Protocol):
    def observe(self, harvest: Any) -> Observations:
        """The data of a year of the draw's own population. Ask for each year once, in order."""


class Draw(Protocol):
    """One draw of a fit. It is small, and can be sent to another machine."""

    def population(self, runs: int, years: int, rng: np.random.Generator | None) -> Population: ...

    def observer(self, rows: pd.DataFrame, catch_cv: float, rng: np.random.Generator) -> Observer:
        """`rows` are the index values to come, in order of their years.

        `catch_cv` is for a model that has no error of the catch.
        """


@dataclass(frozen=True)
class Refit:
    """A fit with no more than its advice and its verdict need."""

    outline: Assessment
    population: Populate
    draws: int  # the different stocks that `population` starts from
    start: Any  # small; it guides the fit of the next years


class ClosedLoop(Protocol):
    def draws_of(self, fit: Assessment) -> Callable[[int], Draw]:
        """Each of the stocks that the fit's projections start from, by its number."""

    def refit(self, stock: Stock, run: Run, start: Any = None) -> Refit:
        """Of a stock that has passed its checks, and may since have been extended."""


def closed_loop_of(stock: Stock) -> ClosedLoop:
    package = stock.config.spec.package
    return cast(ClosedLoop, import_module(f"stockstan.models.{package}.closed_loop"))


def for_refit(stock: Stock) -> Stock:
    """With a quick run of any sampler, whatever length the config asks for."""
    config = stock.config
    kept = config.sampler.model_dump(
        include={"method", "seed", "engine", "target_accept", "jitter"}
    )
    return replace(stock, config=config.model_copy(update={"sampler": Sampler(**kept, quick=True)}))


def log_sd(cv: float) -> float:
    return float(np.sqrt(np.log1p(cv**2)))


def mean_one(cv: float, normals: Floats) -> Floats:
    """Lognormal errors that leave the mean as it is."""
    return np.exp(log_sd(cv) * normals - log_sd(cv) ** 2 / 2)
