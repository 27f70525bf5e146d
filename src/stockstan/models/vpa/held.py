"""A VPA that is tuned with its last SSB, or one terminal F, held at a value."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from stockstan import models
from stockstan.core.arrays import Floats
from stockstan.core.messages import phrase
from stockstan.errors import StockstanError
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.vpa import results
from stockstan.models.vpa.data import prepare
from stockstan.models.vpa.tuning import Solution, Tuning, solve

_REACHED = 1e-6  # how near the logarithm must come


@dataclass(frozen=True)
class Held:
    """Fits a stock, which has a number as its ridge and no bootstrap."""

    value: float
    age: int | None = None  # whose terminal F is held; None for the SSB

    @property
    def key(self) -> str:
        return repr(self)

    def __call__(self, stock: Stock) -> Assessment:
        data = prepare(stock)
        solution = _HeldTuning(data, self).solve(solve(data).point[0])
        return models.summarise(results.estimate(data, solution))


@dataclass(frozen=True)
class _HeldTuning(Tuning):
    held: Held

    def solve(self, start: Floats) -> Solution:
        """From the free optimum, so that it stays in the same valley."""
        found = optimize.minimize(
            self._objective,
            start,
            jac=True,
            method="SLSQP",
            bounds=self.bounds.T,
            constraints={"type": "eq", "fun": self._gap},
            options={"maxiter": 500, "ftol": 1e-9},
        )
        if not abs(self._gap(found.x)) < _REACHED:
            raise StockstanError(phrase("no terminal F within its bounds gives this value"))
        trial = self.back_calculate(found.x[None])
        fit = self.regress(trial, self.indices.log_observed)
        diagnostics = {"objective": float(found.fun), "ridge": self._ridge}
        solution = Solution(trial, fit, found.x[None], diagnostics)
        if not (found.success and trial.settled[0]):
            said = phrase("The search for the terminal F did not converge.")
            solution.failures.append(said.as_("warning", "terminal_f"))
        return solution

    @property
    def _ridge(self) -> float:
        return float(self.data.stock.config.vpa.ridge)

    def _objective(self, point: Floats) -> tuple[float, Floats]:
        observed, ridge = self.indices.log_observed[None], np.array([self._ridge])
        objective, gradient, _ = self._local_shape(point[None], observed, ridge)
        return float(objective[0]), gradient[0]

    def _gap(self, point: Floats) -> float:
        trial, last = self.back_calculate(point[None]), len(self.data.years) - 1
        if self.held.age is None:
            spawning = self.data.biology.by_year.spawning_weight(trial.f)
            reached = (trial.numbers * spawning)[0, last].sum()
        else:
            reached = trial.f[0, last, self.held.age - self.data.ages[0]]
        return float(np.log(max(reached, 1e-300) / self.held.value))
