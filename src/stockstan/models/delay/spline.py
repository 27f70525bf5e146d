"""The cubic spline about which the MDDM samples its trend.

Given its knots, a second-order random walk is expected to follow their natural spline.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from stockstan.arrays import Floats, Ints


@dataclass(frozen=True)
class Spline:
    knots: Ints

    @classmethod
    def through(cls, n_steps: int, recruitment_step: int) -> "Spline":
        """A knot at the ends, and at each recruitment, where uncertainty in biomass bends."""
        return cls(np.unique([0, *range(recruitment_step, n_steps, 12), n_steps - 1]))

    @cached_property
    def _of_each_knot(self) -> CubicSpline:
        return CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")

    @cached_property
    def lines(self) -> Floats:
        """(step, knot): the spline through a 1 at that knot, and 0 at the others."""
        return self._of_each_knot(np.arange(self.knots[-1] + 1))

    def nearest(self, steps: Ints) -> Ints:
        return np.abs(steps[:, None] - self.knots).argmin(axis=1)

    def unit_basis(self, slope_kept: float, step_scales: Floats) -> Floats:
        """The knots' changes that have unit precision under the walk's prior."""
        slopes = np.diff(self.lines, axis=0)
        bends = (slopes[1:] - slope_kept * slopes[:-1]) / step_scales[:, None]
        # The prior leaves the first slope free. Next to no precision keeps the basis finite.
        values, vectors = np.linalg.eigh(bends.T @ bends + 1e-7 * slopes.T @ slopes)
        return vectors[:, 1:] / np.sqrt(values[1:])

    @property
    def data(self) -> dict[str, Any]:
        """Each step needs only its two knots and their second derivatives, which is quick."""
        knots, steps = self.knots, np.arange(self.knots[-1] + 1)
        before = np.minimum(np.searchsorted(knots, steps, side="right"), len(knots) - 1) - 1
        width = np.diff(knots)[before]
        share = (steps - knots[before]) / width
        linear = np.column_stack([1 - share, share])
        return {
            "knot_curvature": self._of_each_knot(knots, 2),
            "knot_before": before + 1,
            "knot_after": before + 2,
            "spline_weight": np.hstack([linear, (linear**3 - linear) * width[:, None] ** 2 / 6]),
        }
