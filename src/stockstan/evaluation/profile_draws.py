"""A profile from the draws of a posterior, which has no maximum to search for.

The total is the log density of the quantity's draws, so all else is integrated out. The mean of
anything at one value of the quantity is a smooth curve through the draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from stockstan.core.arrays import Bools, Floats
from stockstan.models.priors import Prior

_USED = (0.0025, 0.9975)  # beyond these quantiles there are too few draws to draw a curve
_SHOWN = (0.01, 0.5, 0.99)
_EACH_SIDE = 3
_DENSITY_DEGREE, _MEAN_DEGREE = 4, 3
_NODES = 64


@dataclass(frozen=True)
class Curves:
    """Functions of one quantity. If it is positive, they are of its logarithm."""

    draws: Floats

    @cached_property
    def ends(self) -> Floats:
        return np.quantile(self.draws, _USED)

    @property
    def is_log(self) -> bool:
        return bool(self.draws.min() > 0)

    def grid(self) -> Floats:
        """The median, and equal steps on each side of it."""
        low, middle, high = np.quantile(self.draws, _SHOWN)
        space: Callable[..., Floats] = np.geomspace if self.is_log else np.linspace
        return np.r_[space(low, middle, _EACH_SIDE + 1), space(middle, high, _EACH_SIDE + 1)[1:]]

    def covers(self, values: Floats) -> Bools:
        return (self.ends[0] <= values) & (values <= self.ends[1])

    def log_density(self, values: Floats) -> Floats:
        """Up to a constant. It is the polynomial under which the draws are likeliest.

        A kernel's estimate would be flattened at its peak, and pulled down at a bound.
        """
        from scipy import optimize, special  # slow to import, and most commands do not need it

        nodes, weights = legendre.leggauss(_NODES)
        basis = legendre.legvander(nodes, _DENSITY_DEGREE)[:, 1:]
        seen = legendre.legvander(self._places, _DENSITY_DEGREE)[:, 1:].mean(axis=0)

        def misfit(terms: Floats) -> tuple[float, Floats]:
            logs = basis @ terms + np.log(weights)
            return special.logsumexp(logs) - seen @ terms, special.softmax(logs) @ basis - seen

        terms = optimize.minimize(misfit, np.zeros(_DENSITY_DEGREE), jac=True).x
        return legendre.legval(self._place(values), [0, *terms])

    def mean(self, by_draw: Floats, values: Floats) -> Floats:
        terms = legendre.legfit(self._places, by_draw[self.covers(self.draws)], _MEAN_DEGREE)
        return np.asarray(legendre.legval(self._place(values), terms), float)

    def log_prior(self, prior: Prior, values: Floats) -> Floats:
        """Up to a constant, and on the same scale as `log_density`."""
        return prior.log_density(values) + (np.log(values) if self.is_log else 0)

    @cached_property
    def _places(self) -> Floats:
        return self._place(self.draws[self.covers(self.draws)])

    def _place(self, values: Floats) -> Floats:
        """From -1 to 1 between the ends."""
        x, (low, high) = (np.log(x) if self.is_log else x for x in (values, self.ends))
        return 2 * (x - low) / (high - low) - 1
