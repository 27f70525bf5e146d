"""Growth as the delay-difference recursion `w[a] = omega + rho * w[a - 1]`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stockstan.core.arrays import Floats


@dataclass(frozen=True)
class Growth:
    """Weight gain over one model step, from the recruit weight `w0`."""

    omega: float
    rho: float
    w0: float

    def over(self, steps: ArrayLike) -> tuple[Floats, Floats]:
        """The omega and rho of a recursion whose step is `steps` of this one's."""
        count = np.asarray(steps, dtype=float)
        rho = self.rho**count
        if self.rho == 1:
            return self.omega * count, rho
        log_rho = np.log(self.rho)
        return self.omega * np.expm1(count * log_rho) / np.expm1(log_rho), rho

    def weight(self, steps: ArrayLike) -> Floats:
        """The weight `steps` steps after recruitment."""
        omega, rho = self.over(steps)
        return omega + rho * self.w0


def fit_growth(weights: ArrayLike, steps_apart: int = 1) -> Growth:
    """Least squares on log weight, with 0 < rho <= 1. The first weight is the recruit's."""
    from scipy.optimize import least_squares  # `stockstan check` needs the rest, and is quick

    observed = np.asarray(weights, dtype=float)
    steps = steps_apart * np.arange(len(observed))
    unit = observed[0]  # in recruit weights the fit is the same whatever the user's unit

    def residuals(x: Floats) -> Floats:
        return np.log(Growth(*x).weight(steps) * unit / observed)

    gain = max((observed[-1] / unit - 1) / steps[-1], 1e-3)
    bounds = [0, 1e-6, 1e-9], [np.inf, 1, np.inf]
    tolerances = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    best = least_squares(residuals, [gain, 0.99, 1.0], bounds=bounds, **tolerances)
    omega, rho, w0 = map(float, best.x)
    return Growth(omega * unit, 1.0 if rho > 1 - 1e-8 else rho, w0 * unit)


def mean_von_bertalanffy_weights(
    edges: Floats, length_inf: float, k: float, t0: float, a: float, b: float
) -> Floats:
    """The curve's mean weight between each pair of neighbouring ages in `edges`."""
    nodes, shares = np.polynomial.legendre.leggauss(16)
    ages = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    lengths = length_inf * np.maximum(-np.expm1(-k * (ages - t0)), 0)
    return (a * lengths**b) @ shares / 2
