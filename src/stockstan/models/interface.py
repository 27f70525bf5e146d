"""What advice, evaluation and the result tables may ask of any model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar, runtime_checkable

import numpy as np
import pandas as pd

from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message
from stockstan.engines.problem import Draws, Run
from stockstan.inputs.config.fields import Span
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment, Summarise, values_of, yearly_table

Own = TypeVar("Own")
SERIES = ("biomass", "ssb", "recruits", "fishing_mortality", "catch")  # those of a Harvest


class State(Protocol):
    """Many runs of a stock at the start of a year. Arrays have one value a run.

    An array of F has a row a run, and a column for each age or step of the year. `f_multiplier`
    multiplies the `selectivity`. A state never changes.
    """

    year: int
    ssb: Floats  # where fishing comes before spawning, with that fishing at current F
    selectivity: Floats  # F at a multiplier of 1, by age or step; its mean F never changes
    current_f: Floats  # of a year without a target: the recent mean, or where F walks on `last_f`
    last_f: Floats  # of the year before, with this year's step if it walks
    given_f: Floats | None = None  # that takes `fishing.next_year_catch` by month, in that year

    def mean_f(self, f: Floats) -> Floats:
        """F as the fit's time series measures it."""

    def fish_at(self, f: Floats) -> "Harvest": ...

    def fish(self, f_multiplier: Floats | None) -> "Harvest":
        """Fish this year at `f_multiplier`, or with None at current F."""
        if f_multiplier is None:
            return self.fish_at(self.current_f)
        return self.fish_at((self.selectivity.T * f_multiplier).T)


class Harvest(Protocol):
    """One year's fishing. Biomass, SSB and F mean what they mean in the fit's time series."""

    catch: Floats
    biomass: Floats
    ssb: Floats
    recruits: Floats
    fishing_mortality: Floats
    landings: Floats | None = None  # None where no table tells them from the catch

    def next_year(self, hatchery: float = 0.0, recruits: float | None = None) -> State:
        """The survivors, with wild recruits and `hatchery` more, or known `recruits` in all."""


@dataclass(frozen=True)
class Equilibrium:
    """The equilibrium of mean recruits and survival, one value a run; zero after a collapse."""

    catch: Floats
    biomass: Floats
    ssb: Floats
    recruits: Floats
    fishing_mortality: Floats
    spr_ratio: Floats  # spawning biomass per recruit, as a share of the unfished one


@dataclass(frozen=True)
class Past:
    """The fitted years, as (draw, year) and (draw, year, age). What is unknown is NaN."""

    years: Ints
    ages: list[str]
    at_age: Draws
    catch_at_age: Floats  # in weight
    ssb: Floats
    wild_recruits: Floats
    spawning_lag: int
    curve: Curve | None
    bias: Floats | float = 0.0  # how far the log of the curve lies above the median recruits
    curve_years: Bools | None = None  # those that the curve was fitted to, if not all


class Population(Protocol):
    """A fitted stock ready to project: one run a posterior draw or a simulation.

    Its process errors are drawn once, so every scenario meets the same future.
    """

    curve: Curve | None  # by run

    @property
    def definitions(self) -> dict[str, Message]:
        """What `biomass`, `ssb`, `recruits` and `fishing_mortality` are. Equal words mean alike."""

    def past(self) -> Past: ...

    def for_advice(self, stock: Stock, steady: bool = False) -> "Population":
        """The same runs, with the future that the config's `projection` assumes.

        `steady` keeps the model's own recruitment and a fixed selectivity, for reference points.
        """

    def start(self, hatchery: float = 0.0, recruits: float | None = None) -> State:
        """The first year without catch data."""

    def after_fit(self, hatchery: float = 0.0) -> State:
        """The first year after the fit's time series, which may end with one of indices only."""
        return self.start(hatchery)

    def after(self, harvests: Sequence[Harvest], hatchery: float, recruits: float | None) -> State:
        """The year after all these later ones, which a single run of the same draw has had.

        Every run goes on from it with its own errors.
        """

    def changed(self, natural_mortality: float, recruitment: float) -> "Population":
        """The same runs, with these factors on M and on wild recruits after the last catch."""

    def equilibrium(self, f_multiplier: Floats) -> Equilibrium:
        """At one multiplier a run, or at several, as (run, point)."""

    def yield_by_age(self, f_multiplier: Floats) -> Draws:
        """A recruit's yield at each age, by its label. `f_multiplier` is (run, point)."""

    def share_of_catch(self, f_multiplier: Floats, ages: Span) -> Floats:
        """How much of the equilibrium yield is of these ages. ValueError if it has no such ages."""

    def current_f_multiplier(self) -> Floats:
        """The multiplier that leaves the same spawning biomass per recruit as current F."""

    def msy_f_multiplier(self) -> Floats | None:
        """Each run's multiplier at deterministic MSY; None without a stock-recruit curve."""


