"""SAM's draws as an age-structured history, and what they predict of the observations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import survivors
from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Floats, Ints
from stockstan.engines.problem import Draws
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.assessment import Assessment, Summarise, values_around_first, values_of
from stockstan.models.priors import variable_name
from stockstan.models.sam.design import Design
from stockstan.models.sam.observations import CATCH, Surveys
from stockstan.models.sam.priors import Parameters
from stockstan.models.sam.stan_data import Layout, layout_of
from stockstan.models.sampled import Fitted
from stockstan.models.stated_biology import M_SCALE


@dataclass(frozen=True)
class Posterior:
    stock: Stock
    design: Design
    parameters: Parameters
    values: Draws  # by parameter
    numbers: Floats  # (draw, year, age)
    f: Floats

    @classmethod
    def of(cls, fit: Assessment) -> Self:
        layout = layout_of(fit.stock)
        design, parameters = layout.design, layout.parameters
        values = {name: fit.pooled(variable_name(name)) for name in parameters.priors}
        numbers, f = (fit.pooled(name) for name in ("numbers_at_age", "f_at_age"))
        return cls(fit.stock, design, parameters, values, numbers, f)

    @classmethod
    def from_stan(cls, layout: Layout, theta: Floats, log_n: Floats, log_f: Floats) -> Self:
        values = layout.named(theta, log_n, log_f)
        f = np.exp(log_f) @ layout.design.fishing.membership * layout.design.is_open
        return cls(layout.stock, layout.design, layout.parameters, values, np.exp(log_n), f)

    @cached_property
    def history(self) -> History:
        design, survival = self.design, self.parameters.sigma_survival
        return History(
            config=self.stock.config,
            years=np.array(design.years),
            ages=np.array(design.ages),
            numbers=self.numbers,
            f=self.f,
            biology=design.biology,
            recruiting=self._recruiting(),
            last_catch_year=design.last_catch_year,
            mean_f_ages=design.mean_f_ages,
            survival_sd=self._columns(["", *survival], unnamed=0.0),
            f_step_root=design.fishing.membership.T @ self.step_root,
            fitted_recruits=self.numbers[0, :, 0] if self.at_maximum else None,
            m_scale=self.m_scale,
        )

    @property
    def m_scale(self) -> Floats | None:
        """Each draw's factor on the design's M, or None if M is known."""
        return self.values.get(M_SCALE)

    def __getitem__(self, draws: slice) -> Self:
        values = {name: x[draws] for name, x in self.values.items()}
        return replace(self, values=values, numbers=self.numbers[draws], f=self.f[draws])

    @property
    def at_maximum(self) -> bool:
        """Whether the first draw is the maximum of the likelihood, and the others surround it."""
        return self.stock.config.sampler.method == "ml"

    @property
    def summarise(self) -> Summarise:
        return values_around_first if self.at_maximum else values_of

    @property
    def centre(self) -> Self:
        """One draw: that maximum, or else the posterior medians."""
        if self.at_maximum:
            return self[:1]
        values = {name: np.median(x, keepdims=True) for name, x in self.values.items()}
        numbers, f = (np.median(x, axis=0, keepdims=True) for x in (self.numbers, self.f))
        return replace(self, values=values, numbers=numbers, f=f)

    def for_forecast(self) -> Self:
        """About a maximum only the states vary, and the parameters keep their estimates.

        An estimated M is the exception: a draw's numbers suit only its own M and recruitment.
        """
        if not self.at_maximum or self.m_scale is not None:
            return self
        return replace(self, values={n: np.full_like(x, x[0]) for n, x in self.values.items()})

    @property
    def step_root(self) -> Floats:
        """The lower Cholesky factor of a year's steps in log F, as (draw, group, group)."""
        sds = self._columns(self.parameters.sigma_f)
        rho = self._columns(["rho" * ("rho" in self.values)], unnamed=0.0)
        return sds[..., None] * np.linalg.cholesky(rho[..., None] ** self.design.fishing.apart)

    def catch(self) -> Fitted:
        """The reported catch in numbers, where it was observed."""
        design = self.design
        year, age = np.nonzero(~np.isnan(design.catch))
        caught = self.numbers * self.history.by_year.caught(self.f)
        reported = caught / self._columns(self.parameters.catch_scale)[..., None]
        fitted = self._fitted(design.catch_rows.assign(index=CATCH), np.log(reported[:, year, age]))
        return replace(fitted, correlated=self._correlated(0, len(year)))

    def index(self) -> Fitted:
        fitted = self.index_at(self.design.surveys, self.numbers, self.f)
        correlated = self._correlated(len(self.design.catch_rows), len(fitted.rows))
        return replace(fitted, correlated=correlated)

    def index_at(self, surveys: Surveys, numbers: Floats, f: Floats) -> Fitted:
        """Some index observations, given the numbers and F at age of their years."""
        rows = surveys.rows
        power = self._columns(list(rows["power"])) * rows["fixed_power"].fillna(1).to_numpy()
        log_q = np.log(self._columns(list(rows["q"])))
        return self._fitted(rows, log_q + power * surveys.log_measured(numbers, f, self.m_scale))

    def expected_log_numbers(self) -> Floats:
        """Each year's after the first, from the years before, as (draw, year, age)."""
        design, history = self.design, self.history
        z = self.f + history.by_year.natural_mortality
        expected = survivors(self.numbers[:, :-1], z[:, :-1])
        if (curve := history.recruiting.curve) is not None:
            expected[..., 0] = curve[:, None].recruits(history.ssb[:, design.parent_year[1:]])
        elif self.stock.config.curve == "constant":
            expected[..., 0] = self._columns(self.parameters.slope)
        else:
            expected[..., 0] = self.numbers[:, :-1, 0]
        return np.log(expected)

    @property
    def process_sds(self) -> Floats:
        """Of log numbers, as (draw, age)."""
        return self._columns(["sigma_r", *self.parameters.sigma_survival])

    def _fitted(self, rows: pd.DataFrame, log_median: Floats) -> Fitted:
        variance = rows["relative"].to_numpy() * self._columns(list(rows["sigma"])) ** 2
        variance += rows["known"].to_numpy()
        if (linked := (rows["alpha"] != "").to_numpy()).any():
            alpha, beta = (self._columns(list(rows[name][linked])) for name in ("alpha", "beta"))
            variance[:, linked] = np.log1p(alpha * np.exp((beta - 2) * log_median[:, linked]))
        labels = rows.rename(columns={"index": "series", "value": "observed"})
        labels = labels.filter(["series", "year", "month", "age", "observed"])
        return Fitted(labels, log_median, np.sqrt(variance))

    def _correlated(self, first: int, count: int) -> list[tuple[Ints, Floats]]:
        """Among some `observations`. PSIS-LOO scores each given the others of its year."""
        own = (b for b in self.design.blocks if first <= b.rows[0, 0] < first + count)
        return [(block.rows - first, block.matrix(self.values)) for block in own]

    def _recruiting(self) -> Recruiting:
        name, values = self.stock.config.curve, self.values
        if name == "random_walk":
            return Recruiting.random_walk(self.numbers[:, -1, 0], values["sigma_r"])
        if name == "constant":
            return Recruiting(None, values["sigma_r"], level=values[self.parameters.slope[-1]])
        return Recruiting(Curve.of(str(name), values), values["sigma_r"])

    def _columns(self, names: list[str], unnamed: float = 1.0) -> Floats:
        constant = np.full(len(self.f), unnamed)
        return np.array([self.values[name] if name else constant for name in names]).T
