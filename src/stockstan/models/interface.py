"""What advice and evaluation may ask of any model."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.engines.interface import Run
from stockstan.inputs.schema.base import Span
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment


class State(Protocol):
    """Many runs of a stock at the start of a year. Arrays have one value a run.

    An array of F has a row a run, and a column for each age or step of the year. `effort`
    multiplies the `pattern`. A state never changes.
    """

    @property
    def year(self) -> int: ...

    @property
    def ssb(self) -> Floats:
        """This year's SSB; where fishing comes before spawning, with that fishing at current F."""

    @property
    def pattern(self) -> Floats:
        """The F of unit effort. Its mean F is the same every year."""

    @property
    def current_f(self) -> Floats:
        """The F of a year without a target: the recent mean, or where F walks on, `last_f`."""

    @property
    def last_f(self) -> Floats:
        """The F of the year before, with this year's step if it walks."""

    @property
    def given_f(self) -> Floats | None:
        """The F that takes `fishing.next_year_catch` month by month, in that year."""

    def mean_f(self, f: Floats) -> Floats:
        """F as the fit's time series measures it."""

    def fish(self, effort: Floats | None) -> "Harvest":
        """Fish this year at `effort`, or with None at current F."""

    def fish_at(self, f: Floats) -> "Harvest": ...


class Harvest(Protocol):
    """One year's fishing. Biomass, SSB and F mean what they mean in the fit's time series."""

    @property
    def catch(self) -> Floats: ...

    @property
    def landings(self) -> Floats | None:
        """None where no table tells them from the catch."""

    @property
    def biomass(self) -> Floats: ...

    @property
    def ssb(self) -> Floats: ...

    @property
    def recruits(self) -> Floats: ...

    @property
    def fishing_mortality(self) -> Floats: ...

    def next_year(self, hatchery: float = 0.0, recruits: float | None = None) -> State:
        """The survivors, with wild recruits and `hatchery` more, or known `recruits` in all."""


@dataclass(frozen=True)
class Equilibrium:
    """The equilibrium of mean recruits and survival, one value a run; zero after a collapse."""

    catch: Floats
    biomass: Floats
    ssb: Floats
    fishing_mortality: Floats
    spr_ratio: Floats  # spawning biomass per recruit, as a share of the unfished one


class Population(Protocol):
    """A fitted stock ready to project: one run a posterior draw or a random future.

    Its process errors are drawn once, so every scenario meets the same future.
    """

    @property
    def definitions(self) -> dict[str, str]:
        """What `biomass`, `ssb`, `recruits` and `fishing_mortality` are. Equal words mean alike."""

    def for_advice(self, stock: Stock, steady: bool = False) -> "Population":
        """The same runs, with the future that the config's `projection` assumes.

        `steady` keeps the model's own recruitment and a fixed pattern, for reference points.
        """

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> State:
        """The first year without catch data."""

    def equilibrium(self, effort: Floats) -> Equilibrium: ...

    def share_of_catch(self, effort: Floats, ages: Span) -> Floats:
        """How much of the equilibrium yield is of these ages. ValueError if it has no such ages."""

    def current_effort(self) -> Floats:
        """The effort that leaves the same spawning biomass per recruit as current F."""

    def msy_effort(self) -> Floats | None:
        """Each run's effort at deterministic MSY; None without a stock-recruit curve."""


@dataclass(frozen=True)
class IndexPrediction:
    """Held-out index observations, and the fit's prediction of each."""

    observations: pd.DataFrame  # rows of the `indices` table that the fit can predict
    log_median: Floats  # (draw, observation), in the index file's own units
    sigma: Floats  # (draw, observation); a point estimate has a single draw
    at_estimate: "IndexPrediction | None" = None  # an ml fit's single draw, with no process error


@dataclass(frozen=True)
class Replicate:
    """Data simulated from a fit, and the truth behind them."""

    stock: Stock
    truth: pd.DataFrame  # a row a year; `biomass`, `ssb`, `recruits`, `fishing_mortality`
    msy: float | None


class Model(Protocol):
    def fit(self, stock: Stock, run: Run) -> Assessment: ...


@runtime_checkable
class DynamicModel(Model, Protocol):
    """A model of the stock through time, which can be projected and evaluated."""

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> Population:
        """`runs` futures of `years` years. Without `rng` they have no process error or bias term.

        The fishing pattern and current F follow the config's `reference_points` and `projection`.
        """

    def projects_draws(self, stock: Stock) -> bool:
        """Whether the futures start from a fit's draws, if it has any, or from its estimate."""

    def peeled(self, peel: Stock, whole: Stock) -> Stock:
        """`peel` has lost its last data. Set its config so that it stays the model of `whole`."""

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        """Predict the indices of `year`, the first after the fit's data, given its catch.

        The fit's own last year may have indices only; `full` then has that year's catch. Where
        `full` has no catch for `year`, F stays as it was. A Bayesian fit's draws include the
        process error, seeded from the config. Indices and catchability blocks that the fit has
        not seen are left out.
        """

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        """Simulate new observations, in the same years and series, from one draw of the fit."""

    def scenarios(self, stock: Stock) -> dict[str, dict[str, Any]]:
        """The model's own sensitivity scenarios: a readable name, and its config overrides.

        Other natural mortalities and each index left out are common to all, and not listed here.
        """
