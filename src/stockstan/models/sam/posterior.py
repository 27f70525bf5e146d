"""SAM's draws as an age-structured history, and what they predict of the observations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.recruitment import SCALE_NAMES, Curve
from stockstan.engines.interface import Draws
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.assessment import Assessment
from stockstan.models.sam.design import Design, design_of
from stockstan.models.sam.parameters import Parameters, curve_of, parameters_of
from stockstan.models.sam.surveys import Surveys
from stockstan.models.sampled import Fitted, variable_name


@dataclass(frozen=True)
class Posterior:
    stock: Stock
    design: Design
    parameters: Parameters
    values: Draws  # by parameter
    numbers: Floats  # (draw, year, age)
    f: Floats

    @classmethod
    def of(cls, fit: Assessment, draws: slice = slice(None)) -> Self:
        design = design_of(fit.stock)
        parameters = parameters_of(fit.stock, design)
        values = {name: fit.pooled(variable_name(name))[draws] for name in parameters.priors}
        numbers, f = (fit.pooled(name)[draws] for name in ("numbers_at_age", "f_at_age"))
        return cls(fit.stock, design, parameters, values, numbers, f)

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
        )

    def catch(self) -> Fitted:
        """The reported catch in numbers, where it was observed."""
        design, parameters = self.design, self.parameters
        year, age = np.nonzero(~np.isnan(design.catch))
        caught = self.numbers * design.biology.by_year.caught(self.f)
        reported = caught / self._columns(parameters.catch_scale)[..., None]
        rows = {
            "series": "catch",
            "year": np.array(design.years)[year],
            "age": np.array(design.ages)[age],
            "observed": design.catch[year, age],
        }
        sigma = self._columns(parameters.sigma_c)[:, age]
        return Fitted(pd.DataFrame(rows), np.log(reported[:, year, age]), sigma)

    def index(self) -> Fitted:
        return self.index_at(self.design.surveys, self.numbers, self.f)

    def index_at(self, surveys: Surveys, numbers: Floats, f: Floats) -> Fitted:
        """Some index observations, given the numbers and F at age of their years."""
        rows = surveys.rows
        power = self._columns(list(rows["power"])) * rows["fixed_power"].fillna(1).to_numpy()
        log_q = np.log(self._columns(list(rows["q"])))
        labels = rows.rename(columns={"index": "series", "value": "observed"})
        return Fitted(
            labels[["series", "year", "month", "age", "observed"]],
            log_q + power * surveys.log_measured(numbers, f),
            self._columns(list(rows["sigma"])),
        )

    def _recruiting(self) -> Recruiting:
        name, values = curve_of(self.stock), self.values
        if name == "random_walk":
            return Recruiting.random_walk(self.numbers[:, -1, 0], values["sigma_r"])
        curve = Curve(name, values["slope"], values[SCALE_NAMES[name]], values.get("shape", 1.0))
        return Recruiting(curve, values["sigma_r"])

    def _columns(self, names: list[str], unnamed: float = 1.0) -> Floats:
        constant = np.full(len(self.f), unnamed)
        return np.column_stack([self.values[name] if name else constant for name in names])