@dataclass(frozen=True)
class Estimate(Generic[Own]):
    """A fit before its summary: enough to judge it, to project it, and to start another from it."""

    stock: Stock
    years: Ints
    series: Draws  # (draw, year): biomass, SSB, recruits, F, catch and the exploitation rate
    # From `runs`, `years` and `rng`, as `DynamicModel.population` is from the summary.
    population: Callable[[int, int, np.random.Generator | None], Population]
    own: Own  # all else that its model found
    converged: bool
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...] = ()
    values: Summarise = values_of

    @property
    def timeseries(self) -> pd.DataFrame:
        return yearly_table(self.years, self.series, self.values)


@dataclass(frozen=True)
class IndexPrediction:
    """Held-out index observations, and the fit's prediction of each."""

    observations: pd.DataFrame  # rows of the `indices` table that the fit can predict
    log_median: Floats  # (draw, observation), in the index file's own units
    sigma: Floats  # (draw, observation); a point estimate has a single draw
    at_estimate: "IndexPrediction | None" = None  # an ml fit's single draw, with no process error

    @classmethod
    def of_nothing(cls, draws: int) -> Self:
        columns = ["index", "year", "month", "age", "value"]
        return cls(pd.DataFrame(columns=columns), *np.empty((2, draws, 0)))


@dataclass(frozen=True)
class Replicate:
    """Data simulated from a fit, and the truth behind them."""

    stock: Stock
    truth: pd.DataFrame  # a row a year; `biomass`, `ssb`, `recruits`, `fishing_mortality`
    msy: float | None

    @classmethod
    def of_draw(cls, stock: Stock, years: Any, series: Draws, points: Mapping[str, Any]) -> Self:
        truth = {name: series[name][0] for name in SERIES if name != "catch"}
        msy = float(points["msy"][0]) if "msy" in points else None
        return cls(stock, pd.DataFrame(truth, pd.Index(years, name="year")), msy)


class Model(Protocol):
    """A method that does not follow a stock through time."""

    def fit(self, stock: Stock, run: Run) -> Assessment: ...


@runtime_checkable
class DynamicModel(Protocol):
    """A model of the stock through time, which can be projected and evaluated."""

    def estimate(self, stock: Stock, run: Run, start: Estimate | None = None) -> Estimate:
        """`start` is an earlier estimate of the same model. It only guides the search."""

    def summarise(self, estimate: Estimate) -> Assessment: ...

    def start_from(self, fit: Assessment) -> Estimate | None:
        """A finished fit as the `start` of its refits, if that saves time."""
        return None

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> Population:
        """`runs` simulations of `years` years. Without `rng` they have no process error or bias.

        The selectivity and current F follow the config's `reference_points` and `projection`.
        """

    def projects_draws(self, stock: Stock) -> bool:
        """Whether the simulations start from a fit's draws, if it has any, or its estimate."""
        return True

    def peeled(self, peel: Stock, whole: Stock) -> Stock:
        """`peel` has lost its last data. Set its config so that it stays the model of `whole`."""
        return peel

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
        return {}
